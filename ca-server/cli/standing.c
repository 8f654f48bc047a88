#include "cli/standing.h"

#include "core/clock.h"
#include "core/health.h"
#include "core/list_health.h"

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

/* Seconds for programs, and words for people. */
static void describe_span(cli_report *report, const char *key, const char *words_key,
                          const char *label, int64_t since)
{
    const int64_t seconds = ca_seconds_since(since);
    cli_field(report, key, NULL, since ? json_integer(seconds) : json_null());
    cli_field(report, words_key, label,
              since ? json_string(ca_duration_format(seconds).text) : json_null());
}

cvc_result cli_describe_sector(ca_session *session, const db_sector *sector, cli_report *report)
{
    db_sector_states found;
    db_list_states lists = {0};
    CVC_TRY(db_sector_state_list(session->db, sector->id, &found));
    const db_sector_state state = found.count > 0 ? found.items[0] : (db_sector_state){0};
    if (state.cvca)
        CVC_TRY(db_list_state_list(session->db, state.cvca, &lists));
    const ca_sector_standing standing =
        ca_sector_standing_of(ca_settings(session->ca), &state, &lists);
    cli_field(report, "name", NULL, cli_json_text(sector->name));
    cli_field(report, "dv", "DV", cli_json_text(sector->dv));
    cli_field(report, "cvca", "Blocks cards of", cli_json_text(sector->cvca));
    cli_field(report, "custody", "Custody", json_string(sector->custody));
    cli_field(report, "seed", "Seed",
              sector->seed.len > 0 ? cli_json_hex(sector->seed) : json_null());
    cli_field(report, "list", "List", json_string(ca_sector_standing_name(standing)));
    cli_field(report, "entries", "Entries",
              state.served ? json_integer(state.entries) : json_null());
    cli_field(report, "to_compute", state.to_compute > 0 ? "To compute" : NULL,
              json_integer(state.to_compute));
    describe_span(report, "lag_seconds", "lag", "Lag", state.waiting_since);
    return CVC_OK;
}

void cli_describe_copy(const db_list_state *copy, cli_report *report)
{
    const char *route = copy->connected ? "soap" : "files";
    cli_field(report, "route", "Arrives by", cli_json_text(copy->is_copy ? route : NULL));
    describe_span(report, "age_seconds", "age", "Age of the copy", copy->checked_at);
    cli_field(report, "kept", copy->kept > 0 ? "Kept, though the CVCA lacks them" : NULL,
              json_integer(copy->kept));
}

cvc_result cli_print_list_ages(cli *c)
{
    db_list_states lists;
    db_sector_states sectors;
    const db_sector_state *slowest = NULL;
    CLI_REPORT(report, c);
    CVC_TRY(db_list_state_list(c->session.db, NULL, &lists));
    CVC_TRY(db_sector_state_list(c->session.db, 0, &sectors));
    for (const db_list_state *list = lists.items; list < lists.items + lists.count; list++) {
        if (list->is_copy && list->checked_at)
            cli_heading(&report, "The copy of the list of %s is %s old.", list->cvca,
                        ca_duration_format(ca_seconds_since(list->checked_at)).text);
    }
    for (const db_sector_state *one = sectors.items; one < sectors.items + sectors.count; one++) {
        if (one->waiting_since && !one->former &&
            (!slowest || one->waiting_since < slowest->waiting_since))
            slowest = one;
    }
    if (slowest)
        cli_heading(&report, "The sector that is furthest behind is %s, by %s.", slowest->name,
                    ca_duration_format(ca_seconds_since(slowest->waiting_since)).text);
    if (report.text.len > 0)
        cli_print(&report);
    return CVC_OK;
}
