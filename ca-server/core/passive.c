/* Taking master and defect lists in. passive_relay.c gives them out. */
#include "core/passive.h"

#include <inttypes.h>

#include "core/anchors.h"
#include "core/clock.h"
#include "support/text.h"
#include "support/x509.h"

enum {
    CLOCK_TOLERANCE = 3600
};

cvc_result ca_passive_check(const db_passive_list *row, cvc_passive_kind kind, cvc_bytes anchors,
                            int64_t at)
{
    CVC_PASSIVE(list);
    cvc_bytes rest = row->encoded;
    CVC_TRY(cvc_passive_read(cvc_source_of_bytes(&rest), kind, &list));
    return cvc_passive_verify(&list, anchors, at);
}

static cvc_result drop_if_untrusted(ca_act *act, const db_passive_trust *trust,
                                    cvc_passive_kind kind)
{
    db_passive_list row;
    CVC_TRY(db_passive_find(act->db, trust->authority_id, cvc_passive_name(kind), false, &row));
    if (!row.authority_id)
        return CVC_OK;
    const cvc_result verified = ca_passive_check(&row, kind, trust->anchors, row.verified_at);
    if (verified != CVC_E_CHAIN)
        return verified;
    ca_act_warn(act, "the %s is dropped: %s", cvc_passive_title(kind), cvc_reason());
    return db_passive_delete(act->db, &row);
}

static cvc_result set_trust(ca_act *act, const char *cvca, cvc_bytes anchors, bool keep)
{
    const ca_authority *authority = NULL;
    CVC_OWNED(X509_STACK) parsed = NULL;
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    db_passive_trust earlier = {0};
    CVC_BUF(joined);
    if (keep) {
        CVC_TRY(db_passive_trust_find(act->db, authority->row.id, &earlier));
        CVC_TRY(ca_anchors_join(earlier.anchors, anchors, &joined));
        anchors = cvc_buf_bytes(&joined);
    }
    const ca_branch *branch = authority->branches;
    for (size_t i = 0; i < authority->branch_count; i++) {
        if (authority->branches[i].row.id == earlier.branch_id)
            branch = &authority->branches[i];
    }
    if (cvca)
        CVC_TRY(ca_authority_branch(authority, cvca, &branch));
    CVC_TRY(cvc_x509_parse_all(anchors, &parsed));
    for (int i = 0; i < sk_X509_num(parsed); i++) {
        CVC_BUF(subject);
        CVC_TRY(cvc_x509_subject(sk_X509_value(parsed, i), &subject));
        ca_act_note(act, "%s", cvc_buf_text(&subject));
    }

    const db_passive_trust trust = {authority->row.id, anchors, branch->row.id, 0};
    CVC_TRY(db_passive_trust_save(act->db, &trust));
    for (cvc_passive_kind kind = 0; kind < CVC_PASSIVE_KINDS; kind++)
        CVC_TRY(drop_if_untrusted(act, &trust, kind));
    return branch->row.remote ? db_job_schedule(act->db, CA_JOB_PASSIVE, authority->row.id, 0, 0, 0)
                              : CVC_OK;
}

cvc_result ca_passive_trust(ca_session *session, const char *authority, const char *cvca,
                            cvc_bytes anchors, bool keep)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "passive.trust", authority, ""));
    return ca_act_end(&act, set_trust(&act, cvca, anchors, keep));
}

/* To the holders of every authority that gives this list out from now on. */
static cvc_result announce(ca_session *session, const db_passive_list *list)
{
    db_authorities all;
    CVC_TRY(db_authority_list(session->db, &all));
    for (const db_authority *one = all.items; one < all.items + all.count; one++) {
        const void *mark = db_mark(session->db);
        db_holders holders;
        db_passive_list given = {0};
        CVC_TRY(db_holders_with_callback(session->db, one->id, &holders));
        if (holders.count > 0)
            CVC_TRY(db_passive_find(session->db, one->id, list->kind, true, &given));
        for (size_t i = 0; given.authority_id == list->authority_id && i < holders.count; i++)
            CVC_TRY(ca_outbox_add(
                session, (db_letter){.kind = list->kind, .to.holder_id = holders.items[i].id}));
        db_forget(session->db, mark);
    }
    return CVC_OK;
}

/* The signing time is all that orders these lists. One from the future would shut out every true
 * successor. */
static cvc_result check_order(const db_passive_list *held, const cvc_passive *list)
{
    const int64_t signed_at = list->envelope.signing_time;
    const char *title = cvc_passive_title(list->kind);
    if (signed_at > ca_now() + CLOCK_TOLERANCE)
        return CVC_FAIL(CVC_E_NOT_YET_VALID, "this %s is dated in the future", title);
    if (held->authority_id && signed_at < held->signed_at)
        return CVC_FAIL(CVC_E_STALE, "this %s %s the one that %s holds", title,
                        signed_at ? "was signed before" : "has no signing time, unlike",
                        held->authority);
    return CVC_OK;
}

static cvc_result import(ca_act *act, cvc_passive_kind kind, cvc_bytes encoded, bool as_signed)
{
    const ca_authority *authority = NULL;
    db_passive_trust trust;
    db_passive_list held;
    CVC_PASSIVE(list);
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(db_passive_trust_find(act->db, authority->row.id, &trust));
    if (!trust.authority_id)
        return CVC_FAIL(CVC_E_CHAIN, "%s has no anchors for a %s; `cvpki passive trust` sets them",
                        act->authority, cvc_passive_title(kind));
    cvc_bytes rest = encoded;
    CVC_TRY(cvc_passive_read(cvc_source_of_bytes(&rest), kind, &list));
    as_signed = as_signed && list.envelope.signing_time > 0;
    const int64_t verified_at = as_signed ? list.envelope.signing_time : ca_now();
    CVC_TRY(cvc_passive_verify(&list, trust.anchors, verified_at));
    CVC_TRY(db_passive_find(act->db, authority->row.id, cvc_passive_name(kind), true, &held));

    /* A list from an unfit signer, which an earlier version took, must not shut out the true one.
     */
    if (held.authority_id == trust.authority_id &&
        ca_passive_check(&held, kind, trust.anchors, held.verified_at) == CVC_E_CHAIN)
        held = (db_passive_list){0};
    CVC_TRY(check_order(&held, &list));
    ca_act_note(act, "%" PRId64 " entries", list.entries);
    if (as_signed)
        ca_act_note(act, "signer judged at the signing time");
    if (cvc_bytes_equal(held.encoded, encoded)) {
        ca_act_note(act, "on hand already");
        return db_passive_confirm(act->db, &held, ca_now());
    }
    const db_passive_list row = {.authority_id = authority->row.id,
                                 .kind = cvc_passive_name(kind),
                                 .encoded = encoded,
                                 .entries = list.entries,
                                 .signed_at = list.envelope.signing_time,
                                 .verified_at = verified_at,
                                 .confirmed_at = ca_now()};
    CVC_TRY(db_passive_save(act->db, &row));
    return announce(act->session, &row);
}

cvc_result ca_passive_import(ca_session *session, const char *authority, cvc_passive_kind kind,
                             cvc_bytes encoded, bool as_signed)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "passive.import", authority, cvc_passive_name(kind)));
    return ca_act_end(&act, import(&act, kind, encoded, as_signed));
}

static cvc_result fetch_one(ca_session *session, const db_authority *authority, const ca_peer *peer,
                            cvc_bytes anchors, cvc_passive_kind kind)
{
    CVC_BUF(encoded);
    db_passive_list held;
    CVC_TRY(ca_transport_of(session)->get_passive(peer, kind, &encoded));
    CVC_TRY(db_passive_find(session->db, authority->id, cvc_passive_name(kind), true, &held));
    if (encoded.len == 0)
        return CVC_OK;
    if (!cvc_bytes_equal(held.encoded, cvc_buf_bytes(&encoded)))
        return ca_passive_import(session, authority->name, kind, cvc_buf_bytes(&encoded), false);

    /* Only an operator may settle for a list whose signer has expired. */
    return ca_passive_check(&held, kind, anchors, ca_now()) == CVC_OK
               ? db_passive_confirm(session->db, &held, ca_now())
               : CVC_OK;
}

cvc_result ca_passive_fetch(ca_session *session, const char *authority)
{
    const ca_authority *dv = NULL;
    db_passive_trust trust;
    CA_PEER(peer);
    CVC_TRY(ca_allow(session, "passive.import", authority));
    CVC_TRY(ca_authority_load_subordinate(session, authority, &dv));
    CVC_TRY(db_passive_trust_find(session->db, dv->row.id, &trust));
    if (!trust.peer_id)
        return CVC_FAIL(CVC_E_USAGE, "%s needs `cvpki %s` first", authority,
                        trust.authority_id ? "dv connect" : "passive trust");
    CVC_TRY(ca_peer_open(session, trust.peer_id, &peer));
    const ca_failure first =
        ca_failure_save(fetch_one(session, &dv->row, &peer, trust.anchors, CVC_MASTER_LIST));
    const cvc_result second = fetch_one(session, &dv->row, &peer, trust.anchors, CVC_DEFECT_LIST);
    return first.outcome == CVC_OK ? second : ca_failure_restore(&first);
}

cvc_result ca_passive_run(ca_session *session, const db_job *job)
{
    const char *name = NULL;
    db_passive_trust trust;
    CVC_TRY(db_passive_trust_find(session->db, job->subject, &trust));
    CVC_TRY(db_authority_name(session->db, job->subject, &name));
    return trust.peer_id ? ca_passive_fetch(session, name) : CVC_OK;
}

static cvc_result receive(ca_act *act, cvc_passive_kind kind, const ca_list_news *news,
                          cvc_bytes encoded)
{
    const ca_authority *dv = NULL;
    db_passive_trust trust;
    bool is_caller = false;
    CVC_TRY(ca_authority_load(act->session, act->authority, &dv));
    CVC_TRY(db_passive_trust_find(act->db, dv->row.id, &trust));
    CVC_TRY(ca_peer_is_caller(act->session,
                              trust.authority_id ? trust.peer_id : dv->branches[0].row.peer_id,
                              &is_caller));
    CVC_TRY(ca_list_news_accept(act, news, is_caller));
    return news->available ? import(act, kind, encoded, false) : CVC_OK;
}

cvc_result ca_passive_receive(ca_session *session, const char *dv, cvc_passive_kind kind,
                              const ca_list_news *news, cvc_bytes encoded)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "passive.receive", dv, cvc_passive_name(kind)));
    return ca_act_end(&act, receive(&act, kind, news, encoded));
}
