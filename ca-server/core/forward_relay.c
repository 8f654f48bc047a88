/* Sending a request abroad once it has been let go, and taking in the answer. */
#include "core/forward.h"

#include <inttypes.h>
#include <string.h>

#include <cvc/chain.h>

#include "core/renewal.h"
#include "core/state.h"
#include "core/withdrawal.h"

static cvc_result check_answer(ca_act *act, const db_state *state, const db_request *request,
                               const cvc_certs *certs)
{
    const ca_authority *home = NULL;
    CVC_CERTS(trusted);
    CVC_TRY(ca_authority_load(act->session, request->authority, &home));
    CVC_TRY(ca_state_take_certificates(act, state, certs));
    CVC_TRY(ca_state_certificates(act->session, state->country, home->type, &trusted));
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        cvc_digest digest;
        CVC_CHAIN(chain);
        CVC_TRY(cvc_key_fingerprint(&cert->body.key, &digest));
        if (strcmp(cert->body.chr.text, request->chr) == 0 &&
            cvc_bytes_equal(cvc_digest_bytes(&digest), request->fingerprint))
            return cvc_chain_build(&trusted, &trusted, cert, CVC_ANY_DATE, &chain);
    }
    return CVC_FAIL(CVC_E_INVALID, "the answer of %s holds no certificate for the key of %s",
                    state->country, request->chr);
}

/* The other state may not certify a key twice, so its answer is kept for the day that the request
 * is let go again. */
static cvc_result hold_answer(ca_act *act, const db_state *state, db_request *request,
                              const cvc_certs *certs)
{
    CVC_BUF(detail);
    ca_act_note(act, "the certificate is not passed on, since the request is %s", request->stage);
    if (request->answer.len > 0 || state->suspended)
        return CVC_OK;
    CVC_TRY(check_answer(act, state, request, certs));
    CVC_TRY(ca_certs_pack(act->session, certs, &request->answer));
    cvc_buf_printf(&detail, "%s%s%s has certified the key all the same, which is not passed on",
                   request->detail, request->detail[0] ? "; " : "", state->country);
    CVC_TRY(ca_keep_text(act->session, &detail, &request->detail));
    return db_request_save(act->db, request);
}

cvc_result ca_forward_settle(ca_act *act, db_request *request, const ca_delivery *delivery)
{
    db_state state;
    const bool issued = delivery->outcome == CVC_OK;
    act->subject = request->chr;
    ca_act_note(act, "request %" PRId64 " %s", request->id,
                issued ? "is answered" : delivery->detail);
    CVC_TRY(ca_request_review(act->session, request));
    CVC_TRY(db_state_find(act->db, request->abroad_id, NULL, &state));
    if (!ca_request_is(request, "forwarded") && !(ca_request_is(request, "refused") && issued))
        return issued && !ca_request_is(request, "issued")
                   ? hold_answer(act, &state, request, delivery->certs)
                   : CVC_OK;
    if (issued)
        CVC_TRY(check_answer(act, &state, request, delivery->certs));

    /* A DV of this installation has no callback, and asks again. */
    cvc_request parsed;
    const char *cvca = NULL;
    CVC_TRY(cvc_request_parse(request->encoded, &parsed));
    CVC_TRY(db_cvca_of_key(act->db, parsed.inner.body.car.text, &cvca));
    if (request->sent_lately && issued)
        CVC_TRY(db_job_wake_branches(act->db, CA_JOB_RENEW, cvca));
    return ca_queue_settle(act->session, request, delivery->outcome,
                           issued ? NULL : delivery->detail, issued ? delivery->certs : NULL);
}

static cvc_result record_answer(ca_act *act, const ca_delivery *delivery, db_request *row)
{
    CVC_TRY(ca_queue_find(act->session, row->id, row));
    return ca_forward_settle(act, row, delivery);
}

static cvc_result ask_abroad(ca_session *session, const db_request *row, ca_answer *answer,
                             ca_failure *refusal)
{
    CA_PEER(peer);
    if (row->answer.len > 0)
        return ca_certs_unpack(row->answer, &answer->certs);
    CVC_TRY(ca_state_open(session, row->abroad_id, &peer));
    const cvc_result result = ca_transport_of(session)->ask(
        &peer, &(ca_question){row->encoded, NULL, row->abroad_name}, answer);
    if (cvc_result_class(result) == CVC_CLASS_UNAVAILABLE || result == CVC_E_INTERNAL)
        return result;
    *refusal = ca_failure_save(result);
    return CVC_OK;
}

cvc_result ca_forward_relay(ca_session *session, int64_t id, ca_answer *answer, ca_failure *refusal)
{
    db_request row;
    *refusal = ca_failure_save(CVC_OK);
    CVC_TRY(db_begin(session->db));
    CVC_TRY(ca_queue_find(session, id, &row));
    CVC_TRY(ca_request_review(session, &row));
    CVC_TRY(db_commit(session->db));
    if (ca_request_is(&row, "issued"))
        return ca_certs_unpack(row.answer, &answer->certs);

    if (ca_request_is(&row, "forwarded")) {
        answer->deferred = row.sent_lately;
        if (row.sent_lately)
            return CVC_OK;
        CVC_TRY(ask_abroad(session, &row, answer, refusal));
        if (answer->deferred)
            return db_request_mark_sent(session->db, id);
        const ca_delivery delivery = {
            .outcome = refusal->outcome, .detail = refusal->reason, .certs = &answer->certs};
        ca_act act;
        CVC_TRY(ca_act_begin(&act, session, "request.answer", row.authority, row.chr));
        CVC_TRY(ca_act_end(&act, record_answer(&act, &delivery, &row)));
    }
    if (refusal->outcome == CVC_OK && !ca_request_is(&row, "issued")) {
        cvc_certs_free(&answer->certs);
        *refusal = ca_failure_save(
            CVC_FAIL(CVC_E_POLICY, "request %" PRId64 " is %s: %s", id, row.stage, row.detail));
    }
    return CVC_OK;
}

cvc_result ca_forward_run(ca_session *session, const db_job *job)
{
    CA_ANSWER(answer);
    ca_failure refusal;
    return ca_forward_relay(session, job->subject, &answer, &refusal);
}
