/* Outbound HTTPS. No redirect is followed. Every failure is CVC_E_NETWORK. */
#ifndef HTTP_CLIENT_H
#define HTTP_CLIENT_H

#include "support/file.h"

typedef struct {
    const char *url;

    /* In PEM. Without `ca`, the system's CAs are trusted, and plain HTTP is allowed. */
    cvc_bytes ca, certificate, key;

    /* If set, it judges the server's certificate, in DER, in place of `ca`. */
    cvc_result (*check)(const void *context, cvc_bytes certificate);
    const void *context;
    bool brief; /* someone is waiting for it */

    const char *const *headers; /* NULL at the end; may be NULL */
    cvc_bytes body;             /* empty for GET */

    /* One of these takes the reply's body. */
    cvc_buf *reply;
    cvc_spool *download;
} http_call;

/* Any status that the server gives is a success of this call. */
CVC_CHECKED cvc_result http_perform(const http_call *call, long *status);

/* Whether both have one scheme, host and port. */
bool http_same_origin(const char *url, const char *other);

/* Makes the calls in progress, and all later ones, fail within a second. */
void http_abort_calls(void);

#endif
