#include "db/passive.h"

#include "db/query.h"

static void read_trust(db_row *row, void *record)
{
    db_passive_trust *trust = record;
    trust->authority_id = db_next_int(row);
    trust->anchors = db_next_bytes(row);
    trust->branch_id = db_next_int(row);
    trust->peer_id = db_next_int(row);
}

#define SELECT_TRUST                                                          \
    "SELECT t.authority_id, anchors, branch_id, peer_id FROM passive_trust t" \
    " JOIN branch b ON b.id = branch_id"

cvc_result db_passive_trust_list(db *connection, db_passive_trusts *trusts)
{
    DB_RETURN_LIST(connection, DB_PLAIN(SELECT_TRUST " ORDER BY 1"), read_trust, trusts);
}

cvc_result db_passive_trust_find(db *connection, int64_t authority_id, db_passive_trust *trust)
{
    *trust = (db_passive_trust){0};
    const db_query query =
        DB_QUERY(SELECT_TRUST " WHERE t.authority_id = $1 FOR UPDATE OF t", db_id(authority_id));
    return db_select_one(connection, query, read_trust, trust);
}

cvc_result db_passive_trust_save(db *connection, const db_passive_trust *trust)
{
    const db_query query =
        DB_QUERY("INSERT INTO passive_trust (authority_id, anchors, branch_id) VALUES ($1, $2, $3)"
                 " ON CONFLICT (authority_id) DO UPDATE SET anchors = $2, branch_id = $3",
                 db_id(trust->authority_id), db_bytes(trust->anchors), db_id(trust->branch_id));
    return db_execute(connection, query, NULL);
}

static void read_list(db_row *row, void *record)
{
    db_passive_list *list = record;
    list->authority_id = db_next_int(row);
    list->kind = db_next_text(row);
    list->encoded = db_next_bytes(row);
    list->entries = db_next_int(row);
    list->signed_at = db_next_int(row);
    list->verified_at = db_next_int(row);
    list->confirmed_at = db_next_int(row);
    list->authority = db_next_text(row);
}

cvc_result db_passive_find(db *connection, int64_t authority_id, const char *kind, bool inherited,
                           db_passive_list *list)
{
    *list = (db_passive_list){0};
    const db_query query = DB_QUERY(
        "SELECT a.id, l.kind, encoded, entries, signed_at, verified_at, confirmed_at, a.name"
        " FROM passive_list l JOIN authority a ON a.id = l.authority_id WHERE l.kind = $2"
        " AND (a.id = $1 OR $3 AND a.name IN (SELECT cvca FROM branch WHERE authority_id = $1))"
        " ORDER BY signed_at DESC, stored_at DESC LIMIT 1",
        db_id(authority_id), db_text(kind), db_bool(inherited));
    return db_select_one(connection, query, read_list, list);
}

cvc_result db_passive_save(db *connection, const db_passive_list *list)
{
    const db_query query = DB_QUERY(
        "INSERT INTO passive_list (authority_id, kind, encoded, entries, signed_at, verified_at,"
        " confirmed_at) VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (authority_id, kind) DO "
        "UPDATE"
        " SET encoded = $3, entries = $4, signed_at = $5, verified_at = $6, confirmed_at = $7,"
        " stored_at = now()",
        db_id(list->authority_id), db_text(list->kind), db_bytes(list->encoded),
        db_int(list->entries), db_int(list->signed_at), db_int(list->verified_at),
        db_int(list->confirmed_at));
    return db_execute(connection, query, NULL);
}

cvc_result db_passive_confirm(db *connection, const db_passive_list *list, int64_t now)
{
    const db_query query =
        DB_QUERY("UPDATE passive_list SET confirmed_at = $3 WHERE authority_id = $1 AND kind = $2",
                 db_id(list->authority_id), db_text(list->kind), db_int(now));
    return db_execute(connection, query, NULL);
}

cvc_result db_passive_delete(db *connection, const db_passive_list *list)
{
    return db_execute(connection,
                      DB_QUERY("DELETE FROM passive_list WHERE authority_id = $1 AND kind = $2",
                               db_id(list->authority_id), db_text(list->kind)),
                      NULL);
}
