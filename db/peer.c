#include "db/peer.h"

#include "db/query.h"

#define COLUMNS                                                                                  \
    "url, ca, certificate, token_id, sealed_key, dialect, callback_url, callers, always_defer, " \
    "is_dv, shows_from"
#define NEXT_FORMER "(SELECT coalesce(max(id), 0) + 1 FROM tls_former)"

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
    peer->shows_from = db_next_int(row);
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
                 ") VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, " NEXT_FORMER ") RETURNING id",
                 db_text(peer->url), db_bytes(peer->ca), db_bytes(peer->certificate),
                 db_bytes(peer->token_id), db_bytes(peer->sealed_key), db_text(peer->dialect),
                 db_text(peer->callback_url), db_bytes(peer->callers), db_bool(peer->always_defer),
                 db_bool(peer->is_dv));
    return db_select_one(connection, query, db_read_int, &peer->id);
}

cvc_result db_peer_show_from(db *connection, int64_t id, int64_t shows_from)
{
    const db_query query =
        DB_QUERY("UPDATE peer SET shows_from = CASE WHEN $2 < 0 THEN " NEXT_FORMER
                 " ELSE $2 END WHERE id = $1",
                 db_id(id), db_int(shows_from));
    return db_execute(connection, query, NULL);
}

cvc_result db_peer_save_tls(db *connection, const db_peer *peer)
{
    const db_query query =
        DB_QUERY("UPDATE peer SET ca = $2, certificate = $3, token_id = $4, sealed_key = $5,"
                 " callers = $6 WHERE id = $1",
                 db_id(peer->id), db_bytes(peer->ca), db_bytes(peer->certificate),
                 db_bytes(peer->token_id), db_bytes(peer->sealed_key), db_bytes(peer->callers));
    CVC_TRY(db_execute(connection, query, NULL));
    return db_peer_show_from(connection, peer->id, peer->shows_from);
}

static void read_route(db_row *row, void *record)
{
    db_route *route = record;
    route->is_callback = db_next_bool(row);
    route->authority = db_next_text(row);
    route->other = db_next_text(row);
    route->suspended = db_next_bool(row);
    read_peer(row, &route->peer);
}

cvc_result db_route_list(db *connection, db_routes *routes)
{
    const db_query query =
        DB_PLAIN("SELECT is_callback, a.name, other, r.suspended, p.* FROM ("
                 " SELECT false, authority_id, cvca, false, peer_id FROM branch UNION ALL"
                 " SELECT true, issuer_id, name, suspended, peer_id FROM holder)"
                 " r (is_callback, authority_id, other, suspended, peer_id)"
                 " JOIN authority a ON a.id = r.authority_id"
                 " JOIN (SELECT id, " COLUMNS " FROM peer) p ON p.id = r.peer_id ORDER BY 1, 2, 3");
    DB_RETURN_LIST(connection, query, read_route, routes);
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
