/* The SOAP endpoints of an installation. */
#ifndef SOAP_ENDPOINT_H
#define SOAP_ENDPOINT_H

#include "http/server.h"

/* The handler of an http_service whose context is a `ca`. */
void ws_handle(void *installation, const http_request *request, http_response *response);

#endif
