/* What is kept of each request: a line of JSON in the log, and counts in memory. */
#ifndef CLI_REQUEST_LOG_H
#define CLI_REQUEST_LOG_H

#include "http/server.h"

void cli_request_record(const http_record *record);

/* Appends the counts. They leave out the monitoring's own requests. */
void cli_request_metrics(cvc_buf *out);

#endif
