#include "cli/monitor.h"

#include <string.h>

#include "cli/exposition.h"
#include "cli/metrics.h"

enum {
    STALL_SECONDS = 10,
};

enum {
    DATABASE,
    TOKEN,
    WORKERS,
    COMPONENTS,
};

static const char *const component_names[COMPONENTS] = {"database", "token", "workers"};

/* Causes can name hosts and paths, and anyone may ask here, so they go only to the log. */
static cvc_result noted(const char *name, cvc_result outcome, http_response *response)
{
    if (outcome != CVC_OK)
        cvc_buf_printf(&response->note, "%s%s: %s", response->note.len > 0 ? "; " : "", name,
                       cvc_reason());
    return outcome;
}

static cvc_result check_workers(const http_load *load)
{
    return load->stalled_seconds < STALL_SECONDS
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_READY, "all are busy, and none has finished for %d seconds",
                          STALL_SECONDS);
}

static void check(const cli_monitor *monitor, const http_request *request, http_response *response,
                  cvc_result outcomes[COMPONENTS])
{
    ca_probe *const probes[] = {[DATABASE] = monitor->database, [TOKEN] = monitor->token};
    uint64_t runs[CVC_COUNT(probes)];
    for (size_t i = 0; i < CVC_COUNT(probes); i++)
        runs[i] = ca_probe_ask(probes[i]);
    for (size_t i = 0; i < CVC_COUNT(probes); i++)
        outcomes[i] = noted(component_names[i], ca_probe_await(probes[i], runs[i], &response->body),
                            response);
    outcomes[WORKERS] = noted(component_names[WORKERS], check_workers(&request->load), response);
}

static const char *state_of(cvc_result outcome)
{
    return outcome == CVC_OK            ? "ok"
           : outcome == CVC_E_NOT_READY ? "no answer"
           : outcome == CVC_E_PIN       ? "PIN refused"
                                        : "down";
}

static void answer_ready(const cli_monitor *monitor, const http_request *request,
                         http_response *response)
{
    cvc_result outcomes[COMPONENTS];
    check(monitor, request, response, outcomes);
    for (size_t i = 0; i < COMPONENTS; i++) {
        cvc_buf_printf(&response->body, "%s: %s\n", component_names[i], state_of(outcomes[i]));
        if (outcomes[i] != CVC_OK)
            response->status = HTTP_STATUS_UNAVAILABLE;
    }
}

/* It succeeds whatever is down, since that is when the figures in memory matter most. */
static void answer_metrics(const cli_monitor *monitor, const http_request *request,
                           http_response *response)
{
    cvc_buf *out = &response->body;
    cvc_result outcomes[COMPONENTS];
    const uint64_t run = ca_probe_ask(monitor->gauges);
    const uint64_t stocktaking = ca_probe_ask(monitor->inventory);
    check(monitor, request, response, outcomes);
    const cvc_result stored = noted("gauges", ca_probe_await(monitor->gauges, run, out), response);
    const cvc_result taken =
        noted("inventory", ca_probe_await(monitor->inventory, stocktaking, out), response);

    const cli_metric up = cli_metric_begin(out, "up", "gauge", "Whether a component works.");
    for (size_t i = 0; i < COMPONENTS; i++)
        cli_metric_sample(up, CLI_LABELS("component", component_names[i]), outcomes[i] == CVC_OK);
    cli_metric_sample(up, CLI_LABELS("component", "gauges"), stored == CVC_OK);
    cli_metric_sample(up, CLI_LABELS("component", "inventory"), taken == CVC_OK);
    cli_metrics_process(&request->load, out);
    response->content_type = CLI_EXPOSITION_TYPE;
}

static void handle(void *monitor, const http_request *request, http_response *response)
{
    response->status = HTTP_STATUS_OK;
    response->content_type = "text/plain; charset=utf-8";
    if (request->post)
        http_respond_text(response, HTTP_STATUS_NOT_ALLOWED, "only GET is answered here");
    else if (strcmp(request->path, "/metrics") == 0)
        answer_metrics(monitor, request, response);
    else if (strcmp(request->path, "/readyz") == 0)
        answer_ready(monitor, request, response);
    else
        http_respond_text(response, HTTP_STATUS_NOT_FOUND,
                          "there are /metrics, /healthz and /readyz");
}

cvc_result cli_monitor_start(ca *installation, cli_monitor *monitor)
{
    if (ca_settings(installation)->metrics.port == 0)
        return CVC_OK;
    CVC_TRY(ca_probe_start(installation, ca_probe_database, &monitor->database));
    CVC_TRY(ca_probe_start(installation, ca_probe_token, &monitor->token));
    CVC_TRY(ca_probe_start_slow(installation, cli_metrics_inventory, &monitor->inventory));
    return ca_probe_start(installation, cli_metrics_stored, &monitor->gauges);
}

void cli_monitor_stop(cli_monitor *monitor)
{
    ca_probe_stop(monitor->database);
    ca_probe_stop(monitor->token);
    ca_probe_stop(monitor->gauges);
    ca_probe_stop(monitor->inventory);
}

http_site cli_monitor_site(const config *settings, cli_monitor *monitor)
{
    return (http_site){.name = "for monitoring",
                       .address = settings->metrics.address,
                       .port = settings->metrics.port,
                       .handle = handle,
                       .context = monitor,
                       .monitoring = true};
}
