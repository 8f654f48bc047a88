#include "core/renewal.h"

#include <string.h>

#include "core/clock.h"
#include "core/dv_remote.h"
#include "core/forward.h"
#include "core/health.h"
#include "core/state.h"
#include "core/terminal.h"
#include "support/text.h"

/* A branch asks its own peer. Without one, a foreign CVCA is asked through the DV's home CVCA, and
 * a terminal asks the DV of its other branches. */
typedef struct {
    int64_t peer_id;
    const char *local_home;
    bool foreign;
    const db_key *home_key;
} route;

static cvc_result find_route(ca_session *session, const ca_branch *branch, route *r)
{
    const ca_authority *dv = branch->authority;
    *r = (route){.peer_id = branch->row.peer_id};
    for (size_t i = 0; dv->row.is_terminal && !r->peer_id && i < dv->branch_count; i++)
        r->peer_id = dv->branches[i].row.peer_id;
    if (r->peer_id || dv->row.is_terminal || strncmp(branch->row.cvca, dv->row.name, 2) == 0)
        return CVC_OK;
    for (const ca_branch *home = dv->branches; home < dv->branches + dv->branch_count; home++) {
        if (strncmp(home->row.cvca, dv->row.name, 2) != 0)
            continue;
        db_state state;
        CVC_TRY(db_state_find(session->db, 0, branch->row.cvca, &state));
        *r = (route){home->row.peer_id, !home->row.remote && state.peer_id ? home->row.cvca : NULL,
                     true, home->key};
        break;
    }
    return CVC_OK;
}

cvc_result ca_renewal_can_send(ca_session *session, const ca_branch *branch, bool *can)
{
    route r;
    CVC_TRY(find_route(session, branch, &r));
    *can = r.peer_id || r.local_home;
    return CVC_OK;
}

/* Nobody else can work it out, since a key's ID in the token is random. */
static cvc_result message_id_of(const db_key *key, cvc_hex_string *id)
{
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, key->token_id, &digest));
    *id = cvc_hex_format((cvc_bytes){cvc_digest_bytes(&digest).data, 16});
    return CVC_OK;
}

static cvc_result reload(ca_session *session, const ca_branch **branch)
{
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load(session, (*branch)->authority->row.name, &dv));
    return ca_authority_branch(dv, (*branch)->row.cvca, branch);
}

static cvc_result follow_links(ca_session *session, const ca_branch *branch, const route *r)
{
    CA_PEER(peer);
    CA_ANSWER(answer);
    cvc_cert none;
    bool news = false;
    if (!r->peer_id)
        return CVC_OK;
    CVC_TRY(ca_peer_open(session, r->peer_id, &peer));
    CVC_TRY(ca_transport_of(session)->ask(&peer, &(ca_question){0}, &answer));
    CVC_TRY(ca_branch_has_news(session, branch, &answer.certs, &news));
    return news ? ca_dv_install(session, branch->authority->row.name, &answer.certs, &none)
                : CVC_OK;
}

static cvc_result ask(ca_session *session, const route *r, const db_key *key, ca_answer *answer)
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

static cvc_result send_pending(ca_session *session, const ca_branch *branch, const route *r,
                               cvc_cert *installed)
{
    const char *dv = branch->authority->row.name;
    const char *chr = branch->pending->chr;
    CA_ANSWER(answer);
    CVC_TRY_ABOUT(chr, ask(session, r, branch->pending, &answer));
    if (answer.deferred)
        return CVC_OK;

    const ca_failure failure =
        ca_failure_save(ca_dv_install(session, dv, &answer.certs, installed));
    if (failure.outcome == CVC_E_EXPIRED)
        CVC_TRY(ca_dv_drop_request(session, dv, branch->row.cvca, branch->row.restart));
    CVC_TRY(ca_failure_restore(&failure));
    CVC_TRY(reload(session, &branch));
    const db_key *key = ca_branch_key(branch, chr);
    return key && key == branch->key
               ? ca_key_cert(key, installed)
               : CVC_FAIL(CVC_E_NETWORK, "the answer of %s holds no certificate for %s",
                          branch->row.cvca, chr);
}

/* A request that looks outdated may have been granted, with the reply lost. So it makes way for a
 * new one only once it has been refused. */
static cvc_result send_request(ca_session *session, const ca_branch *branch, const route *r,
                               cvc_cert *installed)
{
    ca_failure refusal = {CVC_OK, ""};
    const int64_t sent = branch->pending ? branch->pending->id : 0;
    *installed = (cvc_cert){0};
    if (sent) {
        refusal = ca_failure_save(send_pending(session, branch, r, installed));
        if (refusal.outcome == CVC_OK || cvc_result_class(refusal.outcome) == CVC_CLASS_UNAVAILABLE)
            return ca_failure_restore(&refusal);
    }
    cvc_request request;
    const cvc_result made =
        ca_dv_request(session, branch->authority->row.name, branch->row.cvca, &request);

    /* A request that the server made at the same moment is as good as ours. */
    CVC_TRY(made == CVC_E_CONFLICT ? CVC_OK : made);
    CVC_TRY(reload(session, &branch));
    if (!branch->pending)
        return CVC_FAIL(CVC_E_CONFLICT, "another command dealt with the request at the same time");
    return branch->pending->id == sent ? ca_failure_restore(&refusal)
                                       : send_pending(session, branch, r, installed);
}

cvc_result ca_renewal_send(ca_session *session, const ca_branch *branch, cvc_cert *installed)
{
    route r;
    CVC_TRY(ca_allow(session, "dv.renew", branch->authority->row.name));
    CVC_TRY(find_route(session, branch, &r));
    if (follow_links(session, branch, &r) != CVC_OK)
        ca_warn(session, "no news from %s: %s", branch->row.cvca, cvc_reason());
    return send_request(session, branch, &r, installed);
}

/* A certificate that ends with the CVCA's cannot be bettered, and nor can one of today's. */
static cvc_result is_due(ca_session *session, const ca_branch *branch, bool *due)
{
    CVC_CERTS(known);
    cvc_cert parent;
    CVC_TRY(ca_branch_parent(session, branch, &known, &parent));
    const cvc_body *own = &branch->cert.body;
    const cvc_date today = ca_today();
    *due = branch->pending || (!branch->key ? branch->row.remote
                                            : !cvc_ref_equal(&own->car, &parent.body.chr) &&
                                                  own->effective <= parent.body.effective);
    *due =
        *due || (branch->key &&
                 today >= ca_renewal_date(ca_settings(session->ca), own->effective, own->expiry) &&
                 own->expiry < parent.body.expiry && own->effective < today);
    return CVC_OK;
}

static cvc_result renew_remote(ca_session *session, const ca_branch *branch)
{
    route r;
    bool due = false;
    db_key_answer earlier = {0};
    cvc_cert installed;
    CVC_TRY(find_route(session, branch, &r));
    if (!r.peer_id && !r.local_home)
        return CVC_OK;
    const ca_failure followed = ca_failure_save(follow_links(session, branch, &r));
    CVC_TRY(reload(session, &branch));
    const cvc_result judged = is_due(session, branch, &due);
    CVC_TRY(judged != CVC_OK && followed.outcome != CVC_OK ? ca_failure_restore(&followed)
                                                           : judged);
    if (branch->pending)
        CVC_TRY(db_key_answer_find(session->db, branch->pending->id, &earlier));
    if (earlier.recent && earlier.refusal)
        return CVC_FAIL(CVC_E_PEER_REFUSED, "%s: %s", branch->pending->chr, earlier.refusal);
    if (due && !earlier.recent)
        CVC_TRY(send_request(session, branch, &r, &installed));
    return ca_failure_restore(&followed);
}

cvc_result ca_renewal_run(ca_session *session, const db_job *job)
{
    db_branch row;
    const char *name = NULL;
    const ca_authority *dv = NULL;
    const ca_branch *branch = NULL;
    if (ca_settings(session->ca)->schedule.lead_days == 0)
        return CVC_OK;
    CVC_TRY(db_branch_find(session->db, job->subject, &row));
    CVC_TRY(db_authority_name(session->db, row.authority_id, &name));
    CVC_TRY(ca_authority_load(session, name, &dv));
    CVC_TRY(ca_authority_branch(dv, row.cvca, &branch));
    if (row.remote) {
        CVC_TRY_ABOUT(name, renew_remote(session, branch));
        return CVC_OK;
    }
    bool due = false;
    cvc_cert cert;
    CVC_TRY(is_due(session, branch, &due));
    if (due)
        CVC_TRY_ABOUT(name, ca_dv_renew(session, name, row.cvca, &cert));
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
        route r;
        bool is_caller = false;
        CVC_TRY(find_route(act->session, branch, &r));
        CVC_TRY(ca_peer_is_caller(act->session, r.peer_id, &is_caller));
        allowed = allowed || is_caller;
        for (size_t i = 0; is_caller && message_id && i < branch->keys.count; i++) {
            cvc_hex_string id;
            CVC_TRY(message_id_of(&branch->keys.items[i], &id));
            if (strcmp(id.text, message_id) == 0 && (&branch->keys.items[i] == branch->pending ||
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
