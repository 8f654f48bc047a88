/* The SOAP endpoints of an installation. */
#ifndef SOAP_ENDPOINT_H
#define SOAP_ENDPOINT_H

#include "http/server.h"

/* The handlers of an http_service whose context is a `ca`. */
void ws_handle(void *installation, const http_request *request, http_response *response);
void ws_handle_spoc(void *installation, const http_request *request, http_response *response);

/* Those of the suites that every SPOC offers (ICAO Doc 9303-12 4.2.2) that have forward secrecy. */
#define WS_SPOC_CIPHERS \
    "ECDHE-ECDSA-AES256-SHA:ECDHE-ECDSA-AES128-SHA:DHE-RSA-AES256-SHA:DHE-RSA-AES128-SHA"

/* Chosen last, and then served only to holders whose client needs them. */
#define WS_CLIENT_CIPHERS "ECDHE-ECDSA-AES256-SHA384:ECDHE-ECDSA-AES128-SHA256"

#endif
