#include "db/retirement.h"

#include "db/query.h"

cvc_result db_key_is_shared(db *connection, const db_key *key, bool *shared)
{
    int64_t others = 0;
    const db_query query = DB_QUERY(
        "SELECT count(*) FROM ("
        " SELECT token_id FROM authority_key WHERE id <> $1 AND destroyed_at IS NULL"
        " UNION ALL SELECT token_id FROM service_key UNION ALL SELECT token_id FROM sector"
        " UNION ALL SELECT token_id FROM revocation_list UNION ALL SELECT token_id FROM peer"
        " ) used WHERE token_id = $2 AND token_id <> ''",
        db_id(key->id), db_bytes(key->token_id));
    CVC_TRY(db_select_one(connection, query, db_read_int, &others));
    *shared = others > 0;
    return CVC_OK;
}

cvc_result db_key_mark_erased(db *connection, int64_t key_id)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE authority_key SET erased_at = now() WHERE id = $1", db_id(key_id)), NULL);
}
