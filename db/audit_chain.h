/* The hash chain over the audit trail, its checkpoints and their key. */
#ifndef DB_AUDIT_CHAIN_H
#define DB_AUDIT_CHAIN_H

#include "db/audit.h"

typedef struct {
    cvc_bytes token_id;
    cvc_bytes public_key;
    int64_t generation; /* counted from 1 */

    /* From the second on, the handover. The key signs the checkpoints after `position`. */
    int64_t position;
    cvc_bytes hash;
    const char *at;
    cvc_bytes previous;         /* the public key before it; not stored with it */
    cvc_bytes signature;        /* by that one; empty if it was lost */
    cvc_bytes countersignature; /* by this one */
} db_audit_key;

/* Fails with CVC_E_CONFLICT if its generation is taken. */
CVC_CHECKED cvc_result db_audit_key_insert(db *owner, const db_audit_key *key);
CVC_CHECKED cvc_result db_audit_key_may_insert(db *connection, bool *allowed);

/* The newest, and the one that signs a checkpoint at this position. */
CVC_CHECKED cvc_result db_audit_key_find(db *connection, db_audit_key *key);
CVC_CHECKED cvc_result db_audit_key_at(db *connection, int64_t position, db_audit_key *key);

typedef struct {
    int64_t position; /* counted from 1 */
    cvc_bytes hash;   /* of the link there */
    int64_t settled;  /* no event up to this ID joins the chain later */
    const char *at;
    cvc_bytes signature;
} db_checkpoint;

/* Both fail with CVC_E_CONFLICT if the position is taken. */
CVC_CHECKED cvc_result db_link_insert(db *connection, int64_t position, int64_t event_id,
                                      cvc_bytes hash);
CVC_CHECKED cvc_result db_checkpoint_insert(db *connection, const db_checkpoint *checkpoint);

/* Waits for the checkpoints that are being inserted, and lets none in until the transaction ends.
 */
CVC_CHECKED cvc_result db_checkpoints_lock(db *owner);

/* All zero if there is none. */
CVC_CHECKED cvc_result db_checkpoint_newest(db *connection, db_checkpoint *checkpoint);

typedef struct {
    int64_t last_id; /* that has been given to an event */
    bool settled;    /* each event up to it is committed, or never will be */
    const char *at;
} db_horizon;

/* Waits a moment for the transactions that are writing events, and holds none of them up. */
CVC_CHECKED cvc_result db_horizon_find(db *connection, db_horizon *horizon);

/* Events without a link, by ascending ID, from above `after_id` up to `last_id`. */
CVC_CHECKED cvc_result db_event_unlinked(db *connection, int64_t after_id, int64_t last_id,
                                         int64_t limit, db_events *events);

typedef enum {
    DB_TRAIL_EVENT,
    DB_TRAIL_CHECKPOINT,
    DB_TRAIL_REMOVED,  /* a link whose event is gone; only its ID is known */
    DB_TRAIL_STRAY,    /* an event without a link, under an ID that no new event can have */
    DB_TRAIL_UNSEALED, /* an event that waits for the next checkpoint */
    DB_TRAIL_KEY,      /* a change of the audit key */
} db_trail_entry_kind;

typedef struct {
    db_trail_entry_kind kind;
    int64_t position; /* of the link */
    cvc_bytes hash;
    db_event event;
    db_checkpoint checkpoint;
    db_audit_key key;
} db_trail_entry;

typedef cvc_result (*db_trail_entry_visitor)(void *context, const db_trail_entry *entry);

/* Streams one snapshot, in a transaction of its own: the changes of key, the chain in order, each
 * checkpoint after its link, and then the events without a link. An entry lasts until its visit
 * ends. */
CVC_CHECKED cvc_result db_trail_walk(db *connection, db_trail_entry_visitor visit, void *context);

#endif
