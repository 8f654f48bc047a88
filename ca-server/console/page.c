#include "console/page.h"

#include <ctype.h>
#include <string.h>

#include "cli/describe.h"
#include "support/text.h"

void con_set(con_page *p, const char *name, json_t *value)
{
    json_object_set_new(p->data, name, value);
}

json_t *con_list(con_page *p, const char *name)
{
    con_set(p, name, json_array());
    return json_object_get(p->data, name);
}

const char *con_text(const con_page *p, const char *name)
{
    return http_form_text(&p->form, name);
}

cvc_result con_need(const con_page *p, const char *name, const char **text)
{
    *text = con_text(p, name);
    return *text ? CVC_OK : CVC_FAIL(CVC_E_USAGE, "the field \"%s\" is missing", name);
}

cvc_result con_number(const con_page *p, const char *name, int64_t most, int64_t *number)
{
    if (con_text(p, name))
        CVC_TRY_ABOUT(name, cvc_number_parse(con_text(p, name), 1, most, number));
    return CVC_OK;
}

cvc_result con_check_sees(const con_page *p, const char *authority)
{
    return ca_access_sees(&p->session.caller, authority)
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_AUTHORIZED, "you are limited to other authorities");
}

bool con_may(const con_page *p, const char *action, const char *authority)
{
    return ca_access_check(&p->session.caller, action, authority) == CVC_OK;
}

cvc_result con_choose_issuer(con_page *p, bool needed, const ca_authority **issuer)
{
    const char *name = con_text(p, "issuer");
    const bool limited = p->session.caller.authorities != NULL;
    json_t *choices = con_list(p, "issuers");
    db_authorities all;
    *issuer = NULL;
    CVC_TRY(db_authority_list(p->session.db, &all));
    for (const db_authority *a = all.items; a < all.items + all.count; a++) {
        if (!ca_access_sees(&p->session.caller, a->name))
            continue;
        name = !name && (needed || limited) ? a->name : name;
        json_array_append_new(choices, json_pack("{s:s, s:b}", "choice", a->name, "chosen",
                                                 name && strcmp(name, a->name) == 0));
    }
    con_set(p, "any_issuer", json_boolean(!needed && !limited));
    con_set(p, "issuer", cli_json_text(name));
    if (name || limited)
        CVC_TRY(con_check_sees(p, name ? name : ""));
    return name ? ca_authority_load(&p->session, name, issuer) : CVC_OK;
}

void con_end_page(con_page *p, json_t *rows, const char *key)
{
    if (json_array_remove(rows, CON_PAGE_ROWS) == 0)
        json_object_set(p->data, "older",
                        json_object_get(json_array_get(rows, CON_PAGE_ROWS - 1), key));
}

void con_done(con_page *p, const char *path, const char *field, const char *value,
              const char *format, ...)
{
    CVC_BUF(sentence);
    CVC_BUF(query);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&sentence, format, arguments);
    va_end(arguments);
    if (value)
        http_form_encode(field, cvc_bytes_of_text(value), &query);
    p->file = "done.html";
    con_set(p, "title", json_string("Done"));
    con_set(p, "sentence", cli_json_text(cvc_buf_text(&sentence)));
    con_set(p, "next", cli_json_format("%s%s%s", path, value ? "?" : "", cvc_buf_text(&query)));
}

void con_download(con_page *p, const char *type, const char *name, cvc_bytes contents)
{
    p->file = NULL;
    p->response->content_type = type;
    cvc_buf_append(&p->response->body, contents);
    cvc_buf_printf(&p->response->headers, "Content-Disposition: attachment; filename=\"");
    for (; *name; name++)
        cvc_buf_byte(&p->response->headers,
                     (uint8_t)(isalnum((unsigned char)*name) || *name == '.' ? *name : '_'));
    cvc_buf_printf(&p->response->headers, "\"\n");
}

json_t *con_json_cert(const cvc_cert *cert)
{
    CLI_REPORT(report, &(cli){.json = true});
    cli_describe_cert(&report, cert);
    return json_incref(report.object);
}
