/* Every record that names an object in the token. */
#ifndef DB_TOKEN_IDS_H
#define DB_TOKEN_IDS_H

#include "db/db.h"

CVC_CHECKED cvc_result db_token_ids(db *connection, db_blobs *ids);

#endif
