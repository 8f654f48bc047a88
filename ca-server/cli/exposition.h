/* Prometheus's text format, version 0.0.4. */
#ifndef CLI_EXPOSITION_H
#define CLI_EXPOSITION_H

#include "support/buf.h"
#include "support/latency.h"

#define CLI_EXPOSITION_TYPE "text/plain; version=0.0.4; charset=utf-8"

typedef struct {
    cvc_buf *out;
    const char *name; /* without "cvpki_" */
} cli_metric;

/* Names and values in turn. A value may be any bytes. */
#define CLI_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* All samples of a metric have to follow before the next one begins. */
cli_metric cli_metric_begin(cvc_buf *out, const char *name, const char *type, const char *help);

/* `labels` may be NULL. */
void cli_metric_sample(cli_metric metric, const char *const *labels, int64_t value);

void cli_metric_histogram(cvc_buf *out, const char *name, const char *help,
                          const cvc_latency *latency);

#endif
