/* The operators' console. */
#ifndef CONSOLE_CONSOLE_H
#define CONSOLE_CONSOLE_H

#include "http/server.h"

/* The handler of an http_site whose service's context is a `ca`. */
void con_handle(void *installation, const http_request *request, http_response *response);

#endif
