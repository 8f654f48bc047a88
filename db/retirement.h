/* What has to be known before a key leaves the token, and afterwards. */
#ifndef DB_RETIREMENT_H
#define DB_RETIREMENT_H

#include "db/authority.h"

/* Whether another key that is in use has the same ID in the token. */
CVC_CHECKED cvc_result db_key_is_shared(db *connection, const db_key *key, bool *shared);

CVC_CHECKED cvc_result db_key_mark_erased(db *connection, int64_t key_id);

#endif
