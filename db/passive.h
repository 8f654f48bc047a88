/* Master and defect lists, and their anchors. A record that was not found has the authority 0. */
#ifndef DB_PASSIVE_H
#define DB_PASSIVE_H

#include "db/db.h"

typedef struct {
    int64_t authority_id;
    cvc_bytes anchors;
    int64_t branch_id;
    int64_t peer_id; /* of that branch; only read */
} db_passive_trust;

typedef struct {
    const db_passive_trust *items;
    size_t count;
} db_passive_trusts;

CVC_CHECKED cvc_result db_passive_trust_list(db *connection, db_passive_trusts *trusts);

/* Locks it until the end of the transaction, if one is open. */
CVC_CHECKED cvc_result db_passive_trust_find(db *connection, int64_t authority_id,
                                             db_passive_trust *trust);
CVC_CHECKED cvc_result db_passive_trust_save(db *connection, const db_passive_trust *trust);

typedef struct {
    int64_t authority_id;
    const char *kind;
    cvc_bytes encoded;
    int64_t entries;
    int64_t signed_at, verified_at;
    int64_t confirmed_at;  /* when it was last imported or fetched as the newest */
    const char *authority; /* only read */
} db_passive_list;

/* The authority's own, or with `inherited` the newest among that and those of its CVCAs. */
CVC_CHECKED cvc_result db_passive_find(db *connection, int64_t authority_id, const char *kind,
                                       bool inherited, db_passive_list *list);
CVC_CHECKED cvc_result db_passive_save(db *connection, const db_passive_list *list);
CVC_CHECKED cvc_result db_passive_confirm(db *connection, const db_passive_list *list, int64_t now);
CVC_CHECKED cvc_result db_passive_delete(db *connection, const db_passive_list *list);

#endif
