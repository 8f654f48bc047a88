#include "db/eid_server.h"

#include "db/query.h"

cvc_result db_description_list(db *connection, int64_t holder_id, db_blobs *descriptions)
{
    const db_query query =
        DB_QUERY("SELECT encoded FROM description WHERE holder_id = $1", db_id(holder_id));
    DB_RETURN_LIST(connection, query, db_read_bytes, descriptions);
}

cvc_result db_description_spares(db *connection, int64_t holder_id, cvc_bytes *spares)
{
    *spares = (cvc_bytes){0};
    const db_query query =
        DB_QUERY("SELECT string_agg(encoded, '') FROM description WHERE holder_id = $1 AND spare",
                 db_id(holder_id));
    return db_select_one(connection, query, db_read_bytes, spares);
}

cvc_result db_description_spares_clear(db *connection, int64_t holder_id)
{
    const db_query query = DB_QUERY(
        "UPDATE description SET spare = false WHERE holder_id = $1 AND spare", db_id(holder_id));
    return db_execute(connection, query, NULL);
}

cvc_result db_description_spare_add(db *connection, int64_t holder_id, cvc_bytes spare)
{
    const db_query query = DB_QUERY("INSERT INTO description (holder_id, sha256, encoded, spare)"
                                    " VALUES ($1, sha256($2), $2, true) ON CONFLICT (holder_id, "
                                    "sha256) DO UPDATE SET spare = true",
                                    db_id(holder_id), db_bytes(spare));
    return db_execute(connection, query, NULL);
}

cvc_result db_chain_fetch_note(db *connection, int64_t holder_id, bool *first)
{
    int64_t changed = 0;
    const db_query query =
        DB_QUERY("UPDATE holder SET chain_fetched_after = c.id"
                 " FROM (SELECT max(id) AS id FROM certificate WHERE holder_id = $1) c"
                 " WHERE holder.id = $1 AND chain_fetched_after IS DISTINCT FROM c.id",
                 db_id(holder_id));
    CVC_TRY(db_execute(connection, query, &changed));
    *first = changed > 0;
    return CVC_OK;
}

#define REQUEST_SIGNER " WHERE holder_id = $1 AND kind = 'request-signer'"

cvc_result db_signer_succeed(db *connection, int64_t holder_id, cvc_bytes predecessor,
                             const db_signer *successor)
{
    const db_query clear =
        DB_QUERY("DELETE FROM outer_signer" REQUEST_SIGNER " AND encoded IN ($2, $3)",
                 db_id(holder_id), db_bytes(successor->encoded), db_bytes(predecessor));
    const db_query link =
        DB_QUERY("UPDATE outer_signer SET predecessor = $3" REQUEST_SIGNER " AND encoded = $2",
                 db_id(holder_id), db_bytes(successor->encoded), db_bytes(predecessor));
    CVC_TRY(db_execute(connection, clear, NULL));
    CVC_TRY(db_signer_add(connection, holder_id, successor));
    return db_execute(connection, link, NULL);
}

cvc_result db_signer_predecessor(db *connection, int64_t holder_id, cvc_bytes successor,
                                 cvc_bytes *predecessor)
{
    *predecessor = (cvc_bytes){0};
    const db_query query =
        DB_QUERY("SELECT predecessor FROM outer_signer" REQUEST_SIGNER " AND encoded = $2",
                 db_id(holder_id), db_bytes(successor));
    return db_select_one(connection, query, db_read_bytes, predecessor);
}

cvc_result db_tls_renewal_add(db *connection, const char *message_id, cvc_bytes replaces,
                              const db_tls_renewal *renewal)
{
    const db_query query = DB_QUERY(
        "INSERT INTO tls_binding (holder_id, fingerprint, certificate, message_id, request,"
        " replaces) VALUES ($1, sha256($2), $2, $3, $4, $5)",
        db_id(renewal->holder_id), db_bytes(renewal->certificate), db_text(message_id),
        db_bytes(renewal->request), db_bytes(replaces));
    return db_execute(connection, query, NULL);
}

static void read_renewal(db_row *row, void *record)
{
    db_tls_renewal *renewal = record;
    renewal->holder_id = db_next_int(row);
    renewal->request = db_next_bytes(row);
    renewal->certificate = db_next_bytes(row);
}

cvc_result db_tls_renewal_find(db *connection, int64_t holder_id, const char *message_id,
                               db_tls_renewal *renewal)
{
    *renewal = (db_tls_renewal){0};
    const db_query query = DB_QUERY("SELECT holder_id, request, certificate FROM tls_binding"
                                    " WHERE holder_id = $1 AND message_id = $2",
                                    db_id(holder_id), db_text(message_id));
    return db_select_one(connection, query, read_renewal, renewal);
}

static void read_arrival(db_row *row, void *record)
{
    db_arrival *arrival = record;
    arrival->id = db_next_int(row);
    arrival->is_terminal = db_next_bool(row);
    arrival->is_cvca = db_next_bool(row);
    arrival->holder = db_next_text(row);
    arrival->issuer = db_next_text(row);
    arrival->issuer_id = db_next_int(row);
}

cvc_result db_arrival_find(db *connection, const char *authority, cvc_bytes fingerprint,
                           db_arrival *arrival)
{
    *arrival = (db_arrival){0};
    const db_query query =
        DB_OFTEN("SELECT a.id, a.kind = 'terminal', a.kind = 'cvca', h.name, i.name, i.id"
                 " FROM authority a"
                 " LEFT JOIN tls_binding b ON b.fingerprint = $2 AND b.replaces IS NOT NULL"
                 " LEFT JOIN holder h ON h.id = b.holder_id"
                 " LEFT JOIN authority i ON i.id = h.issuer_id WHERE a.name = $1",
                 db_text(authority), db_bytes(fingerprint));
    return db_select_one(connection, query, read_arrival, arrival);
}

cvc_result db_tls_renewal_finish(db *connection, int64_t holder_id, cvc_bytes fingerprint,
                                 db_blobs *unbound)
{
    /* The DELETE sees the row as it was before the UPDATE. */
    const db_query query =
        DB_QUERY("WITH used AS (UPDATE tls_binding SET replaces = NULL"
                 "  WHERE holder_id = $1 AND fingerprint = $2)"
                 " DELETE FROM tls_binding b USING tls_binding fresh"
                 " WHERE fresh.holder_id = $1 AND fresh.fingerprint = $2 AND b.holder_id = $1"
                 " AND b.fingerprint <> $2 AND fresh.replaces IN (b.fingerprint, b.replaces)"
                 " RETURNING b.fingerprint",
                 db_id(holder_id), db_bytes(fingerprint));
    DB_RETURN_LIST(connection, query, db_read_bytes, unbound);
}
