#include "core/dv_remote.h"

#include <string.h>

#include <cvc/chain.h>

#include "config/policy.h"
#include "core/clock.h"
#include "core/follow.h"
#include "core/outbox.h"
#include "core/proposal.h"
#include "core/renewal.h"
#include "core/terminal.h"
#include "core/trust.h"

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
    cvc_ref chr;
    bool starts; /* at the first number of its style */
    db_key key;
} reservation;

static cvc_result record(ca_act *act, reservation *r)
{
    const bool successive =
        r->seen && r->seen->key && r->seen->cert.body.expiry >= ca_today() && !r->branch.restart;
    CVC_TRY(ca_key_request(act->session, &r->key, &r->parent.body.chr,
                           successive ? r->seen->key : NULL, &r->key.request));
    if (!r->seen) {
        CVC_TRY(db_authority_lock(act->db, r->authority.name));
        CVC_TRY(db_authority_save(act->db, &r->authority));
        r->branch.authority_id = r->authority.id;
        CVC_TRY(db_branch_save(act->db, &r->branch));
    }
    r->key.branch_id = r->branch.id;
    ca_act_note(act, "%s request %s to %s", successive ? "successive" : "initial", r->chr.text,
                r->parent.body.chr.text);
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

static cvc_result create(ca_act *act, const ca_dv_order *order, cvc_request *request)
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
    return reserve(act, &r, request);
}

cvc_result ca_dv_create_remote(ca_session *session, const ca_dv_order *order, cvc_request *request)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.create", order->name, order->parent));
    return ca_act_end(&act, create(&act, order, request));
}

/* Not once the CVCA has changed its parameters, or the outer signer has expired. */
static bool can_succeed(const ca_branch *branch, const cvc_cert *parent, const cvc_request *request)
{
    return cvc_key_match(&request->inner.body.key, &parent->body.key) == CVC_OK &&
           (!cvc_request_authenticated(request) || branch->cert.body.expiry >= ca_today());
}

static cvc_result current_request(ca_act *act, const char *cvca, cvc_request *request)
{
    CVC_CERTS(known);
    reservation r = {0};
    CVC_TRY(load_remote_branch(act, cvca, &r.seen));
    CVC_TRY(ca_branch_parent(act->session, r.seen, &known, &r.parent));
    if (r.seen->pending) {
        CVC_TRY(cvc_request_parse(r.seen->pending->request, request));
        ca_act_note(act, "%s was waiting", r.seen->pending->chr);
        if (can_succeed(r.seen, &r.parent, request))
            return CVC_OK;
        ca_act_warn(act, "%s can no longer be granted, and a new request takes its place",
                    r.seen->pending->chr);
    }
    r.authority = r.seen->authority->row;
    r.branch = r.seen->row;
    r.starts = !ca_branch_last_chr(r.seen);
    CVC_TRY(ca_key_next_chr(act, r.seen, &r.chr));
    return reserve(act, &r, request);
}

cvc_result ca_dv_request(ca_session *session, const char *dv, const char *cvca,
                         cvc_request *request)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.request", dv, ""));
    return ca_act_end(&act, current_request(&act, cvca, request));
}

static cvc_result check_certificate(ca_act *act, const ca_branch *branch, const db_key *key,
                                    const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    CVC_CERTS(trusted);
    CVC_CHAIN(chain);
    cvc_cert parent;
    CVC_TRY(ca_branch_parent(act->session, branch, &trusted, &parent));

    /* Links that came out of order, or have no parameters, are reached from the first. */
    const cvc_certs first = {trusted.items, 1};
    CVC_TRY(cvc_chain_build(&first, &trusted, cert, ca_today(), &chain));
    const bool is_terminal = branch->authority->row.is_terminal;
    if (!(is_terminal ? body->chat.role == CVC_ROLE_TERMINAL : cvc_role_is_dv(body->chat.role)) ||
        body->chat.type != branch->authority->type)
        return CVC_FAIL(CVC_E_INVALID, "%s is not the certificate of a %s for %ss", body->chr.text,
                        is_terminal ? "terminal" : "DV", cvc_type_title(branch->authority->type));

    cvc_key ours;
    cvc_digest fingerprints[2];
    const cvc_key *certified = &chain.certs[chain.count - 1].body.key;
    CVC_TRY(cvc_key_parse(key->public_key, &ours));
    CVC_TRY(cvc_key_fingerprint(&ours, &fingerprints[0]));
    CVC_TRY(cvc_key_fingerprint(certified, &fingerprints[1]));
    if (!cvc_bytes_equal(cvc_digest_bytes(&fingerprints[0]), cvc_digest_bytes(&fingerprints[1])) ||
        !cvc_bytes_equal(cvc_bytes_minimal(ours.exponent), cvc_bytes_minimal(certified->exponent)))
        return CVC_FAIL(CVC_E_INVALID, "%s certifies another key than the one that was requested",
                        body->chr.text);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_match(certified, &ours));
    CVC_TRY_ABOUT(body->chr.text, cvc_key_match(&ours, &chain.certs[chain.count - 2].body.key));
    return CVC_OK;
}

static cvc_result install_in_branch(ca_act *act, const ca_branch *branch, const cvc_certs *certs,
                                    cvc_cert *installed)
{
    CVC_TRY(ca_branch_take_news(act, branch, certs));
    for (const cvc_cert *cert = certs->items; branch->pending && cert < certs->items + certs->count;
         cert++) {
        const char *cvca = NULL;
        if (strcmp(cert->body.chr.text, branch->pending->chr) != 0)
            continue;

        /* Under two CVCAs a DV may have one CHR twice. */
        CVC_TRY(db_cvca_of_key(act->db, cert->body.car.text, &cvca));
        if (branch->authority->branch_count > 1 && cvca && strcmp(cvca, branch->row.cvca) != 0)
            continue;
        CVC_TRY(check_certificate(act, branch, branch->pending, cert));
        ca_act_note(act, "%s from %s, valid %s to %s", cert->body.chr.text, cert->body.car.text,
                    cvc_date_format(cert->body.effective).text,
                    cvc_date_format(cert->body.expiry).text);
        *installed = *cert;
        db_branch row = branch->row;
        row.restart = false;
        CVC_TRY(db_branch_save(act->db, &row));
        CVC_TRY(db_key_certify(act->db, branch->pending->id, cert->encoded));
        return ca_outbox_announce(act->session, branch->authority->row.name);
    }
    return CVC_OK;
}

cvc_result ca_dv_take(ca_act *act, const cvc_certs *certs, cvc_cert *installed)
{
    const ca_authority *dv = NULL;
    *installed = (cvc_cert){0};
    CVC_TRY(db_authority_lock(act->db, act->authority));
    CVC_TRY(ca_authority_load_subordinate(act->session, act->authority, &dv));
    for (const ca_branch *branch = dv->branches; branch < dv->branches + dv->branch_count;
         branch++) {
        if (branch->row.remote)
            CVC_TRY(install_in_branch(act, branch, certs, installed));
    }
    return CVC_OK;
}

cvc_result ca_dv_install(ca_session *session, const char *dv, const cvc_certs *certs,
                         cvc_cert *installed)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.install", dv, dv));
    return ca_act_end(&act, ca_dv_take(&act, certs, installed));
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
        CVC_TRY(ca_need_second(act, "drop the request %s and destroy its key%s",
                               branch->pending->chr,
                               restart ? ", and start again with an initial request" : ""));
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
