#include "cli/metrics.h"

#include "cli/exposition.h"
#include "cli/request_log.h"
#include "core/gauges.h"
#include "core/list_health.h"

static void put_branches(const ca_gauges *gauges, cvc_buf *out)
{
    const ca_branch_gauge *first = gauges->branches.items;
    const ca_branch_gauge *end = first + gauges->branches.count;
    cli_metric metric =
        cli_metric_begin(out, "authority_certified", "gauge", "Whether it has a certificate.");
    for (const ca_branch_gauge *b = first; b < end; b++)
        cli_metric_sample(metric,
                          CLI_LABELS("authority", b->name, "cvca", b->cvca, "kind", b->kind),
                          b->certified);

    /* promtool refuses any unit of time but seconds. */
    metric = cli_metric_begin(out, "authority_expiry_seconds", "gauge",
                              "Time until its certificate's last day ends; negative afterwards.");
    for (const ca_branch_gauge *b = first; b < end; b++) {
        if (b->certified)
            cli_metric_sample(metric,
                              CLI_LABELS("authority", b->name, "cvca", b->cvca, "kind", b->kind),
                              b->seconds_left);
    }
}

typedef struct {
    const char *kind, *name;
    int64_t served_at, waiting_since, entries;
} list_gauge;

/* The CVCAs' lists, and then the sectors'. */
static list_gauge list_at(const ca_gauges *gauges, size_t i)
{
    if (i < gauges->lists.count) {
        const db_list_state *list = &gauges->lists.items[i];
        return (list_gauge){"cvca", list->cvca, list->changed_at, 0, list->entries};
    }
    const db_sector_state *sector = &gauges->sectors.items[i - gauges->lists.count];
    return (list_gauge){"sector", sector->name, sector->served_at,
                        sector->former ? 0 : sector->waiting_since, sector->entries};
}

static void put_lists(const ca_gauges *gauges, cvc_buf *out)
{
    const size_t count = gauges->lists.count + gauges->sectors.count;
    cli_metric metric =
        cli_metric_begin(out, "list_age_seconds", "gauge", "Age of the version that is served.");
    for (size_t i = 0; i < count; i++) {
        const list_gauge l = list_at(gauges, i);
        if (l.served_at)
            cli_metric_sample(metric, CLI_LABELS("kind", l.kind, "list", l.name),
                              ca_seconds_since(l.served_at));
    }
    metric = cli_metric_begin(out, "list_lag_seconds", "gauge",
                              "Age of the oldest change that is not served yet.");
    for (size_t i = 0; i < count; i++) {
        const list_gauge l = list_at(gauges, i);
        cli_metric_sample(metric, CLI_LABELS("kind", l.kind, "list", l.name),
                          ca_seconds_since(l.waiting_since));
    }
    metric =
        cli_metric_begin(out, "list_entries", "gauge", "Entries in the version that is served.");
    for (size_t i = 0; i < count; i++) {
        const list_gauge l = list_at(gauges, i);
        cli_metric_sample(metric, CLI_LABELS("kind", l.kind, "list", l.name), l.entries);
    }
}

static void put_copies(const config *settings, const ca_gauges *gauges, cvc_buf *out)
{
    const db_list_state *first = gauges->lists.items;
    const db_list_state *end = first + gauges->lists.count;
    cli_metric metric = cli_metric_begin(out, "list_copy_age_seconds", "gauge",
                                         "Time since a copy was last known to be current.");
    for (const db_list_state *l = first; l < end; l++) {
        if (l->is_copy && l->checked_at)
            cli_metric_sample(metric, CLI_LABELS("list", l->cvca), ca_seconds_since(l->checked_at));
    }
    metric = cli_metric_begin(out, "list_copy_stale", "gauge",
                              "Whether a copy is older than its limit, or has no list yet.");
    for (const db_list_state *l = first; l < end; l++) {
        if (l->is_copy)
            cli_metric_sample(metric, CLI_LABELS("list", l->cvca),
                              !l->changed_at || ca_copy_is_stale(settings, l));
    }
    metric = cli_metric_begin(out, "list_copy_kept_entries", "gauge",
                              "Entries that a copy keeps although its CVCA's list lacks them.");
    for (const db_list_state *l = first; l < end; l++) {
        if (l->is_copy)
            cli_metric_sample(metric, CLI_LABELS("list", l->cvca), l->kept);
    }
}

static void put_queues(const ca_gauges *gauges, cvc_buf *out)
{
    cli_metric metric = cli_metric_begin(out, "queue_depth", "gauge",
                                         "What waits for an operator or another state.");
    cli_metric_sample(metric, CLI_LABELS("queue", "waiting"), gauges->queues.waiting);
    cli_metric_sample(metric, CLI_LABELS("queue", "forwarded"), gauges->queues.forwarded);
    cli_metric_sample(metric, CLI_LABELS("queue", "proposed"), gauges->queues.proposed);

    const db_job_gauge *first = gauges->jobs.items;
    const db_job_gauge *end = first + gauges->jobs.count;
    metric = cli_metric_begin(out, "jobs_due", "gauge", "Background jobs that are due or running.");
    for (const db_job_gauge *j = first; j < end; j++)
        cli_metric_sample(metric, CLI_LABELS("kind", j->kind), j->due);
    metric =
        cli_metric_begin(out, "jobs_failing", "gauge", "Background jobs whose last run failed.");
    for (const db_job_gauge *j = first; j < end; j++)
        cli_metric_sample(metric, CLI_LABELS("kind", j->kind), j->failing);
}

cvc_result cli_metrics_stored(ca *installation, cvc_buf *out)
{
    const ca_caller caller = ca_caller_system();
    CA_SESSION(session);
    ca_gauges gauges;
    CVC_TRY(ca_session_open(installation, &caller, &session));
    CVC_TRY(ca_gauges_read(&session, &gauges));
    put_branches(&gauges, out);
    put_lists(&gauges, out);
    put_copies(ca_settings(installation), &gauges, out);
    put_queues(&gauges, out);
    return cvc_buf_check(out);
}

#define CONSTANT(constant, name, kind) constant,

void cli_metrics_process(const http_load *load, cvc_buf *out)
{
    static const cvc_result outcomes[] = {CVC_OUTCOMES(CONSTANT)};

    /* Zeros too, since increase() misses the first of a series. */
    cli_metric metric =
        cli_metric_begin(out, "outcomes_total", "counter", "Decisions of this process.");
    for (size_t i = 0; i < CVC_COUNT(outcomes); i++)
        cli_metric_sample(metric, CLI_LABELS("outcome", cvc_result_name(outcomes[i])),
                          ca_outcome_total(outcomes[i]));

    metric = cli_metric_begin(out, "requests_in_hand", "gauge",
                              "Requests that have a worker, or wait for one.");
    cli_metric_sample(metric, CLI_LABELS("state", "running"), (int64_t)load->running);
    cli_metric_sample(metric, CLI_LABELS("state", "waiting"), (int64_t)load->waiting);

    cli_request_metrics(out);
    cli_metric_histogram(out, "token_duration_seconds", "Operations on the token.", hsm_latency());
    cli_metric_histogram(out, "database_duration_seconds", "Database statements.", db_latency());
}
