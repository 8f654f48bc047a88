#include "core/dv_remote.h"

#include <string.h>

#include "config/policy.h"
#include "core/clock.h"
#include "core/follow.h"
#include "core/proposal.h"
#include "core/prospect.h"
#include "core/renewal.h"
#include "core/stops.h"
#include "core/suspension.h"
#include "core/terminal.h"
#include "core/trust.h"
#include "core/turn.h"

static cvc_result load_remote_branch(ca_act *act, const char *cvca, const ca_branch **branch)
{
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load_subordinate(act->session, act->authority, &dv));
    CVC_TRY(ca_authority_branch(dv, cvca, branch));
    act->subject = (*branch)->row.cvca;
    return (*branch)->row.remote
               ? CVC_OK
               : CVC_FAIL(CVC_E_INVALID, "%s, the CVCA of %s, runs in this installation",
                          act->subject, dv->row.name);
}

typedef struct {
    db_authority authority;
    db_branch branch;
    const ca_branch *seen; /* NULL for a new branch */
    cvc_cert parent;
    cvc_ref car;
    const db_key *outer; /* NULL for an initial request */
    cvc_ref chr;
    bool starts; /* at the first number of its style */
    db_key key;
} reservation;

static cvc_result record(ca_act *act, reservation *r)
{
    CVC_TRY(ca_key_request(act->session, &r->key, &r->car, r->outer, &r->key.request));
    if (!r->seen) {
        CVC_TRY(db_authority_lock(act->db, r->authority.name));
        CVC_TRY(db_authority_save(act->db, &r->authority));
        r->branch.authority_id = r->authority.id;
        CVC_TRY(db_branch_save(act->db, &r->branch));
    }
    r->key.branch_id = r->branch.id;
    ca_act_note(act, "%s request %s to %s", r->outer ? "successive" : "initial", r->chr.text,
                r->car.text);
    return ca_key_record(act, r->authority.name, r->seen, &r->key);
}

static cvc_result reserve(ca_act *act, reservation *r, cvc_request *request)
{
    hsm_key_spec spec;
    CVC_TRY(ca_hold_check(act->session));
    CVC_TRY(ca_key_spec_of(&r->parent.body.key, &spec));
    CVC_TRY(ca_key_pass_lost(act, &r->branch, false, r->starts, &r->chr));
    CVC_TRY(ca_key_generate(act, &spec, r->chr.text, &r->key));
    const cvc_result recorded = record(act, r);
    CVC_TRY(ca_key_discard_on_failure(act, r->key.token_id, recorded));
    return cvc_request_parse(r->key.request, request);
}

static cvc_result note_written(ca_act *act, const db_key *key)
{
    CVC_TRY(db_progress_save(act->db, key->id, DB_REQUEST_WRITTEN, NULL));
    return db_job_forget_failures(act->db, CA_JOB_RENEW, key->branch_id);
}

static cvc_result create(ca_act *act, const ca_dv_order *order, bool to_file, cvc_request *request)
{
    CVC_CERTS(known);
    reservation r = {.branch.cvca = order->parent, .starts = !order->numbering.first};
    CVC_TRY(ca_trust_load(act->session, order->parent, &known, &r.parent));
    const cvc_type type = r.parent.body.chat.type;
    const cvc_policy *policy = policy_default(type);
    if (order->policy)
        CVC_TRY(policy_find(order->policy, &policy));
    r.authority = (db_authority){
        0, order->name, false, cvc_type_name(type), policy->name, CVC_MASK_TAG_CONTEXT, false};
    const ca_branch *earlier = NULL;
    CVC_TRY(ca_dv_check_new_branch(act->session, order, &r.authority, &earlier));
    if (earlier)
        return CVC_FAIL(CVC_E_EXISTS, "%s is under %s already; `cvpki dv renew` gives its request",
                        order->name, order->parent);

    cvc_sequence first;
    CVC_TRY(ca_dv_numbering(order, policy, &r.branch, &first));
    CVC_TRY(cvc_ref_join(order->name, first.text, &r.chr));
    r.car = r.parent.body.chr;
    CVC_TRY(reserve(act, &r, request));
    return to_file ? note_written(act, &r.key) : CVC_OK;
}

cvc_result ca_dv_create_remote(ca_session *session, const ca_dv_order *order, bool to_file,
                               cvc_request *request)
{
    ca_act act;
    CA_TURN(turn);
    CVC_TRY(ca_turn_take(session, order->name, &turn));
    CVC_TRY(ca_act_begin(&act, session, "dv.create", order->name, order->parent));
    return ca_act_end(&act, create(&act, order, to_file, request));
}

/* By files nobody knows whether the request was granted. An issuer that has certified the key
 * answers the same key with that certificate, where it would refuse an initial request for another.
 * So the key stays until such a certificate would have expired. */
static bool needs_new_key(const ca_prospect *p, bool to_file)
{
    const cvc_body *own = &p->branch->cert.body;
    const int32_t age = ca_today() - cvc_date_from_time(p->progress.key_made);
    if (p->misfit || !to_file)
        return p->misfit || p->signer_expired;
    return p->branch->key && own->expiry < ca_today() && age > own->expiry - own->effective;
}

/* Keeps the key and its CHR, and makes the CAR and the outer signature what they should be today.
 */
static cvc_result bring_up_to_date(ca_act *act, reservation *r, cvc_request *request)
{
    r->key = *r->seen->pending;
    CVC_TRY(cvc_request_parse(r->key.request, request));
    const char *signer = cvc_request_authenticated(request) ? request->outer_car.text : "";
    if (cvc_ref_equal(&request->inner.body.car, &r->car) &&
        strcmp(signer, r->outer ? r->outer->chr : "") == 0)
        return CVC_OK;
    CVC_TRY(ca_hold_check(act->session));
    ca_act_note(act, "signed anew as %s request to %s", r->outer ? "a successive" : "an initial",
                r->car.text);
    CVC_TRY(db_commit(act->db));
    CVC_TRY(ca_key_request(act->session, &r->key, &r->car, r->outer, &r->key.request));
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_key_replace_request(act->db, r->key.id, r->key.request));
    return cvc_request_parse(r->key.request, request);
}

static cvc_result reserve_next(ca_act *act, reservation *r, cvc_request *request)
{
    if (r->seen->pending)
        ca_act_warn(act,
                    "a new request takes the place of %s, which is out of date; if that was "
                    "granted, its certificate can still be installed",
                    r->seen->pending->chr);
    CVC_TRY(ca_stops_warn_of_renewal(act, r->seen, &r->parent.body));
    r->authority = r->seen->authority->row;
    r->branch = r->seen->row;
    r->starts = !ca_branch_last_chr(r->seen);
    CVC_TRY(ca_key_next_chr(act, r->seen, &r->chr));
    return reserve(act, r, request);
}

static cvc_result current_request(ca_act *act, const char *cvca, ca_request_order order,
                                  cvc_request *request)
{
    CVC_CERTS(known);
    reservation r = {0};
    ca_prospect prospect;
    CVC_TRY(load_remote_branch(act, cvca, &r.seen));
    if (order.to_file)
        CVC_TRY(ca_branch_check_may_ask(act->session, r.seen));
    CVC_TRY(ca_branch_parent(act->session, r.seen, &known, &r.parent));
    CVC_TRY(ca_prospect_of(act->session, r.seen, &prospect));
    r.car = prospect.car;
    r.outer = prospect.may_sign && !order.initial ? r.seen->key : NULL;
    if (r.seen->pending)
        ca_act_note(act, "%s was waiting", r.seen->pending->chr);
    CVC_TRY(r.seen->pending && !needs_new_key(&prospect, order.to_file)
                ? bring_up_to_date(act, &r, request)
                : reserve_next(act, &r, request));
    return order.to_file ? note_written(act, &r.key) : CVC_OK;
}

cvc_result ca_dv_request(ca_session *session, const char *dv, const char *cvca,
                         ca_request_order order, cvc_request *request)
{
    ca_act act;
    CA_TURN(turn);
    CVC_TRY(ca_turn_take(session, dv, &turn));
    CVC_TRY(ca_act_begin(&act, session, "dv.request", dv, ""));
    return ca_act_end(&act, current_request(&act, cvca, order, request));
}

/* A request that was never answered may have been granted too, with the reply lost. */
static cvc_result confirm_drop(ca_act *act, const ca_branch *branch, bool restart)
{
    ca_prospect prospect;
    CVC_TRY(ca_prospect_of(act->session, branch, &prospect));
    const bool open = !ca_prospect_is_refused(&prospect);
    if (open)
        ca_act_warn(act,
                    "a certificate for %s may still arrive, and is of no use without its key; ask "
                    "the issuer's operator to reject that request, or if it was granted, to run "
                    "`cvpki holder reopen %s`",
                    branch->pending->chr, act->authority);
    return ca_need_second(act, "drop the request %s and destroy its key%s%s", branch->pending->chr,
                          open ? ", although its certificate may still arrive" : "",
                          restart ? ", and start again with an initial request" : "");
}

static cvc_result drop(ca_act *act, const char *cvca, bool restart)
{
    const ca_branch *branch = NULL;
    CVC_TRY(ca_hold_check(act->session));
    CVC_TRY(db_authority_lock(act->db, act->authority));
    CVC_TRY(load_remote_branch(act, cvca, &branch));
    if (!branch->pending && !restart)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no request waiting at %s", act->authority,
                        branch->row.cvca);
    if (branch->pending)
        CVC_TRY(confirm_drop(act, branch, restart));
    db_branch row = branch->row;
    row.restart = restart;
    if (restart)
        ca_act_note(act, "the next request is an initial one");
    CVC_TRY(db_branch_save(act->db, &row));
    return branch->pending ? ca_key_destroy(act, branch->pending) : CVC_OK;
}

cvc_result ca_dv_drop_request(ca_session *session, const char *dv, const char *cvca, bool restart)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.drop-request", dv, ""));
    return ca_act_end(&act, drop(&act, cvca, restart));
}

static cvc_result connect_to(ca_act *act, const char *cvca, const ca_peer_order *order)
{
    const ca_branch *branch = NULL;
    CVC_TRY(load_remote_branch(act, cvca, &branch));
    db_branch row = branch->row;
    row.peer_id = 0;
    if (order && ca_dialect_is_spoc(order->dialect))
        return CVC_FAIL(CVC_E_USAGE, "a DV speaks the dialect 1.4 or 1.1");
    ca_peer_order peer = order ? *order : (ca_peer_order){0};
    peer.is_dv = branch->authority->row.is_terminal;
    if (order)
        CVC_TRY(ca_peer_store(act, &peer, &row.peer_id));
    else
        ca_act_note(act, "by files");
    CVC_TRY(db_branch_save(act->db, &row));
    CVC_TRY(ca_follow_soon(act->session, row.cvca));
    return db_job_schedule(act->db, CA_JOB_RENEW, row.id, 0, 0, 0);
}

cvc_result ca_dv_connect(ca_session *session, const char *dv, const char *cvca,
                         const ca_peer_order *order)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.connect", dv, ""));
    return ca_act_end(&act, connect_to(&act, cvca, order));
}
