/* Results, as text for people or as one JSON object a line. Everything is printed through here, so
 * that no control character from a file or a peer reaches the terminal. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include <jansson.h>

#include <cvc/cert.h>

#include "cli/cli.h"

/* JSON values. NULL, an empty reference and the date 0 become null. */
json_t *cli_json_text(const char *text);
json_t *cli_json_bytes(cvc_bytes text);
json_t *cli_json_lines(const char *text); /* an array */
json_t *cli_json_hex(cvc_bytes bytes);
json_t *cli_json_ref(const cvc_ref *ref);
json_t *cli_json_date(cvc_date date);
json_t *cli_json_format(const char *format, ...) CVC_PRINTF(1, 2);

/* Lines that limit something: an array, but in text "all" if there is none. */
json_t *cli_json_limit(const cli *c, const char *text);

/* The items of a list of rights, without `none` and the CHAT's unnamed bits. */
json_t *cli_json_rights(const cvc_rights *rights);

/* One result: a heading with labelled lines under it, or an object. */
typedef struct {
    bool json;
    json_t *object;
    cvc_buf text;
    cvc_buf *sink;
} cli_report;

void cli_report_free(cli_report *report);
#define CLI_REPORT(name, c)                   \
    __attribute__((cleanup(cli_report_free))) \
    cli_report name = {(c)->json, json_object(), {0}, (c)->sink}

/* For people only. */
void cli_heading(cli_report *report, const char *format, ...) CVC_PRINTF(2, 3);
void cli_line(cli_report *report, const char *label, const char *format, ...) CVC_PRINTF(3, 4);

/* Takes `value` over. Without a label it is for JSON only, and without a key for people only. They
 * see nothing of a null, a list joined by commas, and a text's line breaks. */
void cli_field(cli_report *report, const char *key, const char *label, json_t *value);

/* Prints the report and empties it for the next. */
void cli_print(cli_report *report);

/* The same, unless -o has sent the command's product to standard output. */
void cli_print_beside(const cli *c, cli_report *report);

/* A sentence for people, and {"done": true} in JSON. */
void cli_print_done(const cli *c, const char *format, ...) CVC_PRINTF(2, 3);

/* Declares an array that is released when its scope ends. */
#define CLI_ROWS(name) json_auto_t *name = json_array()

/* Prints an array of objects. People see the members named in `columns`, which
 * is a list separated by spaces, or the sentence `none` on standard error. */
void cli_print_table(const cli *c, const json_t *rows, const char *columns, const char *none);

/* On standard error. */
void cli_note(const char *format, ...) CVC_PRINTF(1, 2);
void cli_warn(const char *message);
void cli_log(const char *line);
void cli_log_json(const json_t *line);
void cli_print_failure(const cli *c, cvc_result outcome);

typedef struct {
    char text[32];
} cli_time;
cli_time cli_time_now(void);

#endif
