/* A first pass over XML from outside. gSOAP skips a DTD in silence and forgives malformed XML, so
 * it sees only what has passed a conforming parser. */
#ifndef SOAP_SCREEN_H
#define SOAP_SCREEN_H

#include <cvc/bytes.h>

#define WS_MAX_DEPTH 32
#define WS_SOAP_11 "http://schemas.xmlsoap.org/soap/envelope/"
#define WS_SOAP_12 "http://www.w3.org/2003/05/soap-envelope"
#define WS_CERTDESC_URI "urn:DVCA/v2/Types"

typedef struct {
    cvc_buf text;      /* without a byte-order mark, and not UTF-16 */
    char element[256]; /* the first in the SOAP body, as "namespace name"; empty if not reached */
} ws_screened;

void ws_screened_free(ws_screened *screened);

/* Fails with CVC_E_SYNTAX unless this is a well-formed envelope, without a DTD and no
 * deeper than WS_MAX_DEPTH, whose body has one element. CertDesc comes in SOAP 1.2, and all else
 * in SOAP 1.1. */
CVC_CHECKED cvc_result ws_screen(cvc_bytes message, ws_screened *screened);

#endif
