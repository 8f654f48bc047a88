#include "cli/output.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/clock.h"
#include "support/text.h"

enum {
    LABEL_WIDTH = 16,
    LINE_WIDTH = 100,
    MAX_COLUMNS = 12,
};

json_t *cli_json_bytes(cvc_bytes text)
{
    if (!text.data)
        return json_null();
    CVC_BUF(repaired);
    cvc_utf8_repair(text, &repaired);
    return json_stringn(cvc_buf_text(&repaired), repaired.len);
}

json_t *cli_json_text(const char *text)
{
    return cli_json_bytes(cvc_bytes_of_text(text));
}

json_t *cli_json_lines(const char *text)
{
    json_t *lines = json_array();
    for (cvc_bytes rest = cvc_bytes_of_text(text), line; cvc_text_next_line(&rest, &line);)
        json_array_append_new(lines, cli_json_bytes(line));
    return lines;
}

json_t *cli_json_limit(const cli *c, const char *text)
{
    return c->json || cvc_bytes_of_text(text).len > 0 ? cli_json_lines(text) : json_string("all");
}

json_t *cli_json_hex(cvc_bytes bytes)
{
    CVC_BUF(hex);
    cvc_hex_encode(bytes, &hex);
    return json_string(cvc_buf_text(&hex));
}

json_t *cli_json_ref(const cvc_ref *ref)
{
    return cli_json_text(ref->text[0] ? ref->text : NULL);
}

json_t *cli_json_date(cvc_date date)
{
    return date == 0 ? json_null() : json_string(cvc_date_format(date).text);
}

/* Declares the buffer `name`, holding the calling function's formatted arguments. */
#define FORMATTED(name, format)                  \
    CVC_BUF(name);                               \
    va_list arguments;                           \
    va_start(arguments, format);                 \
    cvc_buf_vprintf(&(name), format, arguments); \
    va_end(arguments)

json_t *cli_json_format(const char *format, ...)
{
    FORMATTED(text, format);
    return cli_json_text(cvc_buf_text(&text));
}

json_t *cli_json_rights(const cvc_rights *rights)
{
    CVC_BUF(list);
    cvc_rights_format(rights, &list);
    json_t *items = json_array();
    for (const char *item = cvc_buf_text(&list); *item; item += strspn(item, ",")) {
        const size_t len = strcspn(item, ",");
        if (strcmp(item, "none") != 0 && strncmp(item, "chat:", 5) != 0)
            json_array_append_new(items, json_stringn(item, len));
        item += len;
    }
    return items;
}

static size_t width_of(cvc_bytes text)
{
    size_t width = 0;
    for (size_t i = 0; i < text.len; i++)
        width += (text.data[i] & 0xC0) != 0x80;
    return width;
}

static void put_escaped_line(FILE *stream, const char *prefix, const char *text)
{
    CVC_BUF(escaped);
    cvc_text_escape(cvc_bytes_of_text(text), &escaped);
    if (stream == stderr)
        fflush(stdout);
    fprintf(stream, "%s%s\n", prefix, cvc_buf_text(&escaped));
}

static void put_json(FILE *stream, const json_t *object)
{
    char *text = json_dumps(object, JSON_COMPACT);
    put_escaped_line(stream, "", text ? text : "{}");
    free(text);
}

static void put_scalar(const json_t *value, cvc_buf *out)
{
    if (json_is_string(value))
        cvc_buf_append(
            out, (cvc_bytes){(const uint8_t *)json_string_value(value), json_string_length(value)});
    else if (json_is_integer(value))
        cvc_buf_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else
        cvc_buf_printf(out, "%s", json_is_true(value) ? "yes" : json_is_false(value) ? "no" : "-");
}

/* A list breaks into lines of up to `width` characters. */
static void put_value(const json_t *value, size_t width, cvc_buf *out)
{
    if (!json_is_array(value))
        put_scalar(value, out);
    else if (json_array_size(value) == 0)
        cvc_buf_printf(out, "none");
    for (size_t i = 0, line_start = 0; i < json_array_size(value); i++) {
        const json_t *item = json_array_get(value, i);
        const bool fits = out->len - line_start + json_string_length(item) + 3 <= width;
        cvc_buf_printf(out, "%s", i == 0 ? "" : fits ? ", " : ",\n");
        line_start = i == 0 || fits ? line_start : out->len;
        put_scalar(item, out);
    }
}

void cli_report_free(cli_report *report)
{
    json_decref(report->object);
    cvc_buf_free(&report->text);
}

static void add_line(cli_report *report, const char *label, cvc_bytes text)
{
    if (label)
        cvc_buf_printf(&report->text, "  %-*s ", LABEL_WIDTH, label);
    cvc_text_escape(text, &report->text);
    cvc_buf_byte(&report->text, '\n');
}

void cli_heading(cli_report *report, const char *format, ...)
{
    FORMATTED(text, format);
    add_line(report, NULL, cvc_buf_bytes(&text));
}

void cli_line(cli_report *report, const char *label, const char *format, ...)
{
    FORMATTED(text, format);
    add_line(report, label, cvc_buf_bytes(&text));
}

void cli_field(cli_report *report, const char *key, const char *label, json_t *value)
{
    if (label && !json_is_null(value)) {
        CVC_BUF(text);
        put_value(value, LINE_WIDTH - LABEL_WIDTH - 3, &text);
        for (cvc_bytes rest = cvc_buf_bytes(&text), line; cvc_text_next_line(&rest, &line);
             label = "")
            add_line(report, label, line);
    }
    if (key)
        json_object_set_new(report->object, key, value);
    else
        json_decref(value);
}

void cli_print(cli_report *report)
{
    if (report->sink)
        cvc_buf_append(report->sink, cvc_buf_bytes(&report->text));
    else if (report->json)
        put_json(stdout, report->object);
    else
        fputs(cvc_buf_text(&report->text), stdout);
    json_object_clear(report->object);
    cvc_buf_free(&report->text);
}

void cli_print_beside(const cli *c, cli_report *report)
{
    const char *path = cli_value(c, "-o");
    if (!path || (strcmp(path, "-") != 0 && strcmp(path, "/dev/stdout") != 0))
        cli_print(report);
}

void cli_print_done(const cli *c, const char *format, ...)
{
    FORMATTED(text, format);
    CLI_REPORT(report, c);
    cli_heading(&report, "%s", cvc_buf_text(&text));
    cli_field(&report, "done", NULL, json_true());
    cli_print(&report);
}

/* The heading's if `row` is NULL. */
static void put_cell(const json_t *row, cvc_bytes column, cvc_buf *out)
{
    for (size_t i = 0; !row && i < column.len; i++)
        cvc_buf_byte(out, (uint8_t)(column.data[i] == '_' ? ' ' : toupper(column.data[i])));
    if (!row)
        return;
    CVC_BUF(text);
    put_value(json_object_getn(row, (const char *)column.data, column.len), SIZE_MAX, &text);
    cvc_text_escape(cvc_buf_bytes(&text), out);
}

static void put_table(const json_t *rows, const char *columns)
{
    cvc_bytes names[MAX_COLUMNS];
    size_t widths[MAX_COLUMNS] = {0};
    size_t count = 0;
    for (; *columns && count < MAX_COLUMNS; columns += strspn(columns, " ")) {
        names[count] = (cvc_bytes){(const uint8_t *)columns, strcspn(columns, " ")};
        columns += names[count++].len;
    }

    /* The first pass measures and the second prints. */
    for (int pass = 0; pass < 2; pass++) {
        for (size_t line = 0; line <= json_array_size(rows); line++) {
            for (size_t i = 0; i < count; i++) {
                CVC_BUF(cell);
                put_cell(line == 0 ? NULL : json_array_get(rows, line - 1), names[i], &cell);
                const size_t width = width_of(cvc_buf_bytes(&cell));
                widths[i] = width > widths[i] ? width : widths[i];
                if (pass == 1 && i + 1 < count)
                    printf("%s%*s", cvc_buf_text(&cell), (int)(widths[i] - width + 2), "");
                else if (pass == 1)
                    printf("%s\n", cvc_buf_text(&cell));
            }
        }
    }
}

void cli_print_table(const cli *c, const json_t *rows, const char *columns, const char *none)
{
    for (size_t i = 0; c->json && i < json_array_size(rows); i++)
        put_json(stdout, json_array_get(rows, i));
    if (!c->json && json_array_size(rows) > 0)
        put_table(rows, columns);
    else if (!c->json)
        cli_note("%s", none);
}

void cli_note(const char *format, ...)
{
    FORMATTED(text, format);
    put_escaped_line(stderr, "", cvc_buf_text(&text));
}

void cli_warn(const char *message)
{
    put_escaped_line(stderr, "cvpki: warning: ", message);
}

cli_time cli_time_now(void)
{
    const time_t now = ca_now();
    struct tm fields;
    cli_time stamp = {""};
    if (gmtime_r(&now, &fields))
        strftime(stamp.text, sizeof stamp.text, "%Y-%m-%dT%H:%M:%SZ", &fields);
    return stamp;
}

void cli_log(const char *line)
{
    cli_note("%s %s", cli_time_now().text, line);
}

void cli_log_json(const json_t *line)
{
    put_json(stderr, line);
}

void cli_print_failure(const cli *c, cvc_result outcome)
{
    if (!c->json) {
        cli_note("cvpki: %s: %s", cvc_result_name(outcome), cvc_reason());
        return;
    }
    json_t *object =
        json_pack("{s:s, s:s}", "outcome", cvc_result_name(outcome), "message", cvc_reason());
    put_json(stderr, object);
    json_decref(object);
}
