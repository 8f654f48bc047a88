/* The pages on what has been issued, proposed, said and decided. */
#include "console/page.h"

#include <inttypes.h>
#include <string.h>

#include "cli/audit_csv.h"
#include "cli/describe.h"
#include "core/clock.h"
#include "core/proposal.h"
#include "db/certificate.h"
#include "db/state.h"

enum {
    CSV_ROWS = 10000
};

static json_t *json_record(const db_certificate *c)
{
    const bool issued = c->encoded.len > 0;
    return json_pack("{s:I, s:s, s:s, s:s, s:s, s:o, s:o, s:s, s:b}", "id", (json_int_t)c->id,
                     "issuer", c->issuer, "kind", c->kind, "chr", c->chr, "car", c->car,
                     "effective", cli_json_date(c->effective), "expiry", cli_json_date(c->expiry),
                     "state",
                     !issued                  ? c->state
                     : c->expiry < ca_today() ? "ended"
                                              : "valid",
                     "issued", issued);
}

cvc_result con_certificates(con_page *p)
{
    const ca_authority *issuer = NULL;
    db_certificate_filter filter = {
        .text = con_text(p, "q"), .holder = con_text(p, "holder"), .limit = CON_PAGE_ROWS + 1};
    db_certificates found;
    CVC_TRY(con_choose_issuer(p, false, &issuer));
    CVC_TRY(con_number(p, "before", INT64_MAX, &filter.before_id));
    filter.issuer_id = issuer ? issuer->row.id : 0;
    CVC_TRY(db_certificate_search(p->session.db, &filter, &found));
    json_t *rows = con_list(p, "certificates");
    for (size_t i = 0; i < found.count; i++)
        json_array_append_new(rows, json_record(&found.items[i]));
    con_end_page(p, rows, "id");
    con_set(p, "q", cli_json_text(filter.text));
    con_set(p, "holder", cli_json_text(filter.holder));
    return CVC_OK;
}

static cvc_result find_certificate(con_page *p, db_certificate *row)
{
    int64_t id = 0;
    db_certificates found;
    CVC_TRY(con_number(p, "id", INT64_MAX - 1, &id));
    CVC_TRY(db_certificate_search(
        p->session.db, &(db_certificate_filter){.before_id = id + 1, .limit = 1}, &found));
    if (found.count == 0 || found.items->id != id || found.items->encoded.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no such certificate has been issued");
    *row = *found.items;
    return con_check_sees(p, row->issuer);
}

cvc_result con_certificate(con_page *p)
{
    db_certificate row;
    cvc_cert cert;
    CVC_TRY(find_certificate(p, &row));
    CVC_TRY(cvc_cert_parse(row.encoded, &cert));
    con_set(p, "title", cli_json_format("%s, a %s", row.chr, cli_cert_title(&cert.body)));
    con_set(p, "record", json_record(&row));
    con_set(p, "decoded", con_json_cert(&cert));
    return CVC_OK;
}

cvc_result con_certificate_file(con_page *p)
{
    db_certificate row;
    CVC_BUF(name);
    CVC_TRY(find_certificate(p, &row));
    cvc_buf_printf(&name, "%s_%s.cvcert", row.car, row.chr);
    con_download(p, "application/octet-stream", cvc_buf_text(&name), row.encoded);
    return CVC_OK;
}

cvc_result con_proposals(con_page *p)
{
    int64_t before = 0;
    bool on = false;
    db_proposals found;
    CVC_TRY(con_number(p, "before", INT64_MAX, &before));
    CVC_TRY(db_two_person(p->session.db, false, &on));
    CVC_TRY(db_proposal_list(p->session.db, false, before, 0, &found));
    json_t *rows = con_list(p, "proposals");
    for (const db_proposal *r = found.items;
         r < found.items + found.count && json_array_size(rows) <= CON_PAGE_ROWS; r++) {
        const bool mine = r->proposer_id == p->session.caller.operator_id;
        const bool may = con_may(p, r->action, r->authority);
        const bool waiting = strcmp(r->stage, "proposed") == 0;
        const bool approved = strcmp(r->stage, "approved") == 0;
        if (ca_access_sees(&p->session.caller, r->authority))
            json_array_append_new(
                rows,
                json_pack("{s:I, s:s, s:s, s:s, s:s, s:s, s:s?, s:s, s:b, s:b, s:b, s:b}", "id",
                          (json_int_t)r->id, "what", r->action, "authority", r->authority,
                          "content", r->content, "state", r->stage, "proposer", r->proposer,
                          "approver", r->approver, "lapses", r->lapses_at, "may_second",
                          may && waiting && !mine, "may_veto", may && (waiting || approved),
                          "may_run", mine && approved && r->form[0], "run_by_command",
                          approved && !r->form[0]));
    }
    con_end_page(p, rows, "id");
    con_set(p, "two_person", json_boolean(on));
    return CVC_OK;
}

cvc_result con_proposal_approve(con_page *p)
{
    int64_t id = 0;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(ca_proposal_approve(&p->session, id));
    con_done(p, "/approvals", NULL, NULL,
             "Proposal %" PRId64 " is approved, and its proposer can now carry it out.", id);
    return CVC_OK;
}

cvc_result con_proposal_reject(con_page *p)
{
    int64_t id = 0;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(ca_proposal_reject(&p->session, id, con_text(p, "reason")));
    con_done(p, "/approvals", NULL, NULL, "Proposal %" PRId64 " is rejected.", id);
    return CVC_OK;
}

cvc_result con_messages(con_page *p)
{
    int64_t before = 0;
    db_messages found;
    CVC_TRY(con_number(p, "before", INT64_MAX, &before));
    CVC_TRY(db_message_list(p->session.db, false, before, CON_PAGE_ROWS + 1, &found));
    json_t *rows = con_list(p, "messages");
    for (const db_message *m = found.items; m < found.items + found.count; m++) {
        db_state state;
        CVC_TRY(db_state_find(p->session.db, 0, m->country, &state));
        if (ca_access_sees(&p->session.caller, state.cvca))
            json_array_append_new(rows, json_pack("{s:I, s:s, s:s, s:s, s:s, s:b, s:b}", "id",
                                                  (json_int_t)m->id, "country", m->country,
                                                  "received", m->received_at, "subject", m->subject,
                                                  "body", m->body, "new", !m->seen, "may_mark",
                                                  con_may(p, "state.message", "")));
    }
    con_end_page(p, rows, "id");
    return CVC_OK;
}

cvc_result con_messages_seen(con_page *p)
{
    int64_t id = 0;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(ca_access_check(&p->session.caller, "state.message", ""));
    CVC_TRY(db_message_mark_seen(p->session.db, id, id));
    con_done(p, "/messages", NULL, NULL, "The message is marked as read.");
    return CVC_OK;
}

static cvc_result list_events(con_page *p, int64_t limit, db_events *events)
{
    const ca_authority *issuer = NULL;
    int64_t before = 0;
    CVC_TRY(con_choose_issuer(p, false, &issuer));
    CVC_TRY(con_number(p, "before", INT64_MAX, &before));
    con_set(p, "before", cli_json_text(con_text(p, "before")));
    return db_event_list(p->session.db, issuer ? issuer->row.name : NULL, before, limit, events);
}

cvc_result con_audit(con_page *p)
{
    db_events events;
    CVC_TRY(list_events(p, CON_PAGE_ROWS + 1, &events));
    json_t *rows = con_list(p, "events");
    for (const db_event *e = events.items; e < events.items + events.count; e++)
        json_array_append_new(
            rows,
            json_pack("{s:I, s:s, s:s, s:s, s:s, s:s, s:s, s:b, s:s}", "id", (json_int_t)e->id,
                      "at", e->at, "actor", e->actor, "what", e->action, "authority", e->authority,
                      "subject", e->subject, "outcome", e->outcome, "refused",
                      strcmp(e->outcome, cvc_result_name(CVC_OK)) != 0, "detail", e->detail));
    con_end_page(p, rows, "id");
    return CVC_OK;
}

cvc_result con_audit_csv(con_page *p)
{
    db_events events;
    CVC_BUF(table);
    CVC_TRY(list_events(p, CSV_ROWS, &events));
    cli_audit_csv_header(&table);
    for (size_t i = 0; i < events.count; i++)
        cli_audit_csv_row(&events.items[i], &table);
    CVC_TRY(cvc_buf_check(&table));
    con_download(p, "text/csv; charset=utf-8", "audit.csv", cvc_buf_bytes(&table));
    return CVC_OK;
}
