/* Commands and their arguments. Parsing and help both follow from a command's definition. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include <cvc/date.h>

#include "core/ca.h"

typedef struct cli cli;

enum {
    CLI_REQUIRED = 1,
    CLI_REPEATED = 2,
};

typedef struct {
    const char *name;  /* with its dashes */
    const char *value; /* its placeholder in the help; NULL for a switch */
    unsigned flags;
    const char *help;
} cli_option;

#define CLI_OPTIONS(...) ((const cli_option[]){__VA_ARGS__, {NULL, NULL, 0, NULL}})

#define CLI_PARENT_OPTION                                         \
    {                                                             \
        "--parent", "CVCA", 0, "The DV's CVCA, if it has several" \
    }
#define CLI_PAGE_OPTIONS                                                         \
    {"--limit", "N", 0, "At most this many; 100 by default"},                    \
    {                                                                            \
        "--before", "ID", 0, "Only those older than this one, for the next page" \
    }

typedef enum {
    CLI_NEEDS_NOTHING,
    CLI_NEEDS_CONFIG,
    CLI_NEEDS_ANY_SCHEMA, /* a session, whatever the schema version */
    CLI_NEEDS_SERVICE,    /* a session, under any account */
    CLI_NEEDS_SESSION,    /* an operator's */
} cli_needs;

typedef struct {
    const char *name;     /* one or two words */
    const char *operands; /* placeholders: [OPTIONAL] and REPEATED... */
    const char *summary;
    cli_needs needs;
    cvc_result (*run)(cli *c);
    const cli_option *options; /* may be NULL */
} cli_command;

typedef struct {
    const char *const *items;
    size_t count;
} cli_words;

struct cli {
    const cli_command *command;
    bool json;
    cvc_buf *sink; /* takes the reports in place of standard output; may be NULL */
    bool help;
    const char *config_path;

    /* Three parts of one allocation, each with room for every argument. */
    const char **words, **option_names, **option_values;
    size_t word_count, option_count;
    cli_words operands;

    config settings;
    ca *installation;
    ca_session session;

    bool failure_told; /* the command has printed why it fails */
};

/* Every command, in the order of the help; NULL at the end. */
extern const cli_command *const cli_commands[];
extern const ca_hooks cli_hooks;

/* With --help, `command` may stay NULL. */
CVC_CHECKED cvc_result cli_parse(cli *c, int argc, char **argv);

/* Opens what a command needs; for one whose arguments decide that. */
CVC_CHECKED cvc_result cli_open(cli *c, cli_needs needs);
void cli_close(cli *c);

int cli_exit_status(cvc_result result);

/* Of the command, else of the commands that start with the first word, else of all. */
void cli_print_help(const cli *c);

/* The option's value, "" for a switch, or NULL if it was not given. */
const char *cli_value(const cli *c, const char *option);
cli_words cli_values(const cli *c, const char *option);

/* These leave their result alone if the option was not given. */
CVC_CHECKED cvc_result cli_number(const cli *c, const char *option, int64_t least, int64_t most,
                                  int64_t *number);
CVC_CHECKED cvc_result cli_hex(const cli *c, const char *option, cvc_buf *bytes);
CVC_CHECKED cvc_result cli_days(const cli *c, int32_t *days);
CVC_CHECKED cvc_result cli_date(const cli *c, const char *option, cvc_date *date);

/* The first operand, as the ID of a record. */
CVC_CHECKED cvc_result cli_id(const cli *c, int64_t *id);

/* Turns the failure to read an option's value into wrong usage. */
CVC_CHECKED cvc_result cli_usage(const char *option, cvc_result result);

/* Reads the option with `parse(text, out)`, if it was given. */
#define CLI_PARSE(c, option, parse, out) \
    (cli_value(c, option) ? cli_usage(option, parse(cli_value(c, option), out)) : CVC_OK)

/* Asks on the terminal, without an echo. False if there was no answer. */
bool cli_ask_secret(const char *question, char *answer, size_t size);

#endif
