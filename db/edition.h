/* The lists that a DV has given out, and who has had which. */
#ifndef DB_EDITION_H
#define DB_EDITION_H

#include "db/db.h"

typedef struct {
    int64_t id; /* 0 if there is none */
    cvc_bytes scope;
    cvc_bytes versions;
} db_edition;

CVC_CHECKED cvc_result db_edition_find(db *connection, int64_t id, db_edition *edition);

/* Stores it, unless its scope and versions have an ID already. Then it takes that one. */
CVC_CHECKED cvc_result db_edition_name(db *connection, db_edition *edition);

typedef struct {
    int64_t holder_id, sector_id;
    int64_t version;
    int64_t list_id; /* only read */
} db_given;

typedef struct {
    const db_given *items;
    size_t count;
} db_givens;

CVC_CHECKED cvc_result db_given_list(db *connection, int64_t holder_id, db_givens *givens);

/* Neither lowers a version. */
CVC_CHECKED cvc_result db_given_save(db *connection, const db_given *given);
CVC_CHECKED cvc_result db_exported_save(db *connection, int64_t sector_id, int64_t version);

#endif
