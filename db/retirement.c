#include "db/retirement.h"

#include "db/query.h"

static void read_object(db_row *row, void *record)
{
    db_key_object *object = record;
    object->erased = db_next_bool(row);
    object->shared = db_next_bool(row);
}

cvc_result db_key_object_find(db *connection, int64_t key_id, db_key_object *object)
{
    *object = (db_key_object){0};
    const db_query query = DB_QUERY(
        "SELECT erased_at IS NOT NULL, token_id <> '' AND token_id IN ("
        " SELECT token_id FROM authority_key WHERE id <> $1 AND destroyed_at IS NULL"
        " UNION ALL SELECT token_id FROM service_key UNION ALL SELECT token_id FROM sector"
        " UNION ALL SELECT token_id FROM revocation_list UNION ALL SELECT token_id FROM peer)"
        " FROM authority_key WHERE id = $1",
        db_id(key_id));
    return db_select_one(connection, query, read_object, object);
}

cvc_result db_key_mark_erased(db *connection, int64_t key_id)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE authority_key SET erased_at = now() WHERE id = $1", db_id(key_id)), NULL);
}
