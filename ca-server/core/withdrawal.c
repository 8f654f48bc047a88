#include "core/withdrawal.h"

#include <inttypes.h>
#include <string.h>

#include "core/forward.h"
#include "core/proposal.h"
#include "core/state.h"
#include "core/suspension.h"
#include "db/approval.h"

static cvc_result check_state(ca_session *session, int64_t id)
{
    db_state state = {0};
    if (id)
        CVC_TRY(db_state_find(session->db, id, NULL, &state));
    return ca_state_check_active(&state);
}

/* A client may have been unbound because it was stolen. A DV of this installation has none. */
static cvc_result check_client(ca_session *session, const db_request *request)
{
    db_holders bound;
    bool allowed = request->sender.state_id || request->client.len == 0;
    CVC_TRY(db_holders_of_client(session->db, request->authority_id, request->client, &bound));
    for (size_t i = 0; i < bound.count; i++)
        allowed = allowed || bound.items[i].id == request->sender.holder_id;
    return allowed ? CVC_OK
                   : CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                              "the TLS client that sent request %" PRId64
                              " is no longer bound to its holder",
                              request->id);
}

cvc_result ca_request_check_authority(ca_session *session, const db_request *request)
{
    cvc_ref chr;
    db_holders found;
    CVC_TRY(check_state(session, request->sender.state_id));
    CVC_TRY(check_state(session, request->abroad_id));
    CVC_TRY(cvc_ref_parse(request->chr, &chr));
    CVC_TRY(db_holder_list(session->db, request->authority_id, cvc_ref_holder(&chr).text, &found));

    /* A state's new DV is registered only with the approval. */
    const db_holder *holder = found.count > 0 ? found.items : NULL;
    if (holder)
        CVC_TRY(ca_holder_check_active(holder));
    CVC_TRY(check_client(session, request));
    CVC_TRY(ca_queue_check_key(session, request->fingerprint));
    if (holder && !ca_request_is(request, "waiting") && request->enrolment != holder->enrolment)
        return CVC_FAIL(CVC_E_POLICY, "the enrolment of %s was reopened after this request came",
                        holder->name);
    return CVC_OK;
}

static cvc_result record(ca_session *session, const char *action, const db_request *request)
{
    CVC_BUF(detail);
    cvc_buf_printf(&detail, "request %" PRId64 ": %s", request->id, request->detail);
    return ca_audit(session, (db_event){.action = action,
                                        .authority = request->authority,
                                        .subject = request->chr,
                                        .outcome = cvc_result_name(CVC_OK),
                                        .detail = cvc_buf_text(&detail)});
}

cvc_result ca_request_withdraw(ca_session *session, db_request *request, const ca_failure *why)
{
    CVC_BUF(detail);
    cvc_buf_printf(&detail, "%s", why->reason);
    CVC_TRY(ca_keep_text(session, &detail, &request->detail));
    request->stage = "withdrawn";
    CVC_TRY(db_request_save(session->db, request));
    CVC_TRY(record(session, "request.withdraw", request));
    if (!request->sender.message_id)
        return CVC_OK;

    /* Its job ends when it runs, and would until then count as failing. */
    if (request->abroad_id)
        CVC_TRY(db_job_schedule(session->db, CA_JOB_FORWARD, request->id, 0, 0, 0));
    return ca_outbox_answer(session, &request->sender, why->outcome, request->detail, NULL);
}

static cvc_result hold(ca_session *session, db_request *request, const ca_failure *why)
{
    CVC_BUF(detail);
    if (why->outcome != CVC_OK)
        cvc_buf_printf(&detail, "held back, since %s", why->reason);
    if (strcmp(request->detail, cvc_buf_text(&detail)) == 0)
        return CVC_OK;
    CVC_TRY(ca_keep_text(session, &detail, &request->detail));
    CVC_TRY(db_request_save(session->db, request));
    return why->outcome != CVC_OK ? record(session, "request.hold", request) : CVC_OK;
}

cvc_result ca_request_review(ca_session *session, db_request *request)
{
    const bool waits = ca_request_is(request, "waiting");
    if (!waits && !ca_request_is(request, "forwarded") && !ca_request_is(request, "refused"))
        return CVC_OK;
    const ca_failure why = ca_failure_save(ca_request_check_authority(session, request));
    if (why.outcome != CVC_OK && why.outcome != CVC_E_HOLDER_INACTIVE &&
        why.outcome != CVC_E_NOT_AUTHORIZED && why.outcome != CVC_E_POLICY)
        return ca_failure_restore(&why);
    if (waits)
        return hold(session, request, &why);
    return why.outcome == CVC_OK ? CVC_OK : ca_request_withdraw(session, request, &why);
}

cvc_result ca_requests_review(ca_act *act, db_request_filter filter)
{
    db_requests open;
    filter.open = true;
    CVC_TRY(db_request_search(act->db, &filter, &open));
    for (size_t i = 0; i < open.count; i++) {
        db_request row;
        db_state abroad;
        CVC_TRY(ca_queue_find(act->session, open.items[i].id, &row));
        const bool was_forwarded = ca_request_is(&row, "forwarded");
        CVC_TRY(ca_request_review(act->session, &row));
        if (!was_forwarded || ca_request_is(&row, "forwarded"))
            continue;
        CVC_TRY(db_state_find(act->db, row.abroad_id, NULL, &abroad));
        ca_act_warn(act,
                    "request %" PRId64 " for %s is withdrawn; if %s has received it, it may still "
                    "certify that key, so tell its operators",
                    row.id, row.chr, abroad.country);
    }
    return CVC_OK;
}

/* No lock is held while the token signs, and a plan that is abandoned meanwhile is not released. */
static cvc_result abandon_plans(ca_act *act, const db_holder *holder, const char *why)
{
    const db_certificate_filter filter = {
        .issuer_id = holder->issuer_id, .holder = holder->name, .state = "planned"};
    db_certificates planned;
    CVC_TRY(db_certificate_search(act->db, &filter, &planned));
    for (size_t i = 0; i < planned.count; i++)
        CVC_TRY(ca_plan_abandon_key(act->session, planned.items[i].public_key, why));
    return CVC_OK;
}

/* Whoever has stolen a client may have asked for its successor. */
static cvc_result unbind_successors(ca_act *act, const db_holder *holder, cvc_bytes unbound)
{
    const size_t size = cvc_hash_size(CVC_SHA256);
    for (cvc_bytes rest = unbound; rest.len >= size; rest = cvc_bytes_from(rest, size)) {
        db_blobs successors;
        CVC_TRY(db_client_unbind_successors(act->db, holder->id, (cvc_bytes){rest.data, size},
                                            &successors));
        for (size_t i = 0; i < successors.count; i++)
            ca_act_warn(act,
                        "the TLS client %s is unbound too, since the other had asked for it as "
                        "its successor and it was never used",
                        cvc_hex_format(successors.items[i]).text);
    }
    return CVC_OK;
}

static bool same_terms(const db_holder *a, const db_holder *b)
{
    return strcmp(a->role, b->role) == 0 && strcmp(a->rights, b->rights) == 0 &&
           a->days == b->days && a->enrolment == b->enrolment &&
           a->approved_in_advance == b->approved_in_advance &&
           cvc_bytes_equal(a->description, b->description) &&
           cvc_bytes_equal(a->sector_keys, b->sector_keys) &&
           cvc_bytes_equal(a->extensions, b->extensions);
}

cvc_result ca_withdraw_for_suspension(ca_act *act, const db_holder *holder)
{
    const char *why =
        holder->suspended ? "its holder was suspended" : "its holder's state was suspended";
    CVC_TRY(abandon_plans(act, holder, why));
    return ca_proposals_withdraw_about(act, holder->issuer, holder->name, why);
}

cvc_result ca_withdraw_for_holder(ca_act *act, const ca_authority *issuer, const db_holder *was,
                                  const db_holder *is, const ca_holder_change *change)
{
    cvc_rights before;
    cvc_rights after;
    CVC_TRY(cvc_rights_parse(issuer->type, was->rights, NULL, &before));
    CVC_TRY(cvc_rights_parse(issuer->type, is->rights, NULL, &after));
    const cvc_rights lost = cvc_rights_minus(&before, &after);
    if (!cvc_rights_empty(&lost) || is->days < was->days)
        CVC_TRY(ca_proposals_withdraw_about(act, is->issuer, is->name,
                                            "its holder's rights or days were lowered"));
    if (!same_terms(was, is) || change->unbind.len > 0 || change->request_signers.given ||
        change->countersigners.given)
        CVC_TRY(abandon_plans(act, is, "its holder's registration was changed"));
    CVC_TRY(unbind_successors(act, is, change->unbind));
    if (is->suspended && !was->suspended)
        CVC_TRY(ca_outbox_withdraw(act->session));
    return ca_requests_review(
        act, (db_request_filter){.authority_id = is->issuer_id, .holder = is->name});
}

static cvc_result withdraw_with_state(ca_act *act, const db_state *state)
{
    db_holders dvs;
    CVC_TRY(db_dvs_of_country(act->db, state->country, &dvs));
    for (size_t i = 0; i < dvs.count; i++) {
        db_holder locked;
        CVC_TRY(db_holder_lock(act->db, dvs.items[i].issuer_id, dvs.items[i].name, &locked));
        CVC_TRY(ca_withdraw_for_suspension(act, &locked));
    }
    CVC_TRY(
        ca_proposals_withdraw_about(act, state->cvca, state->country, "its state was suspended"));
    return ca_outbox_withdraw(act->session);
}

cvc_result ca_withdraw_for_state(ca_act *act, const db_state *state)
{
    if (state->suspended)
        CVC_TRY(withdraw_with_state(act, state));
    return ca_requests_review(act, (db_request_filter){0});
}

#define RESTORED "the records are from a backup, and it may have been used or refused since"

static cvc_result withdraw_approvals(ca_act *act)
{
    db_approvals all;
    CVC_TRY(db_approvals_withdraw(act->db, &all));
    for (const db_approval *a = all.items; a < all.items + all.count; a++)
        CVC_TRY(ca_audit(act->session,
                         (db_event){.action = "holder.withdraw-approval",
                                    .authority = a->issuer,
                                    .subject = a->holder,
                                    .outcome = cvc_result_name(CVC_OK),
                                    .detail = "the approval in advance has ended: " RESTORED}));
    if (all.count > 0)
        ca_act_warn(act,
                    "the approval in advance of %s%s has ended, since it may have been used after "
                    "the backup; an initial request now waits in `cvpki request list`",
                    all.items[0].holder, all.count > 1 ? " and of every other holder" : "");
    return CVC_OK;
}

static cvc_result withdraw_requests(ca_act *act)
{
    const ca_failure why = {CVC_E_ON_HOLD, RESTORED "; if not, send it again"};
    db_requests open;
    CVC_TRY(db_request_search(act->db, &(db_request_filter){.open = true}, &open));
    for (size_t i = 0; i < open.count; i++) {
        db_request row;
        CVC_TRY(ca_queue_find(act->session, open.items[i].id, &row));
        CVC_TRY(ca_request_withdraw(act->session, &row, &why));
    }
    if (open.count > 0)
        ca_act_warn(act, "the requests that were waiting are withdrawn, since they may have been "
                         "decided after the backup; see `cvpki request list --all`");
    return CVC_OK;
}

cvc_result ca_withdraw_for_recovery(ca_act *act)
{
    CVC_TRY(withdraw_approvals(act));
    CVC_TRY(withdraw_requests(act));
    return ca_proposals_withdraw(act, 0, RESTORED);
}
