#include "console/template.h"

#include <stdio.h>
#include <string.h>

#include "http/form.h"
#include "schema/schema.h"
#include "support/text.h"

extern const schema_file console_pages[];

typedef struct scope {
    const json_t *value;
    const struct scope *outer;
} scope;

const char *con_file(const char *name)
{
    const schema_file *file = console_pages;
    while (file->name && strcmp(file->name, name) != 0)
        file++;
    return file->name ? file->text : "";
}

static const json_t *look_up(const scope *s, const char *name)
{
    if (strcmp(name, ".") == 0)
        return s->value;
    while (s && !json_object_get(s->value, name))
        s = s->outer;
    return s ? json_object_get(s->value, name) : NULL;
}

static bool is_empty(const json_t *value)
{
    return !value || json_is_null(value) || json_is_false(value) ||
           (json_is_array(value) && json_array_size(value) == 0) ||
           (json_is_string(value) && json_string_length(value) == 0);
}

/* Control characters, and those that turn the direction of writing, are shown as escapes. */
static void put_html(const char *text, cvc_buf *out)
{
    CVC_BUF(visible);
    for (cvc_bytes rest = cvc_bytes_of_text(text), line; cvc_text_next_line(&rest, &line);) {
        cvc_text_escape(line, &visible);
        cvc_buf_printf(&visible, "%s", rest.len > 0 ? "\n" : "");
    }
    for (const char *c = cvc_buf_text(&visible); *c; c++)
        cvc_buf_printf(out, strchr("&<>\"'", *c) ? "&#%d;" : "%c", *c);
}

static void put_value(const json_t *value, bool in_url, cvc_buf *out)
{
    CVC_BUF(pair);
    if (json_is_integer(value)) {
        cvc_buf_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        cvc_buf_printf(out, "%.2f", json_real_value(value));
    } else if (in_url) {
        http_form_encode("", cvc_bytes_of_text(json_string_value(value)), &pair);
        cvc_buf_append(out, cvc_bytes_from(cvc_buf_bytes(&pair), 1));
    } else {
        put_html(json_string_value(value), out);
    }
}

/* Returns what follows the end of the section. Without `out`, it only finds that. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as our own files nest */
static const char *render(const char *text, const scope *s, cvc_buf *out)
{
    for (const char *open; (open = strstr(text, "{{")) && strstr(open, "}}");) {
        if (out)
            cvc_buf_printf(out, "%.*s", (int)(open - text), text);
        const char kind = open[2];
        const char *start = open + 2 + (strchr("#^/>%", kind) != NULL);
        char name[48];
        text = strstr(open, "}}") + 2;
        snprintf(name, sizeof name, "%.*s", (int)(text - 2 - start), start);
        const json_t *value = look_up(s, name + (name[0] == '*'));
        if (kind == '/')
            return text;
        if (kind == '#' || kind == '^') {
            const size_t times = !out                   ? 0
                                 : kind == '^'          ? is_empty(value)
                                 : json_is_array(value) ? json_array_size(value)
                                                        : !is_empty(value);
            for (size_t i = 0; i < times; i++)
                render(text,
                       kind == '^'
                           ? s
                           : &(scope){json_is_array(value) ? json_array_get(value, i) : value, s},
                       out);
            text = render(text, s, NULL);
        } else if (out && kind == '>') {
            render(
                con_file(name[0] == '*' && json_is_string(value) ? json_string_value(value) : name),
                s, out);
        } else if (out) {
            put_value(value, kind == '%', out);
        }
    }
    if (out)
        cvc_buf_printf(out, "%s", text);
    return text + strlen(text);
}

void con_render(const char *file, const json_t *data, cvc_buf *out)
{
    render(con_file(file), &(scope){data, NULL}, out);
}
