#include "core/audit_seal.h"

#include <inttypes.h>

#include "core/access.h"
#include "core/key.h"
#include "hsm/presence.h"

enum {
    BATCH = 1000
};

cvc_result ca_audit_key_generate(ca_session *session, db_audit_key *key)
{
    hsm_key_spec spec = {0};
    hsm_token *token = NULL;
    CVC_BUF(id);
    CVC_BUF(public_key);
    CVC_TRY(cvc_algorithm_parse(CA_AUDIT_ALGORITHM, &spec.algorithm));
    CVC_TRY(cvc_curve_parse(CA_AUDIT_CURVE, &spec.curve));
    CVC_TRY(ca_token(session->ca, &token));
    CVC_TRY_ABOUT("the audit key", hsm_generate(token, &spec, "audit", &id, &public_key));
    CVC_TRY(ca_keep(session, &id, &key->token_id));
    return ca_keep(session, &public_key, &key->public_key);
}

cvc_result ca_audit_key(ca_session *session, cvc_key *key)
{
    db_audit_key stored;
    CVC_TRY(db_audit_key_find(session->db, &stored));
    return cvc_key_parse(stored.public_key, key);
}

cvc_result ca_audit_admit(ca_session *session, const char *authority)
{
    return ca_allow(session, CA_ACTION_READ_AUDIT, authority ? authority : "");
}

cvc_result ca_audit_key_is_held(ca_session *session, const db_audit_key *key, bool *held)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(session->ca, &token));
    return hsm_holds(token, key->token_id, held);
}

cvc_result ca_audit_key_missing(void)
{
    return CVC_FAIL(CVC_E_TOKEN, "the token lacks the audit key; if no backup of the token has it, "
                                 "run `cvpki audit key --replace --old-key-lost -o audit.pem`");
}

cvc_result ca_audit_sign(ca_session *session, const db_audit_key *key, cvc_bytes message,
                         cvc_bytes *signature)
{
    cvc_signer signer;
    CVC_BUF(made);
    CVC_TRY(ca_key_signer(
        session, &(db_key){.token_id = key->token_id, .public_key = key->public_key}, &signer));
    const ca_failure failure = ca_failure_save(cvc_signer_sign(&signer, message, &made));
    bool held = true;
    if (failure.outcome != CVC_OK && ca_audit_key_is_held(session, key, &held) == CVC_OK && !held)
        return ca_audit_key_missing();
    CVC_TRY_ABOUT("the audit key", ca_failure_restore(&failure));
    return ca_keep(session, &made, signature);
}

cvc_result ca_audit_check_stored(ca_session *session, const db_checkpoint *checkpoint)
{
    db_audit_key stored;
    cvc_key key;
    if (checkpoint->position == 0)
        return CVC_OK;
    CVC_TRY(db_audit_key_at(session->db, checkpoint->position, &stored));
    CVC_TRY(cvc_key_parse(stored.public_key, &key));
    return ca_checkpoint_verify(checkpoint, &key);
}

static cvc_result sign(ca_session *session, const db_audit_key *key, const db_checkpoint *last,
                       db_checkpoint *next)
{
    CVC_BUF(message);

    /* Building on a forged checkpoint would put our signature under the forgery. */
    CVC_TRY(ca_audit_check_stored(session, last));
    CVC_TRY(ca_checkpoint_message(next, &message));
    return ca_audit_sign(session, key, cvc_buf_bytes(&message), &next->signature);
}

/* The signature comes before the transaction, so that no lock is held while the token works. */
static cvc_result append(ca_session *session, const db_audit_key *key, const db_checkpoint *last,
                         const db_events *events, db_checkpoint next)
{
    cvc_digest *hashes = db_allocate(session->db, events->count * sizeof *hashes);
    if (!hashes)
        return CVC_OUT_OF_MEMORY();
    if (last->position < 0 || last->position > INT64_MAX - BATCH)
        return CVC_FAIL(CVC_E_CHAIN, "the newest checkpoint has an impossible position");
    next.position = last->position;
    next.hash = last->hash;
    for (size_t i = 0; i < events->count; i++) {
        CVC_TRY(ca_audit_hash(next.hash, ++next.position, &events->items[i], &hashes[i]));
        next.hash = cvc_digest_bytes(&hashes[i]);
    }
    CVC_TRY(sign(session, key, last, &next));

    CVC_TRY(db_begin(session->db));
    for (size_t i = 0; i < events->count; i++)
        CVC_TRY(db_link_insert(session->db, last->position + 1 + (int64_t)i, events->items[i].id,
                               cvc_digest_bytes(&hashes[i])));
    CVC_TRY(db_checkpoint_insert(session->db, &next));

    /* A change of key either shows by now, or waits for this checkpoint and comes after it. */
    db_audit_key current;
    CVC_TRY(db_audit_key_find(session->db, &current));
    return current.generation == key->generation
               ? db_commit(session->db)
               : CVC_FAIL(CVC_E_CONFLICT, "the audit key was replaced meanwhile");
}

static cvc_result seal_batch(ca_session *session, const db_horizon *horizon, bool *more)
{
    db_checkpoint last;
    db_events events;
    CVC_TRY(db_checkpoint_newest(session->db, &last));
    CVC_TRY(db_event_unlinked(session->db, last.settled, horizon->last_id, BATCH, &events));
    *more = events.count == BATCH;
    if (events.count == 0)
        return CVC_OK;
    const int64_t reached = *more ? events.items[BATCH - 1].id : horizon->last_id;
    const db_checkpoint next = {.settled = horizon->settled ? reached : last.settled,
                                .at = horizon->at};
    db_audit_key key;
    CVC_TRY(db_audit_key_find(session->db, &key));
    const ca_failure failure = ca_failure_save(append(session, &key, &last, &events, next));
    if (db_in_transaction(session->db)) {
        CVC_TRY(db_undo(session->db));
        CVC_TRY(db_commit(session->db));
    }
    if (failure.outcome != CVC_E_CONFLICT)
        return ca_failure_restore(&failure);

    /* Another node that took these positions has left a checkpoint with them. */
    db_checkpoint now;
    db_audit_key current;
    CVC_TRY(db_audit_key_find(session->db, &current));
    CVC_TRY(db_checkpoint_newest(session->db, &now));
    *more = now.position > last.position || current.generation != key.generation;
    return *more ? CVC_OK
                 : CVC_FAIL(CVC_E_CHAIN,
                            "no checkpoint covers the links after position %" PRId64
                            "; run `cvpki audit verify`",
                            last.position);
}

cvc_result ca_audit_seal(ca_session *session, db_checkpoint *newest)
{
    db_horizon horizon;
    CVC_TRY(db_horizon_find(session->db, &horizon));
    for (bool more = true; more;) {
        const void *mark = db_mark(session->db);
        CVC_TRY(seal_batch(session, &horizon, &more));
        db_forget(session->db, mark);
    }
    return db_checkpoint_newest(session->db, newest);
}
