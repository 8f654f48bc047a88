#include "core/renewal.h"

#include <string.h>

#include "core/clock.h"
#include "core/dv_remote.h"
#include "core/forward.h"
#include "core/prospect.h"
#include "core/state.h"
#include "core/suspension.h"
#include "core/terminal.h"
#include "core/turn.h"
#include "support/text.h"

enum {
    FIRST_PAUSE = 5,
};

/* Nobody else can work it out, since a key's ID in the token is random. */
static cvc_result message_id_of(const db_key *key, cvc_hex_string *id)
{
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, key->token_id, &digest));
    *id = cvc_hex_format((cvc_bytes){cvc_digest_bytes(&digest).data, 16});
    return CVC_OK;
}

static cvc_result look_at(ca_session *session, const char *name, const char *cvca, ca_prospect *p)
{
    const ca_authority *authority = NULL;
    const ca_branch *branch = NULL;
    CVC_TRY(ca_authority_load(session, name, &authority));
    CVC_TRY(ca_authority_branch(authority, cvca, &branch));
    return ca_prospect_of(session, branch, p);
}

static cvc_result look_again(ca_session *session, ca_prospect *p)
{
    return look_at(session, p->branch->authority->row.name, p->branch->row.cvca, p);
}

static cvc_result follow_links(ca_session *session, const ca_branch *branch, const ca_route *r)
{
    CA_PEER(peer);
    CA_ANSWER(answer);
    cvc_cert none;
    db_state state;
    bool news = false;
    CVC_TRY(db_state_find(session->db, 0, branch->row.cvca, &state));
    if (!r->peer_id || state.suspended)
        return CVC_OK;
    CVC_TRY(ca_peer_open(session, r->peer_id, &peer));
    CVC_TRY(ca_transport_of(session)->ask(&peer, &(ca_question){0}, &answer));
    CVC_TRY(ca_branch_has_news(session, branch, &answer.certs, &news));
    return news ? ca_dv_install(session, branch->authority->row.name, &answer.certs, &none)
                : CVC_OK;
}

static cvc_result ask(ca_session *session, const ca_route *r, const db_key *key, ca_answer *answer)
{
    cvc_request request;
    CVC_TRY(cvc_request_parse(key->request, &request));
    const char *car = request.inner.body.car.text;
    if (r->local_home)
        return ca_forward(session, r->local_home, request.encoded, car, &(ca_callback){0}, answer);
    CA_PEER(peer);
    cvc_hex_string id;
    CVC_TRY(message_id_of(key, &id));
    CVC_TRY(db_key_answer_clear(session->db, key->id));
    CVC_TRY(ca_peer_open(session, r->peer_id, &peer));
    /* The home CVCA vouches at once for what the key that it certified has signed. */
    cvc_bytes encoded = request.encoded;
    if (r->foreign && r->home_key && !cvc_request_authenticated(&request))
        CVC_TRY(ca_key_countersign(session, r->home_key, request.encoded, &encoded));
    const ca_question question = {encoded, r->foreign ? car : NULL,
                                  peer.row.callback_url ? id.text : NULL};
    CVC_TRY(ca_transport_of(session)->ask(&peer, &question, answer));
    return answer->deferred ? db_key_answer_save(session->db, key->id, NULL) : CVC_OK;
}

static db_progress_stage stage_after(cvc_result outcome)
{
    return outcome == CVC_OK || outcome == CVC_E_APPROVAL_REQUIRED ? DB_REQUEST_WAITING
           : outcome == CVC_E_OUTER_SIGNATURE                      ? DB_REQUEST_SIGNER_REFUSED
                                                                   : DB_REQUEST_REFUSED;
}

static bool is_answer(cvc_result outcome)
{
    const cvc_class kind = cvc_result_class(outcome);
    return kind != CVC_CLASS_UNAVAILABLE && kind != CVC_CLASS_INTERNAL;
}

/* Passes the outcome on. A promise does not replace a refusal by callback that has overtaken it. */
static cvc_result note_answer(ca_session *session, const db_key *key, cvc_result outcome)
{
    const ca_failure answer = ca_failure_save(outcome);
    const db_progress_stage stage = stage_after(outcome);
    db_key_answer callback;
    if (!is_answer(outcome))
        return outcome;
    CVC_TRY(db_key_answer_find(session->db, key->id, &callback));
    if (!callback.refusal)
        CVC_TRY(db_progress_save(session->db, key->id, stage,
                                 outcome == CVC_OK ? NULL : answer.reason));
    if (stage == DB_REQUEST_WAITING)
        CVC_TRY(db_job_forget_failures(session->db, CA_JOB_RENEW, key->branch_id));
    return ca_failure_restore(&answer);
}

static cvc_result send_pending(ca_session *session, const ca_branch *branch, const ca_route *r,
                               cvc_cert *installed)
{
    const char *dv = branch->authority->row.name;
    const char *chr = branch->pending->chr;
    CA_ANSWER(answer);
    const cvc_result allowed = ca_branch_check_may_ask(session, branch);
    const cvc_result asked =
        allowed == CVC_OK ? ask(session, r, branch->pending, &answer) : allowed;
    if (asked != CVC_OK || answer.deferred)
        CVC_TRY_ABOUT(chr, note_answer(session, branch->pending, asked));
    if (answer.deferred)
        return CVC_OK;

    const ca_failure failure =
        ca_failure_save(ca_dv_install(session, dv, &answer.certs, installed));
    if (failure.outcome == CVC_E_EXPIRED) {
        CVC_TRY(
            db_progress_save(session->db, branch->pending->id, DB_REQUEST_REFUSED, failure.reason));
        CVC_TRY(ca_dv_drop_request(session, dv, branch->row.cvca, branch->row.restart));
    }
    CVC_TRY(ca_failure_restore(&failure));
    ca_prospect now;
    CVC_TRY(look_at(session, dv, branch->row.cvca, &now));
    const db_key *key = ca_branch_key(now.branch, chr);
    return key && key == now.branch->key
               ? ca_key_cert(key, installed)
               : CVC_FAIL(CVC_E_NETWORK, "the answer of %s holds no certificate for %s",
                          branch->row.cvca, chr);
}

/* An issuer refuses the outer signature after a suspension, and then takes an initial request. */
static bool wants_initial(const ca_prospect *p)
{
    return p->progress.stage == DB_REQUEST_SIGNER_REFUSED && p->authenticated;
}

static bool can_be_mended(const ca_prospect *p)
{
    return ca_prospect_is_refused(p) &&
           (wants_initial(p) || p->misfit || p->misaddressed || p->signer_expired);
}

static cvc_result send_current(ca_session *session, ca_prospect *p, bool initial,
                               cvc_cert *installed)
{
    cvc_request request;
    const cvc_result made =
        ca_dv_request(session, p->branch->authority->row.name, p->branch->row.cvca,
                      (ca_request_order){.initial = initial}, &request);

    /* A request that the server made at the same moment is as good as ours. */
    CVC_TRY(made == CVC_E_CONFLICT ? CVC_OK : made);
    CVC_TRY(look_again(session, p));
    if (!p->branch->pending)
        return CVC_FAIL(CVC_E_CONFLICT, "another command dealt with the request at the same time");
    return send_pending(session, p->branch, &p->route, installed);
}

/* A request that looks outdated may have been granted, with the reply lost. So it is changed only
 * once it has been refused. */
static cvc_result send_request(ca_session *session, ca_prospect *p, bool initial,
                               cvc_cert *installed)
{
    *installed = (cvc_cert){0};
    const ca_failure first =
        ca_failure_save(p->branch->pending && !ca_prospect_is_refused(p) && !initial
                            ? send_pending(session, p->branch, &p->route, installed)
                            : send_current(session, p, initial || wants_initial(p), installed));
    if (!is_answer(first.outcome) || stage_after(first.outcome) == DB_REQUEST_WAITING)
        return ca_failure_restore(&first);
    CVC_TRY(look_again(session, p));
    const bool answer_expired = first.outcome == CVC_E_EXPIRED && !p->branch->pending;
    return answer_expired || can_be_mended(p)
               ? send_current(session, p, initial || wants_initial(p), installed)
               : ca_failure_restore(&first);
}

cvc_result ca_renewal_send(ca_session *session, const ca_branch *branch, bool initial,
                           cvc_cert *installed)
{
    CA_TURN(turn);
    ca_prospect p;
    CVC_TRY(ca_allow(session, "dv.renew", branch->authority->row.name));
    CVC_TRY(ca_turn_take(session, branch->authority->row.name, &turn));
    CVC_TRY(ca_prospect_of(session, branch, &p));
    if (follow_links(session, branch, &p.route) != CVC_OK)
        ca_warn(session, "no news from %s: %s", branch->row.cvca, cvc_reason());
    CVC_TRY(look_again(session, &p));
    if (!ca_branch_renewed_since(p.branch, branch))
        return send_request(session, &p, initial, installed);
    *installed = p.branch->cert;
    return CVC_OK;
}

/* An issuer that makes no callback is asked again after as long as the request has waited. */
static cvc_result await_approval(ca_session *session, const db_job *job, ca_prospect *p)
{
    CVC_TRY(look_again(session, p));
    const int64_t pause = FIRST_PAUSE + ca_now() - p->progress.since;
    return pause >= FIRST_PAUSE && pause < ca_settings(session->ca)->schedule.check_seconds
               ? db_job_run_again(session->db, job, pause)
               : CVC_OK;
}

static cvc_result renew_remote(ca_session *session, const db_job *job, ca_prospect *p)
{
    db_key_answer earlier = {0};
    cvc_cert installed;
    const ca_failure followed = ca_failure_save(follow_links(session, p->branch, &p->route));
    CVC_TRY(look_again(session, p));
    if (followed.outcome != CVC_OK && !p->issuer_key.text[0])
        return ca_failure_restore(&followed);
    if (p->branch->pending && !can_be_mended(p))
        CVC_TRY(db_key_answer_find(session->db, p->branch->pending->id, &earlier));
    if (earlier.recent && earlier.refusal)
        return CVC_FAIL(CVC_E_PEER_REFUSED, "%s: %s", p->branch->pending->chr, earlier.refusal);
    if (ca_prospect_is_due(ca_settings(session->ca), p) && !earlier.recent) {
        const cvc_result sent = send_request(session, p, false, &installed);
        CVC_TRY(sent == CVC_E_APPROVAL_REQUIRED ? await_approval(session, job, p) : sent);
    }
    return ca_failure_restore(&followed);
}

/* Once the request is written out, the job waits for a person. */
static cvc_result renew_by_files(ca_session *session, const ca_prospect *p)
{
    const bool needed = !p->branch->key || !cvc_ref_equal(&p->reached, &p->newest) ||
                        ca_prospect_is_late(ca_settings(session->ca), p);
    if (!needed || p->put_off || p->progress.stage == DB_REQUEST_WRITTEN)
        return CVC_OK;
    return CVC_FAIL(
        CVC_E_NOT_FOUND,
        "it needs a certificate under %s, and has no route to its issuer; `cvpki "
        "status` says how to go on by files, and `cvpki %s connect` gives it an address",
        p->branch->row.cvca, db_authority_kind(&p->branch->authority->row));
}

/* What only an operator of the CVCA can clear away is an item of `status`, and no failure. */
static cvc_result renew_here(ca_session *session, const ca_prospect *p)
{
    ca_restraint restraint;
    cvc_cert cert;
    CVC_TRY(ca_branch_restraint(session, p->branch, &restraint));
    return restraint == CA_RESTRAINT_NONE && p->gains &&
                   ca_prospect_is_due(ca_settings(session->ca), p)
               ? ca_dv_renew(session, p->branch->authority->row.name, p->branch->row.cvca, &cert)
               : CVC_OK;
}

static cvc_result name_branch(ca_session *session, const db_job *job, const char **name,
                              const char **cvca)
{
    db_branch row;
    CVC_TRY(db_branch_find(session->db, job->subject, &row));
    *cvca = row.cvca;
    return db_authority_name(session->db, row.authority_id, name);
}

cvc_result ca_renewal_run(ca_session *session, const db_job *job)
{
    CA_TURN(turn);
    const char *name = NULL;
    const char *cvca = NULL;
    ca_prospect p;
    if (ca_settings(session->ca)->schedule.lead_days == 0)
        return CVC_OK;
    CVC_TRY(name_branch(session, job, &name, &cvca));
    CVC_TRY(ca_turn_take(session, name, &turn));
    CVC_TRY(look_at(session, name, cvca, &p));
    if (p.branch->row.closed)
        return CVC_OK;
    CVC_TRY_ABOUT(name, !p.branch->row.remote ? renew_here(session, &p)
                        : p.route.by_files    ? renew_by_files(session, &p)
                                              : renew_remote(session, job, &p));
    return CVC_OK;
}

cvc_result ca_renewal_awaits_person(ca_session *session, const db_job *job, bool *awaits)
{
    const char *name = NULL;
    const char *cvca = NULL;
    ca_prospect p;
    CVC_TRY(name_branch(session, job, &name, &cvca));
    CVC_TRY(look_at(session, name, cvca, &p));
    *awaits = p.branch->row.closed || p.route.by_files || ca_prospect_is_refused(&p);
    return CVC_OK;
}

/* `key` is the one that the message ID names, or NULL. */
static cvc_result find_addressee(ca_act *act, const char *message_id, const db_key **key)
{
    const ca_authority *dv = NULL;
    bool allowed = false;
    *key = NULL;
    CVC_TRY(ca_authority_load_subordinate(act->session, act->authority, &dv));
    for (const ca_branch *branch = dv->branches; branch < dv->branches + dv->branch_count;
         branch++) {
        ca_route r;
        db_state state = {0};
        bool is_caller = false;
        CVC_TRY(ca_route_find(act->session, branch, &r));
        CVC_TRY(ca_peer_is_caller(act->session, r.peer_id, &is_caller));
        if (is_caller && !r.foreign)
            CVC_TRY(db_state_find(act->db, 0, branch->row.cvca, &state));
        CVC_TRY(ca_state_check_active(&state));
        allowed = allowed || is_caller;
        for (size_t i = 0; is_caller && message_id && i < branch->keys.count; i++) {
            cvc_hex_string id;
            CVC_TRY(message_id_of(&branch->keys.items[i], &id));
            if (strcmp(id.text, message_id) == 0 && (ca_key_is_requested(&branch->keys.items[i]) ||
                                                     branch->keys.items[i].certificate.len > 0))
                *key = &branch->keys.items[i];
        }
    }
    if (!allowed)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "this TLS certificate is not that of a CVCA that %s is connected to",
                        dv->row.name);
    return *key || !message_id
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND, "no request of %s with this message ID is waiting",
                          dv->row.name);
}

static cvc_result receive(ca_act *act, const ca_delivery *delivery)
{
    const db_key *key = NULL;
    CVC_TRY(find_addressee(act, delivery->message_id, &key));
    act->subject = key ? key->chr : "";
    if (delivery->outcome != CVC_OK) {
        ca_act_note(act, "%s", delivery->detail);
        if (!key || key->certificate.len > 0)
            return CVC_OK;
        CVC_TRY(db_key_answer_save(act->db, key->id, delivery->detail));
        CVC_TRY(
            db_progress_save(act->db, key->id, stage_after(delivery->outcome), delivery->detail));
        return db_job_schedule(act->db, CA_JOB_RENEW, key->branch_id, 0, 0, 0);
    }
    cvc_cert installed;
    CVC_TRY(ca_dv_take(act, delivery->certs, &installed));
    return !key || key->certificate.len > 0 || installed.encoded.len > 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_INVALID, "none of these certificates is for %s", key->chr);
}

cvc_result ca_renewal_receive(ca_session *session, const char *dv, const ca_delivery *delivery)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.receive", dv, ""));
    return ca_act_end(&act, receive(&act, delivery));
}
