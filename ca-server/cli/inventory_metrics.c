/* The inventory as metrics. It is summed up by kind and authority, since there may be an item for
 * each of many thousand holders. */
#include "cli/metrics.h"

#include <jansson.h>

#include "cli/exposition.h"
#include "core/clock.h"
#include "core/inventory.h"

/* The object under `key`, which is made if there is none. */
static json_t *member(json_t *object, const char *key)
{
    if (!json_object_get(object, key))
        json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

/* `figures` has numbers by kind and then by authority. */
static void put(cli_metric metric, json_t *figures, const char *severity)
{
    const char *kind = NULL;
    const char *authority = NULL;
    json_t *of_kind = NULL;
    json_t *figure = NULL;
    json_object_foreach(figures, kind, of_kind)
    {
        json_object_foreach(of_kind, authority, figure)
            cli_metric_sample(metric,
                              CLI_LABELS("authority", authority, "kind", kind,
                                         severity ? "severity" : NULL, severity),
                              json_integer_value(figure));
    }
}

static void put_concerns(const ca_concerns *concerns, cvc_buf *out)
{
    static const ca_urgency severities[] = {CA_URGENCY_WARNING, CA_URGENCY_CRITICAL};
    int64_t totals[CVC_COUNT(severities)] = {0};
    cli_metric metric =
        cli_metric_begin(out, "attention_items", "gauge", "Items of `cvpki status --check`.");
    for (size_t s = 0; s < CVC_COUNT(severities); s++) {
        json_auto_t *counts = json_object();
        for (const ca_concern *c = concerns->items; c < concerns->items + concerns->count; c++) {
            if (c->severity != severities[s])
                continue;
            json_t *of_kind = member(counts, c->kind);
            const json_int_t before = json_integer_value(json_object_get(of_kind, c->authority));
            json_object_set_new(of_kind, c->authority, json_integer(before + 1));
            totals[s]++;
        }
        put(metric, counts, ca_urgency_name(severities[s]));
    }
    metric = cli_metric_begin(out, "attention", "gauge", "All those items; 0 while all is well.");
    for (size_t s = 0; s < CVC_COUNT(severities); s++)
        cli_metric_sample(metric, CLI_LABELS("severity", ca_urgency_name(severities[s])),
                          totals[s]);
}

static void put_ends(const ca_inventory *inventory, cvc_buf *out)
{
    json_auto_t *ends = json_object();
    for (size_t i = 0; i < inventory->holdings.count && inventory->holdings.items[i].ends; i++) {
        const ca_holding *holding = &inventory->holdings.items[i];
        json_t *of_kind = member(ends, holding->kind);
        if (!json_object_get(of_kind, holding->authority))
            json_object_set_new(of_kind, holding->authority, json_integer(holding->ends));
    }
    put(cli_metric_begin(out, "inventory_end_timestamp_seconds", "gauge",
                         "When the first holding of this kind ends."),
        ends, NULL);
}

cvc_result cli_metrics_inventory(ca *installation, cvc_buf *out)
{
    const ca_caller caller = ca_caller_system();
    const int64_t now = ca_now();
    CA_SESSION(session);
    ca_inventory inventory;
    CVC_TRY(ca_session_open(installation, &caller, &session));
    CVC_TRY(ca_inventory_take(&session, &inventory));
    put_concerns(&inventory.concerns, out);
    put_ends(&inventory, out);
    cli_metric_sample(cli_metric_begin(out, "inventory_timestamp_seconds", "gauge",
                                       "When the inventory was taken."),
                      NULL, now);
    return cvc_buf_check(out);
}
