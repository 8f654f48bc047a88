#include "cli/cli.h"

#include <stdio.h>
#include <string.h>

static void print_command(const cli_command *command)
{
    printf("Usage: cvpki %s%s%s", command->name, command->operands[0] ? " " : "",
           command->operands);
    bool optional = false;
    for (const cli_option *option = command->options; option && option->name; option++) {
        if (option->flags & CLI_REQUIRED)
            printf(" %s %s", option->name, option->value);
        else
            optional = true;
    }
    printf("%s\n\n%s.\n%s", optional ? " [OPTIONS]" : "", command->summary,
           command->options ? "\n" : "");
    for (const cli_option *option = command->options; option && option->name; option++) {
        char head[64];
        snprintf(head, sizeof head, "%s %s", option->name, option->value ? option->value : "");
        printf("  %-28s %s%s\n", head, option->help,
               option->flags & CLI_REPEATED ? " (repeatable)" : "");
    }
}

static size_t print_summaries(const char *group)
{
    size_t printed = 0;
    for (const cli_command *const *command = cli_commands; *command; command++) {
        if (strncmp((*command)->name, group, strlen(group)) != 0)
            continue;
        printf("  %-22s %s\n", (*command)->name, (*command)->summary);
        printed++;
    }
    return printed;
}

void cli_print_help(const cli *c)
{
    if (c->command) {
        print_command(c->command);
        return;
    }
    printf("Usage: cvpki [--config FILE] [--json] COMMAND\n\n");
    if (c->word_count == 0 || print_summaries(c->words[0]) == 0)
        print_summaries("");
    printf(
        "\n`cvpki COMMAND --help` lists a command's options. The configuration is --config, else\n"
        "$CVPKI_CONFIG, else ./cvpki.conf, else /etc/cvpki/cvpki.conf.\n"
        "Exit status: 0 done, 1 refused or invalid, 2 wrong usage, 3 database, token or peer\n"
        "unavailable.\n");
}
