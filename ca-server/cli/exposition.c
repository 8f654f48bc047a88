#include "cli/exposition.h"

#include <inttypes.h>

#include "support/text.h"

cli_metric cli_metric_begin(cvc_buf *out, const char *name, const char *type, const char *help)
{
    cvc_buf_printf(out, "# HELP cvpki_%s %s\n# TYPE cvpki_%s %s\n", name, help, name, type);
    return (cli_metric){out, name};
}

/* One bad value would make Prometheus drop the whole scrape. */
static void put_value(cvc_buf *out, const char *value)
{
    CVC_BUF(repaired);
    cvc_utf8_repair(cvc_bytes_of_text(value), &repaired);
    for (const char *c = cvc_buf_text(&repaired); *c; c++) {
        if (*c == '\\' || *c == '"' || *c == '\n')
            cvc_buf_byte(out, '\\');
        cvc_buf_byte(out, (uint8_t)(*c == '\n' ? 'n' : *c));
    }
}

void cli_metric_sample(cli_metric metric, const char *const *labels, int64_t value)
{
    cvc_buf_printf(metric.out, "cvpki_%s", metric.name);
    for (const char *const *label = labels; label && *label; label += 2) {
        cvc_buf_printf(metric.out, "%c%s=\"", label == labels ? '{' : ',', label[0]);
        put_value(metric.out, label[1]);
        cvc_buf_byte(metric.out, '"');
    }
    cvc_buf_printf(metric.out, "%s %" PRId64 "\n", labels ? "}" : "", value);
}

void cli_metric_histogram(cvc_buf *out, const char *name, const char *help,
                          const cvc_latency *latency)
{
    cli_metric_begin(out, name, "histogram", help);
    int64_t count = 0;
    for (size_t i = 0; i < CVC_LATENCY_BOUNDS; i++) {
        count += latency->counts[i];
        cvc_buf_printf(out, "cvpki_%s_bucket{le=\"%g\"} %" PRId64 "\n", name,
                       (double)cvc_latency_bounds[i] / 1e6, count);
    }
    count += latency->counts[CVC_LATENCY_BOUNDS];
    cvc_buf_printf(out, "cvpki_%s_bucket{le=\"+Inf\"} %" PRId64 "\n", name, count);
    cvc_buf_printf(out, "cvpki_%s_sum %.6f\n", name, (double)latency->microseconds / 1e6);
    cvc_buf_printf(out, "cvpki_%s_count %" PRId64 "\n", name, count);
}
