/* Which keys the last backup holds. Times are in seconds since 1970. */
#ifndef DB_BACKUP_H
#define DB_BACKUP_H

#include "db/db.h"

/* Names the keys that are worth a backup now, in a form for db_backup_record(). */
CVC_CHECKED cvc_result db_backup_keys(db *connection, cvc_bytes *keys);
CVC_CHECKED cvc_result db_backup_record(db *connection, int64_t began_at, cvc_bytes keys);

typedef struct {
    int64_t made_at;      /* 0 if none is on record */
    int64_t in_use_since; /* when the first authority was made, or 0 */

    /* Of the keys that it lacks. A lasting one is any but those of DVs and terminals. */
    int64_t missing;
    bool lasting;
    const char *example; /* such as "the key UTCVCA00002"; a lasting one if there is any */
    const char *digest;  /* eight hex digits that tell this set from others */
} db_backup;

CVC_CHECKED cvc_result db_backup_find(db *connection, db_backup *backup);

#endif
