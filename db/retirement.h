/* What has to be known before a key leaves the token, and afterwards. */
#ifndef DB_RETIREMENT_H
#define DB_RETIREMENT_H

#include "db/db.h"

typedef struct {
    bool erased; /* the token has confirmed its destruction */
    bool shared; /* a key of any purpose that is not destroyed has the same ID in the token */
} db_key_object;

CVC_CHECKED cvc_result db_key_object_find(db *connection, int64_t key_id, db_key_object *object);
CVC_CHECKED cvc_result db_key_mark_erased(db *connection, int64_t key_id);

#endif
