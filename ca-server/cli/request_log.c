#include "cli/request_log.h"

#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "cli/exposition.h"
#include "cli/output.h"
#include "support/text.h"

/* Labels are words of our own and never a caller's, so there are only so many. */
enum {
    MAX_SERIES = 1024,
};

typedef struct {
    char operation[64], code[64], status[12];
} labels;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    labels key;
    int64_t total;
} series[MAX_SERIES];
static size_t series_count;
static cvc_latency latency;

static void count(const http_response *response)
{
    labels key = {0};
    snprintf(key.operation, sizeof key.operation, "%s",
             response->operation ? response->operation : "");
    snprintf(key.code, sizeof key.code, "%s", response->code);
    snprintf(key.status, sizeof key.status, "%d", response->status);

    pthread_mutex_lock(&lock);
    size_t i = 0;
    while (i < series_count && memcmp(&series[i].key, &key, sizeof key) != 0)
        i++;
    if (i == series_count && i < MAX_SERIES)
        series[series_count++].key = key;
    if (i < series_count)
        series[i].total++;
    pthread_mutex_unlock(&lock);
}

static json_t *text_or_null(const char *text)
{
    return cli_json_text(text && text[0] ? text : NULL);
}

void cli_request_record(const http_record *record)
{
    const http_response *response = record->response;
    if (!record->site->monitoring) {
        count(response);
        cvc_latency_add(&latency, record->microseconds);
    }
    const cvc_bytes detail = cvc_text_trim(cvc_buf_bytes(&response->note));
    json_t *line = json_object();
    json_object_set_new(line, "time", json_string(cli_time_now().text));
    json_object_set_new(line, "id", json_string(record->id));
    json_object_set_new(line, "peer", cli_json_text(record->peer));
    json_object_set_new(line, "method", json_string(record->post ? "POST" : "GET"));
    json_object_set_new(line, "path", cli_json_text(record->path));
    json_object_set_new(line, "status", json_integer(response->status));
    json_object_set_new(line, "caller", text_or_null(response->caller));
    json_object_set_new(line, "operation", text_or_null(response->operation));
    json_object_set_new(line, "code", text_or_null(response->code));
    json_object_set_new(line, "duration_us", json_integer(record->microseconds));
    json_object_set_new(line, "detail", detail.len > 0 ? cli_json_bytes(detail) : json_null());
    cli_log_json(line);
    json_decref(line);
}

void cli_request_metrics(cvc_buf *out)
{
    const cli_metric metric =
        cli_metric_begin(out, "requests_total", "counter", "Requests that were answered.");
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < series_count; i++) {
        const labels *key = &series[i].key;
        cli_metric_sample(
            metric,
            CLI_LABELS("operation", key->operation, "code", key->code, "status", key->status),
            series[i].total);
    }
    pthread_mutex_unlock(&lock);
    cli_metric_histogram(out, "request_duration_seconds", "From a whole request to its reply.",
                         &latency);
}
