#include "core/retire.h"

#include <string.h>

#include "core/array.h"
#include "core/clock.h"
#include "core/key.h"
#include "core/proposal.h"
#include "db/retirement.h"

static const struct {
    const char *name;
    const char *kept_because; /* NULL if the key is to leave the token */
} states[] = {
    [CA_KEY_CURRENT] = {"current",
                        "is the newest certified key, and signs the next link or request"},
    [CA_KEY_PENDING] = {"pending", "may still get its certificate"},
    [CA_KEY_AWAITED] =
        {"awaited", "may still get its certificate, although a newer request has taken its place"},
    [CA_KEY_PREVIOUS] = {"previous", "is kept through "},
    [CA_KEY_SHARED] = {"shared", "has the same ID in the token as another key that is in use"},
    [CA_KEY_RETIRED] = {"retired", NULL},
    [CA_KEY_UNUSED] = {"unused", NULL},
    [CA_KEY_DESTROYING] = {"destroying", NULL},
    [CA_KEY_DESTROYED] = {"destroyed", "is destroyed already"},
};

const char *ca_key_state_name(ca_key_state state)
{
    return states[state].name;
}

static bool is_disposable(const ca_key_life *life)
{
    return states[life->state].kept_because == NULL;
}

/* Only a replaced key's state depends on the date, so no clock can cost a branch its newest. */
static ca_key_state state_of(const ca_key_life *life, bool shared, cvc_date today)
{
    const db_key *key = life->key;
    if (key->erased)
        return CA_KEY_DESTROYED;
    if (key->destroyed)
        return shared ? CA_KEY_SHARED : CA_KEY_DESTROYING;
    if (key == life->branch->key)
        return CA_KEY_CURRENT;
    if (key == life->branch->keys.items)
        return CA_KEY_PENDING;
    if (ca_key_is_requested(key) && (!life->kept_until || today <= life->kept_until))
        return CA_KEY_AWAITED;
    if (today <= life->kept_until)
        return CA_KEY_PREVIOUS;
    if (shared)
        return CA_KEY_SHARED;
    return key->certificate.len > 0 ? CA_KEY_RETIRED : CA_KEY_UNUSED;
}

static cvc_result add_branch(ca_session *session, const ca_branch *branch, cvc_buf *lives)
{
    const cvc_date today = ca_today();
    cvc_date grace_ends = 0;
    cvc_date successor_ends = 0;
    for (size_t i = 0; i < branch->keys.count; i++) {
        ca_key_life life = {.branch = branch, .key = &branch->keys.items[i]};
        if (life.key->certificate.len > 0) {
            cvc_cert cert;
            CVC_TRY(ca_key_cert(life.key, &cert));
            life.effective = cert.body.effective;
            life.expiry = cert.body.expiry;
            if (grace_ends)
                life.kept_until = life.expiry > grace_ends ? life.expiry : grace_ends;
            grace_ends = life.effective + CA_RETIRE_GRACE_DAYS;
            successor_ends = life.expiry;
        } else if (ca_key_is_requested(life.key)) {
            /* Its certificate, if there is one, is older than that of the next certified key. */
            life.kept_until = successor_ends;
        }
        bool shared = false;
        if (!life.key->erased)
            CVC_TRY(db_key_is_shared(session->db, life.key, &shared));
        life.state = state_of(&life, shared, today);
        CA_ARRAY_ADD(lives, life);
    }
    return CVC_OK;
}

static cvc_result add_authority(ca_session *session, const char *name, cvc_buf *lives)
{
    const ca_authority *authority = NULL;
    CVC_TRY(ca_authority_load(session, name, &authority));
    for (size_t i = 0; i < authority->branch_count; i++)
        CVC_TRY(add_branch(session, &authority->branches[i], lives));
    return CVC_OK;
}

cvc_result ca_key_lives_list(ca_session *session, const char *authority, ca_key_lives *lives)
{
    CVC_BUF(found);
    db_authorities all = {&(db_authority){.name = authority}, 1};
    if (!authority)
        CVC_TRY(db_authority_list(session->db, &all));
    for (size_t i = 0; i < all.count; i++)
        CVC_TRY(add_authority(session, all.items[i].name, &found));
    return CA_ARRAY_KEEP(session, &found, lives);
}

static cvc_result refuse(const ca_key_life *life)
{
    return CVC_FAIL(CVC_E_POLICY, "%s %s%s", life->key->chr, states[life->state].kept_because,
                    life->state == CA_KEY_PREVIOUS ? cvc_date_format(life->kept_until).text : "");
}

/* The state is read again under the lock, and after the clock has been checked. */
static cvc_result destroy(ca_act *act, const ca_key_life *seen)
{
    ca_key_lives lives;
    cvc_date today = 0;
    CVC_TRY(db_authority_lock(act->db, act->authority));
    CVC_TRY(ca_signing_date(act->session, seen->branch->authority->row.id, &today));
    CVC_TRY(ca_key_lives_list(act->session, act->authority, &lives));
    for (const ca_key_life *life = lives.items; life < lives.items + lives.count; life++) {
        if (life->key->id != seen->key->id)
            continue;
        if (!is_disposable(life))
            return refuse(life);
        CVC_TRY(ca_need_second(act, "destroy the key %s under %s", life->key->chr,
                               life->branch->row.cvca));
        ca_act_note(act, "its state was %s", ca_key_state_name(life->state));
        return life->key->destroyed ? ca_key_erase(act, life->key) : ca_key_destroy(act, life->key);
    }
    return CVC_FAIL(CVC_E_INTERNAL, "the record of %s is gone", seen->key->chr);
}

static cvc_result retire(ca_session *session, const ca_key_life *life)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "key.retire", life->branch->authority->row.name,
                         life->key->chr));
    return ca_act_end(&act, destroy(&act, life));
}

cvc_result ca_retire_key(ca_session *session, const char *chr)
{
    ca_key_lives lives;
    const ca_key_life *kept = NULL;
    bool destroyed = false;
    CVC_TRY(ca_key_lives_list(session, NULL, &lives));
    for (const ca_key_life *life = lives.items; life < lives.items + lives.count; life++) {
        if (strcmp(life->key->chr, chr) != 0)
            continue;
        if (is_disposable(life)) {
            CVC_TRY(retire(session, life));
            destroyed = true;
        } else if (!kept || kept->state == CA_KEY_DESTROYED) {
            kept = life;
        }
    }
    if (!destroyed && !kept)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no authority has a key %s; `cvpki key list` shows them",
                        chr);

    /* The act refuses it, on the record. */
    if (!destroyed)
        return retire(session, kept);
    if (kept && kept->state != CA_KEY_DESTROYED)
        ca_warn(session, "another key named %s is still needed, and stays", chr);
    return CVC_OK;
}

cvc_result ca_retire_keys(ca_session *session)
{
    ca_key_lives lives;
    ca_failure first = {CVC_OK, ""};
    CVC_TRY(ca_clock_check(session, ca_now()));
    CVC_TRY(ca_key_lives_list(session, NULL, &lives));
    for (const ca_key_life *life = lives.items; life < lives.items + lives.count; life++) {
        const void *mark = db_mark(session->db);
        const cvc_result result = is_disposable(life) ? retire(session, life) : CVC_OK;
        if (result != CVC_OK && first.outcome == CVC_OK)
            first = ca_failure_save(CVC_FAIL(result, "%s: %s", life->key->chr, cvc_reason()));
        db_forget(session->db, mark);
    }
    return ca_failure_restore(&first);
}
