/* The namespaces that messages come in, and what follows from each. */
#ifndef SOAP_DIALECT_H
#define SOAP_DIALECT_H

#include <soapH.h>

#include "core/peer.h"

typedef enum {
    WS_14,
    WS_11_CVCA, /* the four of 1.1 are named after the receiver */
    WS_11_DV,
    WS_11_TERMINAL,
    WS_11_IS,
    WS_CERTDESC, /* goes with 1.1, in SOAP 1.2 */
    WS_CSN,
    WS_ICAO,
    WS_NAMESPACES,
} ws_namespace;

const char *ws_namespace_uri(ws_namespace space);
ca_dialect ws_namespace_dialect(ws_namespace space);

/* Of an element written as "namespace name"; WS_NAMESPACES if it is none of these. */
ws_namespace ws_namespace_of(const char *element);

/* Makes a context read and write in it. Accepts NULL. */
void ws_speak(struct soap *context, ws_namespace space);

#endif
