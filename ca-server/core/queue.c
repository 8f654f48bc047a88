#include "core/queue.h"

#include <inttypes.h>
#include <string.h>

#include "core/forward.h"
#include "core/withdrawal.h"
#include "db/state.h"
#include "support/text.h"

/* Some clients try again each hour with a new key. */
enum {
    MAX_WAITING = 10
};

bool ca_request_is(const db_request *request, const char *stage)
{
    return request->stage && strcmp(request->stage, stage) == 0;
}

cvc_result ca_queue_row(ca_session *session, const ca_authority *authority,
                        const cvc_request *request, db_request *row)
{
    cvc_digest digest;
    cvc_bytes chr;
    db_request_filter filter = {.authority_id = authority->row.id};
    CVC_TRY(cvc_key_fingerprint(&request->inner.body.key, &digest));
    CVC_TRY(db_keep(session->db, cvc_digest_bytes(&digest), &filter.fingerprint));
    CVC_TRY(db_keep(session->db, cvc_bytes_of_text(request->inner.body.chr.text), &chr));
    filter.chr = (const char *)chr.data;
    CVC_TRY(db_request_lock(session->db, &filter, row));
    if (!row->id)
        *row = (db_request){.authority_id = authority->row.id,
                            .authority = authority->row.name,
                            .chr = filter.chr,
                            .fingerprint = filter.fingerprint,
                            .encoded = request->encoded,
                            .client = cvc_digest_bytes(&session->caller.fingerprint)};
    return CVC_OK;
}

cvc_result ca_queue_check_key(ca_session *session, cvc_bytes fingerprint)
{
    db_request row;
    CVC_TRY(db_request_rejection(session->db, fingerprint, &row));
    return row.id ? CVC_FAIL(CVC_E_POLICY, "the request %" PRId64 " for this key was rejected: %s",
                             row.id, row.detail)
                  : CVC_OK;
}

cvc_result ca_queue_settle(ca_session *session, db_request *request, cvc_result outcome,
                           const char *detail, const cvc_certs *certs)
{
    request->stage = outcome == CVC_OK         ? "issued"
                     : outcome == CVC_E_POLICY ? "rejected"
                                               : "refused";
    request->detail = detail;
    CVC_TRY(ca_certs_pack(session, certs, &request->answer));
    CVC_TRY(db_request_save(session->db, request));
    return request->sender.message_id
               ? ca_outbox_answer(session, &request->sender, outcome, detail, certs)
               : CVC_OK;
}

/* The state that calls, or else the holder of this name. */
static cvc_result find_sender(ca_session *session, const ca_authority *issuer, const char *name,
                              const ca_callback *callback, db_recipient *sender, bool *always)
{
    if (session->caller.state_id) {
        db_state state;
        CVC_TRY(db_state_find(session->db, session->caller.state_id, NULL, &state));
        *sender = (db_recipient){.state_id = state.id};
        return ca_callback_accept(session, callback, state.peer_id, sender, always);
    }
    db_holder holder;
    CVC_TRY(ca_holder_find(session, &(ca_holder_name){issuer->row.name, name}, &holder));
    *sender = (db_recipient){.holder_id = holder.id};
    return ca_callback_accept(session, callback, holder.peer_id, sender, always);
}

static cvc_result drop_oldest(ca_act *act, const ca_authority *issuer, const char *holder)
{
    const ca_failure why = {CVC_E_POLICY, "newer requests took its place"};
    db_requests open;
    CVC_TRY(db_request_search(
        act->db,
        &(db_request_filter){.authority_id = issuer->row.id, .holder = holder, .open = true},
        &open));
    for (size_t i = MAX_WAITING; i < open.count; i++) {
        db_request old;
        CVC_TRY(db_request_lock(act->db, &(db_request_filter){.id = open.items[i].id}, &old));
        if (ca_request_is(&old, "waiting"))
            CVC_TRY(ca_request_withdraw(act->session, &old, &why));
    }
    return CVC_OK;
}

static cvc_result enqueue(ca_act *act, const cvc_request *request, const ca_callback *callback,
                          db_request *row)
{
    const ca_authority *issuer = NULL;
    const cvc_ref holder = cvc_ref_holder(&request->inner.body.chr);
    CVC_TRY(ca_authority_load(act->session, act->authority, &issuer));
    CVC_TRY(ca_queue_row(act->session, issuer, request, row));
    CVC_TRY(ca_queue_check_key(act->session, row->fingerprint));
    if (row->id && (row->abroad_id || ca_request_is(row, "issued")))
        return CVC_FAIL(CVC_E_CONFLICT, "the request has just been decided; send it again");

    row->stage = "waiting";
    row->detail = NULL;
    row->encoded = request->encoded;
    row->client = cvc_digest_bytes(&act->session->caller.fingerprint);
    CVC_TRY(find_sender(act->session, issuer, holder.text, callback, &row->sender, NULL));
    CVC_TRY(db_request_save(act->db, row));
    ca_act_note(act, "request %" PRId64 ", key %s", row->id, cvc_hex_format(row->fingerprint).text);
    return drop_oldest(act, issuer, holder.text);
}

static cvc_result defer_if_wanted(ca_session *session, const char *issuer, const char *holder,
                                  const ca_callback *callback, ca_answer *answer)
{
    const ca_authority *authority = NULL;
    db_holders bound;
    db_recipient sender;
    if (!callback->message_id)
        return CVC_OK;
    CVC_TRY(ca_authority_load(session, issuer, &authority));
    CVC_TRY(ca_caller_holders(session, authority, &bound));
    for (size_t i = 0; i < bound.count && !holder; i++)
        holder = bound.items[i].peer_id ? bound.items[i].name : NULL;
    if (holder)
        CVC_TRY(find_sender(session, authority, holder, callback, &sender, &answer->deferred));
    if (!answer->deferred)
        return CVC_OK;
    CVC_TRY(db_begin(session->db));
    CVC_TRY(ca_outbox_answer(session, &sender, CVC_OK, NULL, &answer->certs));
    return db_commit(session->db);
}

cvc_result ca_queue_submit(ca_session *session, const char *issuer, cvc_bytes request,
                           const ca_callback *callback, ca_answer *answer)
{
    ca_issued issued;
    const ca_failure failure =
        ca_failure_save(ca_issue(session, issuer, request, &issued, &answer->certs));
    if (failure.outcome == CVC_OK)
        return defer_if_wanted(session, issuer, cvc_ref_holder(&issued.cert.body.chr).text,
                               callback, answer);
    if (failure.outcome != CVC_E_APPROVAL_REQUIRED)
        return ca_failure_restore(&failure);

    ca_act act;
    cvc_request parsed;
    db_request row = {0};
    CVC_TRY(cvc_request_parse(request, &parsed));
    CVC_TRY(ca_act_begin(&act, session, "request.queue", issuer, parsed.inner.body.chr.text));
    CVC_TRY(ca_act_end(&act, enqueue(&act, &parsed, callback, &row)));
    answer->deferred = row.sender.message_id != NULL;
    return answer->deferred
               ? CVC_OK
               : CVC_FAIL(failure.outcome,
                          "%s; it waits as request %" PRId64 ", so send it again later%s",
                          failure.reason, row.id,
                          callback->message_id ? ", since no such callback address is registered"
                                               : "");
}

cvc_result ca_queue_fetch(ca_session *session, const char *issuer, cvc_bytes reference,
                          const ca_callback *callback, ca_answer *answer)
{
    CVC_TRY(ca_fetch_certificates(session, issuer, reference, &answer->certs));
    return defer_if_wanted(session, issuer, NULL, callback, answer);
}

cvc_result ca_queue_find(ca_session *session, int64_t id, db_request *request)
{
    CVC_TRY(db_request_lock(session->db, &(db_request_filter){.id = id}, request));
    return request->id
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "there is no request %" PRId64 "; `cvpki request list` shows them", id);
}

static cvc_result find_open(ca_act *act, int64_t id, db_request *row)
{
    CVC_TRY(ca_queue_find(act->session, id, row));
    CVC_TRY(ca_act_at(act, row->authority));
    act->subject = row->chr;
    ca_act_note(act, "request %" PRId64, id);
    return ca_request_is(row, "waiting") || ca_request_is(row, "forwarded")
               ? CVC_OK
               : CVC_FAIL(CVC_E_INVALID, "the request %" PRId64 " is %s already", id, row->stage);
}

static cvc_result check_approval(ca_act *act, int64_t id, cvc_bytes fingerprint, db_request *row)
{
    CVC_TRY(find_open(act, id, row));
    if (ca_request_is(row, "forwarded"))
        return CVC_FAIL(CVC_E_INVALID, "the request %" PRId64 " is for another state to decide",
                        id);
    if (fingerprint.len > 0 && !cvc_bytes_equal(fingerprint, row->fingerprint))
        return CVC_FAIL(CVC_E_INVALID, "the key of request %" PRId64 " has another fingerprint",
                        id);
    return ca_request_check_authority(act->session, row);
}

cvc_result ca_queue_approve(ca_session *session, int64_t id, cvc_bytes fingerprint,
                            ca_issued *issued)
{
    ca_act act;
    db_request row = {0};
    CVC_TRY(ca_act_begin(&act, session, "request.approve", NULL, ""));
    CVC_TRY(ca_act_end(&act, check_approval(&act, id, fingerprint, &row)));
    *issued = (ca_issued){0};
    if (row.abroad_id)
        return ca_forward_approve(session, &row);
    return ca_issue(session, row.authority, row.encoded, issued, NULL);
}

static cvc_result reject(ca_act *act, int64_t id, const char *reason)
{
    db_request row;
    db_certificate signing;
    CVC_TRY(find_open(act, id, &row));
    ca_act_note(act, "reason: %s", reason);

    /* Another operator may have approved it a moment ago. */
    CVC_TRY(db_certificate_of_key(act->db, row.fingerprint, &signing));
    if (signing.id && signing.issuer_id == row.authority_id)
        CVC_TRY(ca_plan_abandon_key(act->session, signing.public_key, "its key was rejected"));
    CVC_TRY(ca_queue_settle(act->session, &row, CVC_E_POLICY, reason, NULL));
    return ca_requests_review(act, (db_request_filter){.fingerprint = row.fingerprint});
}

cvc_result ca_queue_reject(ca_session *session, int64_t id, const char *reason)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "request.reject", NULL, ""));
    return ca_act_end(&act, reject(&act, id, reason));
}
