#include "core/forward.h"

#include <inttypes.h>
#include <string.h>

#include "core/clock.h"
#include "core/key.h"
#include "core/signer.h"
#include "core/state.h"
#include "core/suspension.h"
#include "core/trust.h"

typedef struct {
    ca_admission admission;
    db_state state;
    db_request earlier; /* for the same key */
    cvc_bytes outgoing;
    bool unchanged;
    bool waits; /* for an operator here */
} passage;

static cvc_result check_destination(ca_session *session, const char *foreign_car, passage *p)
{
    const cvc_body *body = &p->admission.request.inner.body;
    const char *cvca = NULL;
    const char *inner = NULL;
    foreign_car = foreign_car ? foreign_car : body->car.text;
    CVC_TRY(db_cvca_of_key(session->db, foreign_car, &cvca));
    CVC_TRY(db_cvca_of_key(session->db, body->car.text, &inner));
    if (cvca)
        CVC_TRY(db_state_find(session->db, 0, cvca, &p->state));
    if (!cvca || !p->state.id || strncmp(p->state.cvca, p->admission.issuer->row.name, 2) != 0)
        return CVC_FAIL(CVC_E_CAR_UNKNOWN,
                        "\"%s\" is no trusted key of a state that is registered here", foreign_car);
    if (!inner || strcmp(inner, cvca) != 0)
        return CVC_FAIL(CVC_E_CAR_UNKNOWN, "the inner CAR \"%s\" is no key of %s", body->car.text,
                        cvca);
    CVC_TRY(ca_state_check_active(&p->state));

    CVC_CERTS(known);
    cvc_cert newest;
    CVC_TRY(ca_trust_load(session, cvca, &known, &newest));
    if (newest.body.chat.type != p->admission.issuer->type)
        return CVC_FAIL(CVC_E_POLICY, "%s is a CVCA for another terminal type", cvca);
    /* One that has gone before may have been granted under the parameters of that time. */
    return p->earlier.id ? CVC_OK : cvc_key_match(&body->key, &newest.body.key);
}

/* Whether the same request was let go before, and nothing has taken that back. */
static bool was_let_go(const passage *p)
{
    const db_request *row = &p->earlier;
    return ca_request_is(row, "issued") ||
           ((ca_request_is(row, "forwarded") || ca_request_is(row, "refused")) &&
            row->enrolment == p->admission.holder.enrolment);
}

/* After a restart here, the DV's keys abroad are as much in doubt as those at home. The other state
 * would refuse an initial request unless it has restarted the DV too, so an operator decides. */
static cvc_result pass_on(ca_act *act, passage *p)
{
    const ca_caller *caller = &act->session->caller;
    const db_holder *holder = &p->admission.holder;
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(ca_holder_enrolment(act->session, holder, (cvc_bytes){0}, ca_today(), &enrolment,
                                &longest));
    p->unchanged = true;
    p->waits = ca_holder_awaits_approval(holder, enrolment) && !was_let_go(p) &&
               (!caller->is_operator || caller->is_system);
    ca_act_note(act, "successive request, %s",
                p->waits ? "which waits since its DV starts anew" : "passed on unchanged");
    return CVC_OK;
}

/* An outer signature that we cannot check is by a key certified abroad, and is for them to check.
 */
static cvc_result vouch(ca_act *act, passage *p)
{
    const ca_admission *a = &p->admission;
    const ca_branch *own = &a->issuer->branches[0];
    ca_outer_signer signer;
    const cvc_result verified =
        ca_outer_verify(act->session, a->issuer->type, &a->holder, &a->request, &signer);
    p->outgoing = a->request.encoded;
    if (verified == CVC_E_OUTER_SIGNATURE)
        return pass_on(act, p);
    CVC_TRY(verified);

    cvc_date today = 0;
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(ca_branch_check_certified(own));
    CVC_TRY(ca_signing_date(act->session, a->issuer->row.id, &today));
    CVC_TRY(ca_outer_check_current(&signer, &a->request, today));
    CVC_TRY(
        ca_holder_enrolment(act->session, &a->holder, (cvc_bytes){0}, today, &enrolment, &longest));
    if (enrolment != CA_ENROLMENT_ENROLLED)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s vouches only for a DV that holds a valid certificate from it",
                        own->row.cvca);
    /* A TLS client alone gets no certificate here, so it gets none abroad on our word either. */
    if (signer.by == CA_SIGNED_BY_NOBODY && !act->session->caller.is_operator) {
        p->waits = !was_let_go(p);
        p->outgoing = p->waits ? p->outgoing : p->earlier.encoded;
        return CVC_OK;
    }
    if (own->cert.body.expiry < today)
        return CVC_FAIL(CVC_E_ISSUER_EXPIRED, "%s has expired, and cannot countersign",
                        own->key->chr);
    ca_act_note(act, "initial request, countersigned by %s", own->key->chr);
    CVC_TRY(db_commit(act->db));
    CVC_TRY(ca_key_countersign(act->session, own->key, a->request.inner.encoded, &p->outgoing));
    return db_begin(act->db);
}

/* The keys of a DV of this installation are those in its token, and no others. */
static cvc_result check_own_key(ca_session *session, const ca_admission *a)
{
    db_authority local;
    const ca_authority *dv = NULL;
    CVC_TRY(db_authority_find(session->db, a->holder.name, &local));
    if (local.id)
        CVC_TRY(ca_authority_load(session, local.name, &dv));
    for (size_t i = 0; dv && i < dv->branch_count; i++) {
        if (dv->branches[i].pending &&
            cvc_bytes_equal(dv->branches[i].pending->request, a->request.encoded))
            return CVC_OK;
    }
    return dv ? CVC_FAIL(CVC_E_POLICY,
                         "%s is a DV of this installation, and this is not a request that it has "
                         "waiting",
                         local.name)
              : CVC_OK;
}

static cvc_result prepare(ca_act *act, cvc_bytes request, const char *foreign_car, passage *p)
{
    ca_admission *a = &p->admission;
    CVC_TRY(ca_authority_load_cvca(act->session, act->authority, &a->issuer));
    CVC_TRY(cvc_request_parse(request, &a->request));
    act->subject = a->request.inner.body.chr.text;
    CVC_TRY(ca_admit_holder(act, a));
    if (strncmp(a->holder.name, act->authority, 2) != 0)
        return CVC_FAIL(CVC_E_POLICY, "%s is a DV of another state", a->holder.name);
    CVC_TRY(cvc_request_verify_inner(&a->request));
    CVC_TRY(check_own_key(act->session, a));
    CVC_TRY(ca_queue_row(act->session, a->issuer, &a->request, &p->earlier));
    CVC_TRY(ca_queue_check_key(act->session, p->earlier.fingerprint));
    CVC_TRY(check_destination(act->session, foreign_car, p));
    ca_act_note(act, "for %s", p->state.country);
    return vouch(act, p);
}

cvc_result ca_forward_countersign(ca_session *session, const char *cvca, cvc_bytes request,
                                  cvc_bytes *result)
{
    ca_act act;
    passage p = {.admission.own = true};
    CVC_TRY(ca_act_begin(&act, session, "request.countersign", cvca, ""));
    CVC_TRY(ca_act_end(&act, prepare(&act, request, NULL, &p)));
    if (p.unchanged)
        return CVC_FAIL(CVC_E_INVALID,
                        "the outer signature of %s is not by a key that %s has certified; a "
                        "successive request goes abroad as it is",
                        p.admission.request.inner.body.chr.text, cvca);
    *result = p.outgoing;
    return CVC_OK;
}

static cvc_result accept(ca_act *act, const passage *p, const ca_callback *callback,
                         db_request *row)
{
    const db_holder *holder = &p->admission.holder;
    if (!p->state.peer_id)
        return CVC_FAIL(CVC_E_NETWORK, "%s has no SPOC address, and is reached by files",
                        p->state.country);
    CVC_TRY(ca_queue_row(act->session, p->admission.issuer, &p->admission.request, row));
    if (row->id && row->abroad_id != p->state.id)
        return CVC_FAIL(CVC_E_KEY_REUSED,
                        "this key was in a request to another CVCA; make a new one");
    if (ca_request_is(row, "issued"))
        return CVC_OK;
    CVC_TRY(ca_queue_check_key(act->session, row->fingerprint));
    row->stage = p->waits ? "waiting" : "forwarded";
    row->client = cvc_digest_bytes(&act->session->caller.fingerprint);
    row->detail = NULL;
    row->encoded = p->outgoing;
    row->abroad_id = p->state.id;
    row->enrolment = holder->enrolment;
    row->sender = (db_recipient){.holder_id = holder->id};
    CVC_TRY(ca_callback_accept(act->session, callback, holder->peer_id, &row->sender, NULL));
    CVC_TRY(db_request_save(act->db, row));
    return row->sender.message_id && !p->waits
               ? db_job_schedule(act->db, CA_JOB_FORWARD, row->id, 0, 0, 0)
               : CVC_OK;
}

cvc_result ca_forward(ca_session *session, const char *cvca, cvc_bytes request,
                      const char *foreign_car, const ca_callback *callback, ca_answer *answer)
{
    ca_act act;
    passage p = {.admission.own = true};
    db_request row = {0};
    CVC_TRY(ca_act_begin(&act, session, "request.forward", cvca, ""));
    const cvc_result prepared = prepare(&act, request, foreign_car, &p);
    CVC_TRY(ca_act_end(&act, prepared == CVC_OK ? accept(&act, &p, callback, &row) : prepared));
    answer->deferred = row.sender.message_id && !ca_request_is(&row, "issued");
    if (answer->deferred)
        return CVC_OK;
    if (p.waits && p.unchanged)
        return CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                        "until %s has a new certificate from %s, its requests need an operator's "
                        "approval; this one waits as request %" PRId64 ", so send it again later",
                        p.admission.holder.name, cvca, row.id);
    if (p.waits)
        return CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                        "without an outer signature by a key that %s has certified, it waits as "
                        "request %" PRId64 "; send it again later",
                        cvca, row.id);

    ca_failure refusal;
    CVC_TRY(ca_forward_relay(session, row.id, answer, &refusal));
    if (answer->deferred && !session->caller.is_operator)
        return CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                        "%s has the request, and has not decided yet; send it again later",
                        p.state.country);
    return ca_failure_restore(&refusal);
}

static cvc_result approve(ca_act *act, const db_request *seen, passage *p)
{
    db_request row;
    CVC_TRY(prepare(act, seen->encoded, NULL, p));
    CVC_TRY(ca_queue_find(act->session, seen->id, &row));
    if (!ca_request_is(&row, "waiting"))
        return CVC_FAIL(CVC_E_CONFLICT, "the request has just been decided");
    row.stage = "forwarded";
    row.encoded = p->outgoing;
    row.enrolment = p->admission.holder.enrolment;
    CVC_TRY(db_request_save(act->db, &row));
    return db_job_schedule(act->db, CA_JOB_FORWARD, row.id, 0, 0, 0);
}

cvc_result ca_forward_approve(ca_session *session, const db_request *request)
{
    ca_act act;
    passage p = {.admission.own = true};
    CVC_TRY(ca_act_begin(&act, session, "request.forward", request->authority, request->chr));
    return ca_act_end(&act, approve(&act, request, &p));
}
