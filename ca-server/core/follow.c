#include "core/follow.h"

#include <string.h>

#include <cvc/input.h>
#include <openssl/x509v3.h>

#include "core/clock.h"
#include "core/copy.h"
#include "core/tls.h"
#include "support/x509.h"

static cvc_result import_delta(ca_session *session, const char *cvca, cvc_bytes added,
                               cvc_bytes removed)
{
    const cvc_source sources[] = {cvc_source_of_bytes(&added), cvc_source_of_bytes(&removed)};
    ca_list_change change;
    return ca_copy_import(session, cvca, CA_COPY_FETCHED, sources, CVC_COUNT(sources), &change);
}

static cvc_result download(ca_session *session, const ca_peer *peer, ca_list_answer *answer,
                           cvc_spool *spool)
{
    const struct ca_transport *transport = ca_transport_of(session);
    if (answer->url.len == 0)
        CVC_TRY(transport->get_list(peer, (cvc_bytes){0}, answer));
    if (answer->kind != CA_ANSWER_COMPLETE)
        return CVC_FAIL(CVC_E_NETWORK, "%s did not say where its complete list is", peer->row.url);
    CVC_TRY(cvc_spool_open(spool));
    return transport->download(peer, cvc_buf_text(&answer->url), spool);
}

/* Afterwards `answer` is of the kind CA_ANSWER_COMPLETE if the CVCA has said that it has no delta.
 */
static cvc_result fetch_delta(ca_session *session, const ca_peer *peer, int64_t list_id,
                              ca_list_answer *answer)
{
    db_revocation_list row;
    const int64_t asked_at = ca_now();
    CVC_TRY(db_revocation_list_find(session->db, NULL, list_id, false, &row));
    CVC_TRY(ca_transport_of(session)->get_list(peer, row.upstream_id, answer));
    if (answer->kind == CA_ANSWER_DELTA)
        CVC_TRY(import_delta(session, row.cvca, cvc_buf_bytes(&answer->added),
                             cvc_buf_bytes(&answer->removed)));
    if (answer->kind != CA_ANSWER_COMPLETE && row.upstream_id.len == 0)
        return CVC_FAIL(CVC_E_NETWORK, "%s did not give its complete list", peer->row.url);
    return answer->kind == CA_ANSWER_COMPLETE ? CVC_OK
                                              : ca_copy_confirm(session, list_id, asked_at);
}

/* Only a peer or a database that is away ends the fetch. */
static cvc_result forgive(ca_session *session, const char *cvca, const char *sequel,
                          cvc_result result)
{
    if (result == CVC_OK || cvc_result_class(result) == CVC_CLASS_UNAVAILABLE)
        return result;
    ca_warn(session, "no delta from %s, so %s: %s", cvca, sequel, cvc_reason());
    return CVC_OK;
}

static cvc_result fetch_from(ca_session *session, int64_t peer_id, const db_revocation_list *row)
{
    CA_PEER(peer);
    CA_LIST_ANSWER(answer);
    const int64_t began_at = ca_now();
    CVC_TRY(ca_peer_open(session, peer_id, &peer));
    if (row->upstream_id.len > 0) {
        const cvc_result result = fetch_delta(session, &peer, row->id, &answer);
        if (result == CVC_OK && answer.kind != CA_ANSWER_COMPLETE)
            return CVC_OK;
        CVC_TRY(forgive(session, row->cvca, "its complete list is fetched", result));
    }

    CVC_SPOOL(spool);
    ca_list_change change;
    CVC_TRY(download(session, &peer, &answer, &spool));
    const cvc_source source = cvc_spool_source(&spool);
    CVC_TRY(ca_copy_import(session, row->cvca, CA_COPY_FETCHED, &source, 1, &change));

    /* A provider may make its complete list only now and then (TR-03129-3 5.1.1). One that has no
     * deltas has nothing newer. */
    const cvc_result result = fetch_delta(session, &peer, row->id, &answer);
    if (result == CVC_OK && answer.kind == CA_ANSWER_COMPLETE)
        return ca_copy_confirm(session, row->id, began_at);
    return forgive(session, row->cvca, "the copy is only as new as its complete list", result);
}

cvc_result ca_follow_fetch(ca_session *session, const char *cvca, int64_t list_id)
{
    db_revocation_list row;
    db_followers followers = {0};
    ca_failure first = {CVC_OK, ""};
    CVC_TRY(db_revocation_list_find(session->db, cvca, list_id, false, &row));
    if (row.id && !row.former && row.token_id.len == 0)
        CVC_TRY(db_follower_list(session->db, row.cvca, &followers));
    for (const db_follower *one = followers.items; one < followers.items + followers.count; one++) {
        if (!one->peer_id)
            continue;
        const cvc_result result = fetch_from(session, one->peer_id, &row);
        if (result == CVC_OK || result == CVC_E_DATABASE)
            return result;
        if (first.outcome == CVC_OK)
            first = ca_failure_save(result);
    }
    return ca_failure_restore(&first);
}

cvc_result ca_follow_soon(ca_session *session, const char *cvca)
{
    db_revocation_list row;
    CVC_TRY(db_revocation_list_find(session->db, cvca, 0, false, &row));
    return row.id && row.token_id.len == 0
               ? db_job_schedule(session->db, CA_JOB_FOLLOW, row.id, 0, 0, 0)
               : CVC_OK;
}

/* `row` has the ID 0 if the sender's list is not followed here. */
static cvc_result accept_news(ca_act *act, const ca_list_news *news, db_revocation_list *row)
{
    const ca_authority *dv = NULL;
    bool allowed = false;
    CVC_TRY(ca_authority_load(act->session, act->authority, &dv));
    for (size_t i = 0; i < dv->branch_count && !row->id; i++) {
        bool is_caller = false;
        CVC_TRY(ca_peer_is_caller(act->session, dv->branches[i].row.peer_id, &is_caller));
        if (is_caller)
            CVC_TRY(db_revocation_list_find(act->db, dv->branches[i].row.cvca, 0, false, row));
        allowed = allowed || is_caller;
    }
    CVC_TRY(ca_list_news_accept(act, news, allowed));
    if (!row->id)
        ca_act_note(act, "this list is not followed");
    return CVC_OK;
}

/* A download may take hours, so all but a delta that fits is left to the job, which asks afresh. */
cvc_result ca_follow_receive(ca_session *session, const char *dv, const ca_list_news *news,
                             cvc_bytes added, cvc_bytes removed)
{
    ca_act act;
    db_revocation_list row = {0};
    CVC_TRY(ca_act_begin(&act, session, "revocation.receive", dv, ""));
    CVC_TRY(ca_act_end(&act, accept_news(&act, news, &row)));
    if (!row.id || !news->available)
        return CVC_OK;
    if (added.len > 0 || removed.len > 0) {
        const cvc_result imported = import_delta(session, row.cvca, added, removed);
        if (imported != CVC_E_INVALID)
            return imported;
    }
    return ca_follow_soon(session, row.cvca);
}

static cvc_result keep_first_id(void *context, const cvc_list_header *header, cvc_bytes id)
{
    (void)header;
    cvc_buf *first = context;
    if (first->len == 0)
        cvc_buf_append(first, id);
    return cvc_buf_check(first);
}

/* The signed list names the revocation sector, and the key is asked for by that name. */
static cvc_result fetch_key(ca_session *session, const ca_branch *branch, db_revocation_list *row)
{
    if (!branch->row.peer_id)
        return CVC_FAIL(CVC_E_USAGE,
                        "give the revocation key of %s, or connect to it with `cvpki dv connect`",
                        branch->row.cvca);
    CA_PEER(peer);
    CA_LIST_ANSWER(answer);
    CVC_SPOOL(spool);
    CVC_LIST(read);
    CVC_BUF(id);
    CVC_BUF(key);
    CVC_TRY(ca_peer_open(session, branch->row.peer_id, &peer));
    CVC_TRY(download(session, &peer, &answer, &spool));
    CVC_TRY(cvc_list_read(cvc_spool_source(&spool),
                          &(cvc_list_visitor){.sector = keep_first_id, .context = &id}, &read));
    CVC_TRY(cvc_list_verify(&read, row->anchors, ca_now(), NULL));
    CVC_TRY(ca_transport_of(session)->get_sector_key(&peer, cvc_buf_bytes(&id), &key));
    CVC_TRY(ca_keep(session, &id, &row->sector_id));
    return ca_keep(session, &key, &row->public_key);
}

/* A key that no signed list has named may be wrong, and so is no basis for a certificate. Sectors
 * on it stay with it, so that nothing is lost if the new key turns out to be the wrong one. */
static cvc_result replace_key(ca_act *act, cvc_bytes public_key, db_revocation_list *row)
{
    const char *cvca = row->cvca;
    db_sectors sectors;
    CVC_TRY(db_sector_list(act->db, &(db_sector){.list_id = row->id}, &sectors));
    if (sectors.count > 0 && row->upstream_id.len > 0)
        return CVC_FAIL(CVC_E_EXISTS,
                        "%s has another revocation key here, which its signed list has named and "
                        "which the sector %s is built on",
                        cvca, sectors.items[0].name);
    ca_act_note(act, "another revocation key");
    for (size_t i = 0; i < sectors.count; i++)
        ca_act_warn(act,
                    "the sector %s is built on the former key, so it can block no card and goes "
                    "into no certificate; create another in its place",
                    sectors.items[i].name);
    CVC_TRY(db_copy_set_aside(act->db, row->id));
    CVC_TRY(db_copy_bring_back(act->db, cvca, public_key));
    return db_revocation_list_find(act->db, cvca, 0, true, row);
}

static bool has_ca(X509_STACK *certs)
{
    bool found = false;
    for (int i = 0; i < sk_X509_num(certs); i++)
        found = found || X509_check_ca(sk_X509_value(certs, i));
    return found;
}

static cvc_result choose_anchors(ca_session *session, const ca_follow_order *order,
                                 cvc_bytes present, cvc_bytes *chosen)
{
    CVC_BUF(anchors);
    cvc_buf_append(&anchors, order->anchors);
    for (cvc_bytes der; order->keep_anchors && cvc_input_next(&present, &der);) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (summary.until >= ca_now() &&
            !memmem(order->anchors.data, order->anchors.len, der.data, der.len))
            cvc_buf_append(&anchors, der);
    }
    return ca_keep(session, &anchors, chosen);
}

static cvc_result follow(ca_act *act, const ca_follow_order *order, const char **cvca)
{
    const ca_authority *dv = NULL;
    const ca_branch *branch = NULL;
    db_authority local;
    db_revocation_list row;
    CVC_OWNED(X509_STACK) anchors = NULL;
    CVC_TRY(ca_authority_load_dv(act->session, order->dv, &dv));
    CVC_TRY(ca_authority_branch(dv, order->cvca, &branch));
    act->subject = *cvca = branch->row.cvca;
    CVC_TRY(db_authority_find(act->db, *cvca, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s runs in this installation, and %s reads its list directly", *cvca,
                        order->dv);
    CVC_TRY(cvc_x509_parse_all(order->anchors, &anchors));
    if (!has_ca(anchors))
        ca_act_warn(
            act,
            "this anchor is a signer's own certificate, so the lists of %s are refused as soon as "
            "it replaces that signer; ask its operator for the certificate of the signer's CA",
            *cvca);
    CVC_TRY(db_revocation_list_find(act->db, *cvca, 0, false, &row));
    CVC_TRY(db_commit(act->db));

    db_revocation_list fresh = {.cvca = *cvca, .public_key = order->public_key};
    CVC_TRY(choose_anchors(act->session, order, row.anchors, &fresh.anchors));
    const bool can_ask = !row.id || (row.upstream_id.len == 0 && branch->row.peer_id);
    if (can_ask && fresh.public_key.len == 0)
        CVC_TRY(fetch_key(act->session, branch, &fresh));
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_find(act->db, *cvca, 0, true, &row));
    const bool other_key =
        row.id && fresh.public_key.len > 0 && !cvc_bytes_equal(fresh.public_key, row.public_key);
    const bool other_anchors = row.id && !cvc_bytes_equal(fresh.anchors, row.anchors);
    if (other_key || other_anchors)
        CVC_TRY(ca_copy_allow_for_all(act, *cvca));
    if (other_key)
        CVC_TRY(replace_key(act, fresh.public_key, &row));
    row = row.id ? row : fresh;
    row.anchors = fresh.anchors;
    row.anchored_until = other_anchors ? 0 : row.anchored_until;
    row.sector_id = fresh.sector_id.len > 0 ? fresh.sector_id : row.sector_id;

    cvc_sector_key key;
    CVC_GROUP(group);
    CVC_TRY(cvc_sector_key_parse(row.public_key, &key));
    CVC_TRY(cvc_group_of_key(&key, &group));
    CVC_TRY(db_revocation_list_save(act->db, &row));
    return ca_follow_soon(act->session, *cvca);
}

cvc_result ca_follow(ca_session *session, const ca_follow_order *order, const char **cvca)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.follow", order->dv, ""));
    return ca_act_end(&act, follow(&act, order, cvca));
}
