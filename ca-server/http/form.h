/* The fields of a query or of a posted form. */
#ifndef HTTP_FORM_H
#define HTTP_FORM_H

#include "support/buf.h"

#define HTTP_MAX_FIELDS 256

typedef struct {
    cvc_buf name, value;
} http_field;

typedef struct {
    http_field items[HTTP_MAX_FIELDS];
    size_t count;
} http_form;

void http_form_free(http_form *form);

/* Adds the fields of multipart/form-data, or for any other type, of URL-encoded text. */
CVC_CHECKED cvc_result http_form_parse(const char *content_type, cvc_bytes body, http_form *form);

/* The first of this name. Empty, or NULL, if there is none or if it is empty; the second also if it
 * is not text in UTF-8. */
cvc_bytes http_form_bytes(const http_form *form, const char *name);
const char *http_form_text(const http_form *form, const char *name);

/* Appends name=value, after an ampersand unless `out` is empty. */
void http_form_encode(const char *name, cvc_bytes value, cvc_buf *out);

#endif
