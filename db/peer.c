#include "db/peer.h"

#include "db/query.h"

static void read_peer(db_row *row, void *record)
{
    db_peer *peer = record;
    peer->id = db_next_int(row);
    peer->url = db_next_text(row);
    peer->ca = db_next_bytes(row);
    peer->certificate = db_next_bytes(row);
    peer->token_id = db_next_bytes(row);
    peer->sealed_key = db_next_bytes(row);
}

cvc_result db_peer_find(db *connection, int64_t id, db_peer *peer)
{
    *peer = (db_peer){0};
    return db_select_one(
        connection,
        DB_QUERY("SELECT id, url, ca, certificate, token_id, sealed_key FROM peer WHERE id = $1",
                 db_id(id)),
        read_peer, peer);
}

cvc_result db_peer_insert(db *connection, db_peer *peer)
{
    const db_query query =
        DB_QUERY("INSERT INTO peer (url, ca, certificate, token_id, sealed_key)"
                 " VALUES ($1, $2, $3, $4, $5) RETURNING id",
                 db_text(peer->url), db_bytes(peer->ca), db_bytes(peer->certificate),
                 db_bytes(peer->token_id), db_bytes(peer->sealed_key));
    return db_select_one(connection, query, db_read_int, &peer->id);
}
