#include "core/audit_key.h"

#include <inttypes.h>

#include "core/audit_seal.h"
#include "core/key.h"
#include "core/owner.h"
#include "core/proposal.h"

enum {
    ATTEMPTS = 10, /* while other nodes keep sealing */
};

static cvc_result check_possible(ca_session *session, const db_audit_key *old, bool lost)
{
    bool allowed = false;
    bool held = false;
    CVC_TRY(db_audit_key_may_insert(session->db, &allowed));
    if (!allowed)
        return CVC_FAIL(CVC_E_USAGE, "the service's database role cannot replace the audit key; "
                                     "give --owner, as for `cvpki migrate`");
    CVC_TRY(ca_audit_key_is_held(session, old, &held));
    if (held && lost)
        return CVC_FAIL(CVC_E_INVALID,
                        "the token still holds the audit key, so leave out --old-key-lost");
    return held || lost ? CVC_OK : ca_audit_key_missing();
}

static cvc_result sign_handover(ca_session *session, const db_audit_key *old, bool lost,
                                db_audit_key *next)
{
    db_checkpoint last;
    db_horizon horizon;
    CVC_BUF(message);
    CVC_TRY(db_horizon_find(session->db, &horizon));
    CVC_TRY(db_checkpoint_newest(session->db, &last));
    CVC_TRY(ca_audit_check_stored(session, &last));
    next->position = last.position;
    next->hash = last.hash;
    next->at = horizon.at;
    CVC_TRY(ca_handover_message(next, lost, &message));
    if (!lost)
        CVC_TRY(ca_audit_sign(session, old, cvc_buf_bytes(&message), &next->signature));
    return ca_audit_sign(session, next, cvc_buf_bytes(&message), &next->countersignature);
}

/* The token signs outside the lock, so another node may have sealed further meanwhile. */
static cvc_result hand_over(ca_act *act, const db_audit_key *old, bool lost, db_audit_key *next)
{
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        db_checkpoint last;
        CVC_TRY(sign_handover(act->session, old, lost, next));
        CVC_TRY(db_begin(act->db));
        CVC_TRY(db_checkpoints_lock(act->db));
        CVC_TRY(db_checkpoint_newest(act->db, &last));
        if (last.position == next->position)
            return db_audit_key_insert(act->db, next);
        CVC_TRY(db_commit(act->db));
    }
    return CVC_FAIL(CVC_E_CONFLICT, "other nodes kept sealing the trail meanwhile; try again");
}

static cvc_result replace(ca_act *act, bool lost)
{
    db_audit_key old;
    db_checkpoint newest;
    CVC_TRY(db_commit(act->db));
    CVC_TRY(db_audit_key_find(act->db, &old));
    CVC_TRY(check_possible(act->session, &old, lost));
    CVC_TRY(db_begin(act->db));
    CVC_TRY(ca_need_second(act, "replace audit key number %" PRId64 "%s", old.generation,
                           lost ? ", which is lost and cannot vouch for the new one" : ""));
    CVC_TRY(db_commit(act->db));
    if (!lost)
        CVC_TRY(ca_audit_seal(act->session, &newest));

    db_audit_key next = {.generation = old.generation + 1, .previous = old.public_key};
    CVC_TRY(ca_audit_key_generate(act->session, &next));
    CVC_TRY(ca_key_discard_on_failure(act, next.token_id, hand_over(act, &old, lost, &next)));
    ca_act_note(act, "key number %" PRId64 " signs after position %" PRId64, next.generation,
                next.position);
    if (lost)
        ca_act_warn(act, "the old key was lost, so the trail verifies only with the new one; give "
                         "that to every auditor");
    return CVC_OK;
}

static cvc_result replace_as_owner(ca_session *owner, const char *service, void *lost)
{
    (void)service;
    ca_act act;

    /* Not "audit.", whose acts are an auditor's. */
    CVC_TRY(ca_act_begin(&act, owner, "installation.audit-key", "", ""));
    return ca_act_end(&act, replace(&act, *(const bool *)lost));
}

cvc_result ca_audit_key_replace(ca_session *session, const char *owner, bool lost)
{
    return ca_as_owner(session, owner, replace_as_owner, &lost);
}
