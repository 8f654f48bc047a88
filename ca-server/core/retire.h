/* Which keys of an authority are still needed, and destroying the others. */
#ifndef CORE_RETIRE_H
#define CORE_RETIRE_H

#include "core/authority.h"

#define CA_JOB_RETIRE "retire-keys"

/* A database that is restored from before a renewal signs with the old key again. */
#define CA_RETIRE_GRACE_DAYS 7

typedef enum {
    CA_KEY_CURRENT,  /* the newest that has a certificate, expired or not */
    CA_KEY_PENDING,  /* the newest of all, and without a certificate */
    CA_KEY_AWAITED,  /* a newer request has taken its place, but its certificate may still come */
    CA_KEY_PREVIOUS, /* replaced, and kept until `kept_until` */
    CA_KEY_SHARED,   /* its objects in the token are also those of another key */
    CA_KEY_RETIRED,
    CA_KEY_UNUSED,     /* replaced, and no certificate is to come */
    CA_KEY_DESTROYING, /* recorded as destroyed, which the token has yet to confirm */
    CA_KEY_DESTROYED,
} ca_key_state;

const char *ca_key_state_name(ca_key_state state);

typedef struct {
    const ca_branch *branch;
    const db_key *key;
    ca_key_state state;
    cvc_date effective, expiry; /* 0 without a certificate */
    cvc_date kept_until;        /* 0 unless a certified key has replaced it */
} ca_key_life;

typedef struct {
    const ca_key_life *items;
    size_t count;
} ca_key_lives;

/* By authority and branch, the newest key first. `authority` is NULL for all. */
CVC_CHECKED cvc_result ca_key_lives_list(ca_session *session, const char *authority,
                                         ca_key_lives *lives);

/* Refuses a key that is still needed. Of several with this CHR, those that are needed stay. */
CVC_CHECKED cvc_result ca_retire_key(ca_session *session, const char *chr);

/* Destroys every key that is no longer needed. Goes on after a failure, and returns the first. */
CVC_CHECKED cvc_result ca_retire_keys(ca_session *session);

#endif
