/* Revocation lists and their versions. A record that was not found has the ID or version 0. */
#ifndef DB_LIST_H
#define DB_LIST_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *cvca;
    cvc_bytes public_key;
    cvc_bytes token_id;
    cvc_bytes anchors;
    int64_t branch_id;
    cvc_bytes sector_id;
    cvc_bytes upstream_id;
    int64_t upstream_time;
} db_revocation_list;

/* By name, or if that is NULL by ID. `lock` holds it against changes until the transaction ends. */
CVC_CHECKED cvc_result db_revocation_list_find(db *connection, const char *cvca, int64_t id,
                                               bool lock, db_revocation_list *list);

/* Inserts, or updates what concerns a copy's source. Sets the ID. */
CVC_CHECKED cvc_result db_revocation_list_save(db *connection, db_revocation_list *list);

typedef struct {
    int64_t version;
    int64_t slots;
    int64_t entries;
} db_version;

/* The newest between these versions, inclusive, that has at most `slots` slots. */
CVC_CHECKED cvc_result db_version_find(db *connection, int64_t list_id, int64_t from, int64_t to,
                                       int64_t slots, db_version *version);
CVC_CHECKED cvc_result db_version_latest(db *connection, int64_t list_id, db_version *version);
CVC_CHECKED cvc_result db_version_insert(db *connection, int64_t list_id,
                                         const db_version *version);

/* Repeats the newest version as `now` in milliseconds plus the fewest `step`s that get past it,
 * unless it is within a second after such a number. An ID of 0 means every list. */
CVC_CHECKED cvc_result db_version_leap(db *connection, int64_t list_id, int64_t now, int64_t step);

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
