#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>

#include "support/text.h"

/* Whether the command's name is the first words. */
static bool is_called(const cli_command *command, const cli *c, size_t *used)
{
    const size_t first = strcspn(command->name, " ");
    *used = command->name[first] ? 2 : 1;
    return c->word_count >= *used && strlen(c->words[0]) == first &&
           strncmp(c->words[0], command->name, first) == 0 &&
           (*used == 1 || strcmp(c->words[1], command->name + first + 1) == 0);
}

static void find_command(cli *c)
{
    for (const cli_command *const *command = cli_commands; *command && !c->command; command++) {
        size_t used = 0;
        if (is_called(*command, c, &used)) {
            c->command = *command;
            c->word_count = 0;
        }
    }
}

static const cli_option *find_option(const cli *c, const char *word, size_t len)
{
    static const cli_option global[] = {
        {"--config", "FILE", 0, NULL},
        {"--json", NULL, CLI_REPEATED, NULL},
        {"--help", NULL, CLI_REPEATED, NULL},
        {"-h", NULL, CLI_REPEATED, NULL},
        {NULL, NULL, 0, NULL},
    };
    if (len == strlen("--output") && strncmp(word, "--output", len) == 0) {
        word = "-o";
        len = 2;
    }
    const cli_option *lists[] = {global, c->command ? c->command->options : NULL};
    for (size_t i = 0; i < CVC_COUNT(lists); i++) {
        for (const cli_option *option = lists[i]; option && option->name; option++) {
            if (strlen(option->name) == len && strncmp(option->name, word, len) == 0)
                return option;
        }
    }
    return NULL;
}

/* Values of one option stay next to each other, in their order. */
static void store_option(cli *c, const char *name, const char *value)
{
    const cli_words earlier = cli_values(c, name);
    const size_t at = earlier.count > 0 ? (size_t)(earlier.items - c->option_values) + earlier.count
                                        : c->option_count;
    for (size_t i = c->option_count++; i > at; i--) {
        c->option_names[i] = c->option_names[i - 1];
        c->option_values[i] = c->option_values[i - 1];
    }
    c->option_names[at] = name;
    c->option_values[at] = value;
}

static cvc_result unknown_command(const cli *c)
{
    CVC_BUF(choices);
    const size_t len = c->word_count > 0 ? strlen(c->words[0]) : 0;
    for (const cli_command *const *command = cli_commands; *command && len > 0; command++) {
        if (strncmp((*command)->name, c->words[0], len) == 0 && (*command)->name[len] == ' ')
            cvc_buf_list(&choices, (*command)->name + len + 1);
    }
    if (choices.len > 0)
        return CVC_FAIL(CVC_E_USAGE, "`%s` is followed by one of %s", c->words[0],
                        cvc_buf_text(&choices));
    if (len > 0)
        return CVC_FAIL(CVC_E_USAGE, "unknown command \"%s\"", c->words[0]);
    return CVC_FAIL(CVC_E_USAGE, "a command is needed");
}

/* An error never repeats a value, which might be a secret in the wrong place. */
static cvc_result take_option(cli *c, char ***next)
{
    const char *word = *(*next)++;
    const size_t len = strcspn(word, "=");
    const cli_option *option = find_option(c, word, len);
    if (!option && !c->command && c->word_count > 0)
        return unknown_command(c);
    if (!option)
        return CVC_FAIL(CVC_E_USAGE, "unknown option %.*s", (int)len, word);
    if (!option->value && word[len])
        return CVC_FAIL(CVC_E_USAGE, "%s takes no value", option->name);
    if (option->value && !word[len] && (!**next || strncmp(**next, "--", 2) == 0))
        return CVC_FAIL(CVC_E_USAGE, "%s needs a value: %s", option->name, option->value);
    if (cli_value(c, option->name) && !(option->flags & CLI_REPEATED))
        return CVC_FAIL(CVC_E_USAGE, "%s is given twice", option->name);
    const char *value = !option->value ? "" : word[len] ? word + len + 1 : *(*next)++;
    if (option->value && !value[0])
        return CVC_FAIL(CVC_E_USAGE, "the value of %s is empty", option->name);
    store_option(c, option->name, value);
    return CVC_OK;
}

static cvc_result check_complete(const cli *c)
{
    const cli_command *command = c->command;
    size_t least = 0;
    size_t most = 0;
    for (const char *word = command->operands; *word;
         word += strcspn(word, " "), word += strspn(word, " ")) {
        least += *word != '[';
        most++;
    }
    if (c->operands.count < least)
        return CVC_FAIL(CVC_E_USAGE, "`%s` needs %s", command->name, command->operands);
    if (c->operands.count > most && !strstr(command->operands, "..."))
        return CVC_FAIL(CVC_E_USAGE, "`%s` takes %s%s", command->name,
                        most > 0 ? "only " : "no operand", command->operands);
    for (const cli_option *option = command->options; option && option->name; option++) {
        if ((option->flags & CLI_REQUIRED) && !cli_value(c, option->name))
            return CVC_FAIL(CVC_E_USAGE, "`%s` needs %s %s", command->name, option->name,
                            option->value);
    }
    return CVC_OK;
}

static cvc_result take_arguments(cli *c, char **next)
{
    for (bool options = true; *next;) {
        if (options && strcmp(*next, "--") == 0) {
            options = false;
            next++;
        } else if (options && (*next)[0] == '-' && (*next)[1] && strcmp(*next, "--version") != 0) {
            CVC_TRY(take_option(c, &next));
        } else if (!c->command && c->word_count == 0 && strcmp(*next, "help") == 0) {
            store_option(c, "--help", *next++);
        } else {
            c->words[c->word_count++] = strcmp(*next, "--version") == 0 ? "version" : *next;
            next++;
            find_command(c);
        }
    }
    return CVC_OK;
}

cvc_result cli_parse(cli *c, int argc, char **argv)
{
    const size_t room = (size_t)argc + 1;
    c->words = calloc(3 * room, sizeof *c->words);
    if (!c->words)
        return CVC_OUT_OF_MEMORY();
    c->option_names = c->words + room;
    c->option_values = c->words + 2 * room;

    const cvc_result taken = take_arguments(c, argv + (argc > 0));
    c->json = cli_value(c, "--json") != NULL;
    CVC_TRY(taken);
    c->help = cli_value(c, "--help") || cli_value(c, "-h");
    c->config_path = cli_value(c, "--config");
    c->operands = (cli_words){c->words, c->word_count};
    if (c->help)
        return CVC_OK;
    return c->command ? check_complete(c) : unknown_command(c);
}

cli_words cli_values(const cli *c, const char *option)
{
    cli_words values = {0};
    for (size_t i = 0; i < c->option_count; i++) {
        if (strcmp(c->option_names[i], option) == 0 && values.count++ == 0)
            values.items = &c->option_values[i];
    }
    return values;
}

const char *cli_value(const cli *c, const char *option)
{
    const cli_words values = cli_values(c, option);
    return values.count > 0 ? values.items[0] : NULL;
}

cvc_result cli_usage(const char *option, cvc_result result)
{
    return result == CVC_E_INVALID ? CVC_FAIL(CVC_E_USAGE, "%s: %s", option, cvc_reason()) : result;
}

cvc_result cli_number(const cli *c, const char *option, int64_t least, int64_t most,
                      int64_t *number)
{
    const char *text = cli_value(c, option);
    return text ? cli_usage(option, cvc_number_parse(text, least, most, number)) : CVC_OK;
}

cvc_result cli_days(const cli *c, int32_t *days)
{
    int64_t number = *days;
    CVC_TRY(cli_number(c, "--days", 1, CVC_DATE_MAX - CVC_DATE_MIN + 1, &number));
    *days = (int32_t)number;
    return CVC_OK;
}

cvc_result cli_date(const cli *c, const char *option, cvc_date *date)
{
    return CLI_PARSE(c, option, cvc_date_parse, date);
}

cvc_result cli_hex(const cli *c, const char *option, cvc_buf *bytes)
{
    if (cvc_hex_decode(cvc_bytes_of_text(cli_value(c, option)), bytes) != CVC_OK)
        return CVC_FAIL(CVC_E_USAGE, "%s: %s", option, cvc_reason());
    return CVC_OK;
}

cvc_result cli_id(const cli *c, int64_t *id)
{
    return cli_usage("ID", cvc_number_parse(c->operands.items[0], 1, INT64_MAX, id));
}
