/* Other installations that we call. */
#ifndef DB_PEER_H
#define DB_PEER_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *url;
    cvc_bytes ca;
    cvc_bytes certificate;
    cvc_bytes token_id;
    cvc_bytes sealed_key;
} db_peer;

CVC_CHECKED cvc_result db_peer_find(db *connection, int64_t id, db_peer *peer);
CVC_CHECKED cvc_result db_peer_insert(db *connection, db_peer *peer);

#endif
