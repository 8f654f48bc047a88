/* A change to a revocation list is gathered in temporary tables of one connection, so that it may
 * be larger than memory, and is then applied whole or not at all. */
#ifndef DB_STAGING_H
#define DB_STAGING_H

#include "db/list.h"

/* Between the texts of a batch. */
#define DB_STAGING_SEPARATOR '\x1F'

/* Starts with nothing staged. */
CVC_CHECKED cvc_result db_staging_reset(db *connection);

typedef struct {
    cvc_bytes elements; /* packed */
    size_t size;
    bool listed;
    const char *references; /* one for each element, or NULL */
    const char *reasons;
} db_staging_batch;

/* Of two that are alike, the first counts. */
CVC_CHECKED cvc_result db_staging_add(db *connection, const db_staging_batch *batch);

typedef struct {
    int64_t elements;
    int64_t contradictions; /* elements that are to be both listed and not */
} db_staging_totals;

/* Call it once everything is staged. */
CVC_CHECKED cvc_result db_staging_close(db *connection, db_staging_totals *totals);

/* Up to `limit` staged elements after `*cursor` that the list has never held; none at the end. */
CVC_CHECKED cvc_result db_staging_unknown(db *connection, int64_t list_id, int64_t *cursor,
                                          int64_t limit, cvc_bytes *elements);

/* Gives those elements the values that the list is to show in their place. */
CVC_CHECKED cvc_result db_staging_transform(db *connection, cvc_bytes elements, cvc_bytes values,
                                            size_t size);

typedef struct {
    int64_t appended; /* in new slots */
    int64_t relisted;
    int64_t unlisted;
} db_staging_changes;

/* What becomes of the entries that are on the list and not staged. */
typedef enum {
    DB_OTHERS_STAY,
    DB_OTHERS_GO,       /* but for those that are kept */
    DB_OTHERS_ARE_KEPT, /* they stay, and are marked, until they are staged */
} db_others;

/* Stages the removal of every entry that is kept. */
CVC_CHECKED cvc_result db_staging_add_kept(db *connection, int64_t list_id);

/* Changes the entries of the locked list for a new version. Unless the list is a copy, each new
 * entry has to have been transformed. */
CVC_CHECKED cvc_result db_staging_apply(db *connection, const db_revocation_list *list,
                                        int64_t version, int64_t slots, db_others others,
                                        db_staging_changes *changes);

#endif
