#include "http/form.h"

#include <stdlib.h>
#include <string.h>

#include <event2/http.h>

#include "support/text.h"

void http_form_free(http_form *form)
{
    for (; form->count > 0; form->count--) {
        cvc_buf_free(&form->items[form->count - 1].name);
        cvc_buf_free(&form->items[form->count - 1].value);
    }
}

/* Takes what precedes `mark` off the front of `rest`, and the mark too. */
static bool take_until(cvc_bytes *rest, const char *mark, cvc_bytes *taken)
{
    const uint8_t *found = rest->len > 0 ? memmem(rest->data, rest->len, mark, strlen(mark)) : NULL;
    *taken = (cvc_bytes){rest->data, found ? (size_t)(found - rest->data) : rest->len};
    *rest = cvc_bytes_from(*rest, taken->len + strlen(mark));
    return found != NULL;
}

static void put(cvc_bytes text, bool encoded, cvc_buf *out)
{
    cvc_buf_append(out, text);
    size_t len = 0;
    char *plain = encoded ? evhttp_uridecode(cvc_buf_text(out), 1, &len) : NULL;
    if (encoded) {
        cvc_buf_truncate(out, 0);
        cvc_buf_append(out, (cvc_bytes){(const uint8_t *)plain, len});
        out->failed = out->failed || !plain;
    }
    free(plain);
}

static cvc_result add(http_form *form, cvc_bytes name, cvc_bytes value, bool encoded)
{
    if (form->count == HTTP_MAX_FIELDS)
        return CVC_FAIL(CVC_E_USAGE, "the form has too many fields");
    http_field *field = &form->items[form->count++];
    *field = (http_field){0};
    put(name, encoded, &field->name);
    put(value, encoded, &field->value);
    CVC_TRY(cvc_buf_check(&field->name));
    return cvc_buf_check(&field->value);
}

static cvc_result parse_parts(const char *boundary, cvc_bytes body, http_form *form)
{
    CVC_BUF(mark);
    cvc_bytes part;
    cvc_buf_printf(&mark, "\r\n--%.*s", (int)strcspn(boundary, "\"; "), boundary);
    CVC_TRY(cvc_buf_check(&mark));
    take_until(&body, cvc_buf_text(&mark) + 2, &part);
    while (take_until(&body, cvc_buf_text(&mark), &part)) {
        cvc_bytes head;
        cvc_bytes name;
        if (!take_until(&part, "\r\n\r\n", &head) || !take_until(&head, "; name=\"", &name) ||
            !take_until(&head, "\"", &name))
            return CVC_FAIL(CVC_E_USAGE, "a part of the form has no name");
        CVC_TRY(add(form, name, part, false));
    }
    return CVC_OK;
}

cvc_result http_form_parse(const char *content_type, cvc_bytes body, http_form *form)
{
    static const char multipart[] = "multipart/form-data";
    const char *boundary = strstr(content_type, "boundary=");
    if (strncmp(content_type, multipart, strlen(multipart)) == 0 && boundary) {
        boundary += strlen("boundary=");
        return parse_parts(boundary + (*boundary == '"'), body, form);
    }
    for (cvc_bytes pair, name; body.len > 0;) {
        take_until(&body, "&", &pair);
        take_until(&pair, "=", &name);
        CVC_TRY(add(form, name, pair, true));
    }
    return CVC_OK;
}

cvc_bytes http_form_bytes(const http_form *form, const char *name)
{
    for (const http_field *field = form->items; field < form->items + form->count; field++) {
        if (strcmp(cvc_buf_text(&field->name), name) == 0)
            return cvc_buf_bytes(&field->value);
    }
    return (cvc_bytes){0};
}

const char *http_form_text(const http_form *form, const char *name)
{
    const cvc_bytes value = http_form_bytes(form, name);
    return value.len > 0 && !memchr(value.data, 0, value.len) && cvc_utf8_valid(value)
               ? (const char *)value.data
               : NULL;
}

void http_form_encode(const char *name, cvc_bytes value, cvc_buf *out)
{
    char *encoded =
        evhttp_uriencode(value.len > 0 ? (const char *)value.data : "", (ev_ssize_t)value.len, 0);
    cvc_buf_printf(out, "%s%s=%s", out->len > 0 ? "&" : "", name, encoded ? encoded : "");
    out->failed = out->failed || !encoded;
    free(encoded);
}
