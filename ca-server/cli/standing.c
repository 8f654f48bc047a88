#include "cli/standing.h"

#include "core/clock.h"
#include "core/health.h"
#include "core/list_build.h"

static json_t *branch_status(const ca_branch *branch, cvc_date today)
{
    const db_authority *authority = &branch->authority->row;
    const cvc_body *body = &branch->cert.body;
    return json_pack(
        "{s:s, s:s, s:s, s:s, s:s, s:o, s:o, s:o, s:o, s:o, s:s}", "name", authority->name, "kind",
        db_authority_kind(authority), "cvca", branch->row.cvca, "terminal_type",
        authority->terminal_type, "policy", authority->policy, "chr", cli_json_ref(&body->chr),
        "car", cli_json_ref(&body->car), "effective", cli_json_date(body->effective), "expiry",
        cli_json_date(body->expiry), "days_left",
        branch->key && body->expiry >= today ? json_integer(body->expiry - today + 1) : json_null(),
        "state", ca_standing_name(ca_branch_standing(branch, today)));
}

cvc_result cli_json_branches(ca_session *session, json_t *rows)
{
    const cvc_date today = ca_today();
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        ca_census census;
        CVC_TRY(ca_holder_census(session, authority, today, &census));
        for (size_t b = 0; b < authority->branch_count; b++) {
            json_t *row = branch_status(&authority->branches[b], today);
            json_object_set_new(row, "holders", json_integer(census.holders));
            json_object_set_new(row, "holders_due", json_integer(census.due));
            json_array_append_new(rows, row);
        }
    }
    return CVC_OK;
}

cvc_result cli_describe_sector(ca_session *session, const db_sector *sector, cli_report *report)
{
    db_version shown = {0};
    db_version latest = {0};
    if (sector->list_id) {
        CVC_TRY(ca_sector_version(session, sector, &shown));
        CVC_TRY(db_version_latest(session->db, sector->list_id, &latest));
    }
    const char *state = !sector->list_id                 ? "unrevocable"
                        : !latest.version                ? "waiting"
                        : !shown.version                 ? "building"
                        : shown.version < latest.version ? "behind"
                                                         : "current";
    cli_field(report, "name", NULL, cli_json_text(sector->name));
    cli_field(report, "dv", "DV", cli_json_text(sector->dv));
    cli_field(report, "custody", "Custody", json_string(sector->custody));
    cli_field(report, "seed", "Seed",
              sector->seed.len > 0 ? cli_json_hex(sector->seed) : json_null());
    cli_field(report, "list", "List", json_string(state));
    cli_field(report, "entries", "Entries",
              shown.version ? json_integer(shown.entries) : json_null());
    cli_field(report, "to_compute", latest.slots > sector->computed ? "To compute" : NULL,
              json_integer(latest.slots - sector->computed));
    return CVC_OK;
}
