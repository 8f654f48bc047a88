#include "db/peer.h"

#include "db/query.h"

#define COLUMNS                                                                                  \
    "url, ca, certificate, token_id, sealed_key, dialect, callback_url, callers, always_defer, " \
    "is_dv"

static void read_peer(db_row *row, void *record)
{
    db_peer *peer = record;
    peer->id = db_next_int(row);
    peer->url = db_next_text(row);
    peer->ca = db_next_bytes(row);
    peer->certificate = db_next_bytes(row);
    peer->token_id = db_next_bytes(row);
    peer->sealed_key = db_next_bytes(row);
    peer->dialect = db_next_text(row);
    peer->callback_url = db_next_text(row);
    peer->callers = db_next_bytes(row);
    peer->always_defer = db_next_bool(row);
    peer->is_dv = db_next_bool(row);
}

cvc_result db_peer_find(db *connection, int64_t id, db_peer *peer)
{
    *peer = (db_peer){0};
    return db_select_one(connection,
                         DB_QUERY("SELECT id, " COLUMNS " FROM peer WHERE id = $1", db_id(id)),
                         read_peer, peer);
}

cvc_result db_peers_with_key(db *connection, db_peers *peers)
{
    const db_query query =
        DB_PLAIN("SELECT id, " COLUMNS " FROM peer WHERE sealed_key <> '' AND id IN"
                 " (SELECT peer_id FROM branch UNION SELECT peer_id FROM holder UNION SELECT "
                 "peer_id FROM state) ORDER BY id");
    DB_RETURN_LIST(connection, query, read_peer, peers);
}

cvc_result db_peer_insert(db *connection, db_peer *peer)
{
    const db_query query =
        DB_QUERY("INSERT INTO peer (" COLUMNS
                 ") VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) RETURNING id",
                 db_text(peer->url), db_bytes(peer->ca), db_bytes(peer->certificate),
                 db_bytes(peer->token_id), db_bytes(peer->sealed_key), db_text(peer->dialect),
                 db_text(peer->callback_url), db_bytes(peer->callers), db_bool(peer->always_defer),
                 db_bool(peer->is_dv));
    return db_select_one(connection, query, db_read_int, &peer->id);
}

static void read_answer(db_row *row, void *record)
{
    db_key_answer *answer = record;
    answer->recent = db_next_bool(row);
    answer->refusal = db_next_text(row);
}

#define RECENT "answered_at > now() - interval '1 day'"

cvc_result db_key_answer_find(db *connection, int64_t key_id, db_key_answer *answer)
{
    *answer = (db_key_answer){0};
    return db_select_one(
        connection,
        DB_QUERY("SELECT " RECENT ", refusal FROM authority_key WHERE id = $1", db_id(key_id)),
        read_answer, answer);
}

cvc_result db_key_answer_save(db *connection, int64_t key_id, const char *refusal)
{
    const db_query query =
        DB_QUERY("UPDATE authority_key SET answered_at = now(),"
                 " refusal = coalesce($2, CASE WHEN " RECENT " THEN refusal END) WHERE id = $1",
                 db_id(key_id), db_text(refusal));
    return db_execute(connection, query, NULL);
}

cvc_result db_key_answer_clear(db *connection, int64_t key_id)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE authority_key SET answered_at = NULL, refusal = NULL WHERE id = $1",
                 db_id(key_id)),
        NULL);
}
