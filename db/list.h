/* Revocation lists and their versions. A record that was not found has the ID or version 0. */
#ifndef DB_LIST_H
#define DB_LIST_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *cvca;
    cvc_bytes public_key;
    cvc_bytes token_id;   /* empty for a copy */
    const char *recovery; /* names the CVCA's last recovery; NULL or "" if there was none */

    /* Of a copy. */
    cvc_bytes anchors;
    cvc_bytes sector_id;
    cvc_bytes upstream_id;
    int64_t upstream_time;
    int64_t anchored_until; /* the end of the anchors that verified its newest list, or 0 */
    int64_t checked_at;     /* only read */
    int64_t kept;           /* only read */
    bool former;            /* only read */
} db_revocation_list;

/* By name, or if that is NULL by ID. `lock` holds it against changes until the transaction ends. */
CVC_CHECKED cvc_result db_revocation_list_find(db *connection, const char *cvca, int64_t id,
                                               bool lock, db_revocation_list *list);

/* Inserts, or updates all but its CVCA and key. Sets the ID. */
CVC_CHECKED cvc_result db_revocation_list_save(db *connection, db_revocation_list *list);

/* Makes this copy the CVCA's no longer, though its sectors stay. */
CVC_CHECKED cvc_result db_copy_set_aside(db *connection, int64_t id);

/* Undoes that for the copy with this key, if there is one. */
CVC_CHECKED cvc_result db_copy_bring_back(db *connection, const char *cvca, cvc_bytes public_key);

/* The copy was current at the time `as_of`. A later time on record stays, unless it is after `now`.
 */
CVC_CHECKED cvc_result db_copy_note_checked(db *connection, int64_t id, int64_t as_of, int64_t now);

/* A DV under a CVCA. */
typedef struct {
    const char *dv;
    int64_t peer_id;  /* or 0 */
    bool has_sectors; /* that are built on the CVCA's list */
} db_follower;

typedef struct {
    const db_follower *items;
    size_t count;
} db_followers;

CVC_CHECKED cvc_result db_follower_list(db *connection, const char *cvca, db_followers *followers);

typedef struct {
    int64_t version;
    int64_t slots;
    int64_t entries;
    int64_t suffix;  /* of its ID */
    int64_t made_at; /* in seconds since 1970 */
} db_version;

/* That time as SQL. A version is no guide to it if the clock has been set back. */
#define DB_VERSION_TIME "least(version / 1000, made_at)"

/* The newest between these versions, inclusive, that has at most `slots` slots. */
CVC_CHECKED cvc_result db_version_find(db *connection, int64_t list_id, int64_t from, int64_t to,
                                       int64_t slots, db_version *version);
CVC_CHECKED cvc_result db_version_latest(db *connection, int64_t list_id, db_version *version);
CVC_CHECKED cvc_result db_version_insert(db *connection, int64_t list_id,
                                         const db_version *version);

/* When the oldest version after this one that has any slot was made; 0 if there is none. */
CVC_CHECKED cvc_result db_version_next_time(db *connection, int64_t list_id, int64_t version,
                                            int64_t *made_at);

/* The values in the slots from `first` up to `end`, packed. */
CVC_CHECKED cvc_result db_list_values(db *connection, int64_t list_id, int64_t first, int64_t end,
                                      cvc_bytes *values);

typedef struct {
    cvc_bytes element;
    bool listed;
    const char *reference;
    const char *reason;
    const char *changed_at;
    int64_t slot;
} db_entry;

typedef struct {
    const db_entry *items;
    size_t count;
} db_entries;

/* The newest first. An empty element, a NULL reference and a slot of 0 match any. */
CVC_CHECKED cvc_result db_entry_search(db *connection, int64_t list_id, cvc_bytes element,
                                       const char *reference, int64_t before_slot, int64_t limit,
                                       db_entries *entries);

/* The entries that are added or removed on the way from `base` to `target`. From a base of all
 * zeros, those added are the complete list. */
typedef struct {
    int64_t list_id;
    db_version base, target;
    bool added;
} db_difference;

CVC_CHECKED cvc_result db_difference_count(db *connection, const db_difference *difference,
                                           int64_t *count);

/* Starts reading them in the open transaction: a sector's identifiers of `size` octets, or if the
 * sector is 0, the list's own values. They come sorted, so that their places do not link one chip's
 * identifiers in different sectors. */
CVC_CHECKED cvc_result db_difference_open(db *connection, const db_difference *difference,
                                          int64_t sector_id, size_t size);

/* The next of them. At the end there are none, and the reading is closed. */
CVC_CHECKED cvc_result db_difference_next(db *connection, db_blobs *entries);

#endif
