/* gSOAP on memory buffers: it never owns a socket. */
#ifndef SOAP_MESSAGE_H
#define SOAP_MESSAGE_H

#include <soapH.h>

#include <cvc/cert.h>

#include "soap/screen.h"

/* Whatever is read or allocated through a context lasts until that is freed. NULL if out of memory.
 */
struct soap *ws_context_new(void);
void ws_context_free(struct soap **context);

/* Reads the body's element of a screened message into `*out`, a generated `type`. Evaluates to a
 * cvc_result, which is CVC_E_SYNTAX if the element does not fit its schema. */
#define WS_READ(context, screened, type, out) \
    (soap_default_##type(context, out),       \
     ws_read_end(context,                     \
                 ws_read_begin(context, screened) && soap_in_##type(context, NULL, out, NULL)))
bool ws_read_begin(struct soap *context, const ws_screened *screened);
CVC_CHECKED cvc_result ws_read_end(struct soap *context, bool read);

/* Appends an envelope whose body is `value`, of the generated `type`, under the name `element`. */
#define WS_WRITE(context, element, type, value, out)      \
    ws_write_end(context, ws_write_begin(context, out) && \
                              soap_out_##type(context, element, 0, value, NULL) == SOAP_OK)
bool ws_write_begin(struct soap *context, cvc_buf *out);
CVC_CHECKED cvc_result ws_write_end(struct soap *context, bool written);

/* Appends an envelope with a fault that blames the client, or ourselves. */
CVC_CHECKED cvc_result ws_write_fault(struct soap *context, const char *reason, cvc_buf *out);
CVC_CHECKED cvc_result ws_write_own_fault(struct soap *context, const char *reason, cvc_buf *out);

/* Decodes the text of the base64 element `name`, which may be NULL, into the context. */
CVC_CHECKED cvc_result ws_decode(struct soap *context, const char *name, const char *text,
                                 cvc_bytes *bytes);

/* Base64 in the context. A failed allocation makes the next WS_WRITE() fail. */
char *ws_encode(struct soap *context, cvc_bytes bytes);
char **ws_encode_certs(struct soap *context, const cvc_certs *certs);

/* A copy in the context, since generated members are not const. NULL stays NULL. */
char *ws_copy(struct soap *context, const char *text);
const char *ws_text(const char *text); /* "" for NULL */

/* From and to any dialect's sequence of certificates, which may be NULL when it is read. */
#define WS_MAX_CERTS 4096
#define WS_CERTS(context, certs)                             \
    {                                                        \
        (int)(certs)->count, ws_encode_certs(context, certs) \
    }
#define WS_DECODE_CERTS(sequence, certs)                                                         \
    ((sequence) ? ws_decode_certs((sequence)->certificate, (sequence)->__sizecertificate, certs) \
                : CVC_OK)
CVC_CHECKED cvc_result ws_decode_certs(char *const *texts, int count, cvc_certs *certs);

#endif
