/* The pages on the state of the authorities. */
#include "console/page.h"

#include <stdlib.h>
#include <string.h>

#include "cli/concerns.h"
#include "cli/standing.h"
#include "core/clock.h"
#include "core/timeline.h"

enum {
    MOST_HOLDINGS = 200,
};

static cvc_result list_branches(con_page *p, json_t *rows)
{
    CLI_ROWS(all);
    CVC_TRY(cli_json_branches(&p->session, all));
    for (size_t i = 0; i < json_array_size(all); i++) {
        json_t *row = json_array_get(all, i);
        if (ca_access_sees(&p->session.caller, json_string_value(json_object_get(row, "name"))))
            json_array_append(rows, row);
    }
    return CVC_OK;
}

static const char *page_for(const char *kind)
{
    static const char *const pages[][2] = {
        {"request-", "/requests"}, {"message-", "/messages"},    {"cvca-", "/authorities"},
        {"dv-", "/authorities"},   {"list-missing", "/sectors"}, {"list-stale", "/sectors"},
        {"sector-", "/sectors"},   {"proposal-", "/approvals"}};
    for (size_t i = 0; i < CVC_COUNT(pages); i++) {
        if (strncmp(kind, pages[i][0], strlen(pages[i][0])) == 0)
            return pages[i][1];
    }
    return NULL;
}

static cvc_result take_stock(con_page *p, ca_inventory *inventory)
{
    size_t general = 0;
    CVC_TRY(ca_inventory_take(&p->session, inventory));
    CVC_TRY(ca_inventory_narrow(&p->session, inventory, &general));
    con_set(p, "general", general > 0 ? json_integer((json_int_t)general) : json_null());
    return CVC_OK;
}

cvc_result con_overview(con_page *p)
{
    ca_inventory inventory;
    CVC_TRY(take_stock(p, &inventory));
    json_t *concerns = cli_json_concerns(&inventory.concerns);
    for (size_t i = 0; i < inventory.concerns.count; i++)
        json_object_set_new(json_array_get(concerns, i), "link",
                            cli_json_text(page_for(inventory.concerns.items[i].kind)));
    con_set(p, "concerns", concerns);
    return list_branches(p, con_list(p, "branches"));
}

/* Each CVCA, here or elsewhere, with what stands under it. */
cvc_result con_authorities(con_page *p)
{
    CLI_ROWS(branches);
    json_auto_t *by_name = json_object();
    json_t *trees = con_list(p, "trees");
    CVC_TRY(list_branches(p, branches));
    for (size_t i = 0; i < json_array_size(branches); i++) {
        json_t *row = json_array_get(branches, i);
        const char *name = json_string_value(json_object_get(row, "name"));
        const char *cvca = json_string_value(json_object_get(row, "cvca"));
        if (!json_object_get(by_name, cvca)) {
            json_object_set_new(by_name, cvca,
                                json_pack("{s:s, s:n, s:[]}", "cvca", cvca, "root", "below"));
            json_array_append(trees, json_object_get(by_name, cvca));
        }
        json_t *tree = json_object_get(by_name, cvca);
        const bool is_root = strcmp(name, cvca) == 0;
        json_object_set_new(row, "may_act",
                            json_boolean(con_may(p, is_root ? "cvca.rollover" : "dv.renew", name)));
        if (is_root)
            json_object_set(tree, "root", row);
        else
            json_array_append(json_object_get(tree, "below"), row);
    }
    return CVC_OK;
}

static double percent(const ca_timeline *t, cvc_date day)
{
    const double share = 100.0 * (day - t->first) / (t->last + 1 - t->first);
    return share < 0 ? 0 : share > 100 ? 100 : share;
}

static json_t *json_lane(const ca_timeline *t, const ca_lane *lane)
{
    json_t *spans = json_array();
    for (size_t i = 0; i < lane->spans.count; i++) {
        const ca_span *s = &lane->spans.items[i];
        json_array_append_new(
            spans,
            json_pack("{s:s, s:o, s:o, s:o, s:f, s:f, s:i, s:o, s:o, s:f}", "class",
                      s->gap                ? "gap"
                      : s->until < t->today ? "past"
                                            : "valid",
                      "chr", s->gap ? json_string("No valid certificate") : cli_json_ref(&s->chr),
                      "from", cli_json_date(s->from), "until", cli_json_date(s->until), "x",
                      percent(t, s->from), "width", percent(t, s->until + 1) - percent(t, s->from),
                      "y", i % 2 ? 17 : 3, "distribution",
                      s->has_distribution ? json_integer(s->distribution_days) : json_null(),
                      "next", cli_json_date(s->next), "next_x", percent(t, s->next)));
    }
    return json_pack("{s:s, s:s, s:b, s:b, s:o}", "name", lane->name, "cvca", lane->cvca, "is_cvca",
                     lane->is_cvca, "remote", lane->remote, "spans", spans);
}

static cvc_result list_holdings(con_page *p)
{
    ca_inventory inventory;
    json_t *rows = con_list(p, "holdings");
    CVC_TRY(take_stock(p, &inventory));
    const size_t count = inventory.holdings.count;
    for (size_t i = 0; i < count && i < MOST_HOLDINGS; i++)
        json_array_append_new(rows, cli_json_holding(&inventory.holdings.items[i]));
    con_set(p, "more_holdings",
            count > MOST_HOLDINGS ? json_integer((json_int_t)count - MOST_HOLDINGS) : json_null());
    return CVC_OK;
}

cvc_result con_timeline(con_page *p)
{
    ca_timeline t;
    CVC_TRY(ca_timeline_build(&p->session, ca_today() - 365, &t));
    json_t *lanes = con_list(p, "lanes");
    for (const ca_lane *lane = t.items; lane < t.items + t.count; lane++) {
        if (lane->remote || ca_access_sees(&p->session.caller, lane->name))
            json_array_append_new(lanes, json_lane(&t, lane));
    }
    con_set(p, "axis",
            json_array_size(lanes) == 0
                ? json_null()
                : json_pack("{s:o, s:o, s:o}", "first", cli_json_date(t.first), "last",
                            cli_json_date(t.last), "today", cli_json_date(t.today)));
    con_set(p, "today_x", json_real(t.count > 0 ? percent(&t, t.today) : 0));
    return list_holdings(p);
}

cvc_result con_sectors(con_page *p)
{
    db_sectors sectors;
    json_t *rows = con_list(p, "sectors");
    CVC_TRY(db_sector_list(p->session.db, &(db_sector){0}, &sectors));
    for (const db_sector *s = sectors.items; s < sectors.items + sectors.count; s++) {
        CLI_REPORT(report, &(cli){.json = true});
        if (!ca_access_sees(&p->session.caller, s->dv))
            continue;
        CVC_TRY(cli_describe_sector(&p->session, s, &report));
        const json_int_t left = json_integer_value(json_object_get(report.object, "to_compute"));
        cli_field(&report, "progress", NULL,
                  left > 0 ? json_pack("{s:I, s:I}", "done", (json_int_t)s->computed, "total",
                                       s->computed + left)
                           : json_null());
        json_array_append(rows, report.object);
    }
    return CVC_OK;
}
