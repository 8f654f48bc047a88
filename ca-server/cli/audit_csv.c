#include "cli/audit_csv.h"

#include <string.h>

#include "support/text.h"

static bool is_letter(char c)
{
    return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z');
}

static bool starts_formula(const char *text)
{
    text += strspn(text, " \"");
    return *text && strchr("=+-@", *text);
}

/* An apostrophe keeps a cell from being read as a formula, a number or a date. Where the list
 * separator is a semicolon, a spreadsheet starts a cell after each, whatever our quotes say. */
static void put_cell(const char *text, bool is_time, cvc_buf *out)
{
    CVC_BUF(escaped);
    cvc_text_escape(cvc_bytes_of_text(text), &escaped);
    out->failed = out->failed || escaped.failed;
    const char *c = cvc_buf_text(&escaped);
    cvc_buf_printf(out, ",\"");
    if (is_time ? starts_formula(c) : *c && !is_letter(*c))
        cvc_buf_byte(out, '\'');
    for (; *c; c++) {
        cvc_buf_byte(out, (uint8_t)*c);
        if (*c == '"')
            cvc_buf_byte(out, '"');
        if (*c == ';' && starts_formula(c + 1))
            cvc_buf_byte(out, '\'');
    }
    cvc_buf_byte(out, '"');
}

void cli_audit_csv_header(cvc_buf *out)
{
    cvc_buf_printf(out, "id,at,actor,action,authority,subject,outcome,detail,request_id\r\n");
}

void cli_audit_csv_row(const db_event *event, cvc_buf *out)
{
    const char *const texts[] = {event->actor,   event->action, event->authority, event->subject,
                                 event->outcome, event->detail, event->request_id};
    cvc_buf_printf(out, "%lld", (long long)event->id);
    put_cell(event->at, true, out);
    for (size_t i = 0; i < CVC_COUNT(texts); i++)
        put_cell(texts[i], false, out);
    cvc_buf_printf(out, "\r\n");
}
