/* A first pass over XML from outside. gSOAP skips a DTD in silence and forgives malformed XML, so
 * it sees only what has passed a conforming parser. */
#ifndef SOAP_SCREEN_H
#define SOAP_SCREEN_H

#include <cvc/bytes.h>

#define WS_MAX_DEPTH 32

typedef struct {
    cvc_buf text;      /* without a byte-order mark, and not UTF-16 */
    char element[256]; /* the first in the SOAP body, as "namespace name"; empty if not reached */
} ws_screened;

void ws_screened_free(ws_screened *screened);

/* Fails with CVC_E_SYNTAX unless this is a well-formed SOAP 1.1 envelope, without a DTD and no
 * deeper than WS_MAX_DEPTH, whose body has one element. */
CVC_CHECKED cvc_result ws_screen(cvc_bytes message, ws_screened *screened);

#endif
