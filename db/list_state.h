/* How far each list and each sector has come. No query here reads entries or identifiers. Times are
 * in seconds since 1970, and 0 if there is none. */
#ifndef DB_LIST_STATE_H
#define DB_LIST_STATE_H

#include "db/db.h"

typedef struct {
    const char *cvca;
    bool is_copy;
    int64_t changed_at; /* 0 until a first list has arrived */
    int64_t entries;

    /* Of a copy. */
    int64_t checked_at;
    int64_t kept;
    bool connected; /* a DV here reaches the CVCA over SOAP */
    const char *dv; /* one of those under the CVCA, a connected one if there is any */
} db_list_state;

typedef struct {
    const db_list_state *items;
    size_t count;
} db_list_states;

/* That of one CVCA, or with NULL of all. */
CVC_CHECKED cvc_result db_list_state_list(db *connection, const char *cvca, db_list_states *lists);

typedef struct {
    const char *name;
    const char *dv;
    const char *cvca;
    bool former; /* it is built on a revocation key that has been replaced */
    bool unconfirmed;
    int64_t served, latest; /* versions, or 0 */
    int64_t served_at;
    int64_t entries;       /* of the version that is served */
    int64_t to_compute;    /* identifiers */
    int64_t waiting_since; /* the oldest change that it does not serve */
    bool in_use;           /* its list has been given out */
} db_sector_state;

typedef struct {
    const db_sector_state *items;
    size_t count;
} db_sector_states;

/* That of one sector, or with 0 of all. Those without a private key have none. */
CVC_CHECKED cvc_result db_sector_state_list(db *connection, int64_t sector_id,
                                            db_sector_states *sectors);

#endif
