/* The metrics of the installation and of this process. */
#ifndef CLI_METRICS_H
#define CLI_METRICS_H

#include "core/ca.h"
#include "http/server.h"

/* Appends those that come from the database. */
CVC_CHECKED cvc_result cli_metrics_stored(ca *installation, cvc_buf *out);

/* Appends those that follow from the inventory, which takes longer the more holders there are. */
CVC_CHECKED cvc_result cli_metrics_inventory(ca *installation, cvc_buf *out);

/* Appends those that are in memory. */
void cli_metrics_process(const http_load *load, cvc_buf *out);

#endif
