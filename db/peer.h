/* Other installations that we call, and what they have answered. */
#ifndef DB_PEER_H
#define DB_PEER_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *url;
    cvc_bytes ca;
    cvc_bytes certificate;
    cvc_bytes token_id;
    cvc_bytes sealed_key;
    const char *dialect;
    const char *callback_url;
    cvc_bytes callers;
    bool always_defer;
    bool is_dv; /* the peer of a terminal */
    int64_t
        shows_from; /* without a certificate: the first of db/tls.h's former ones that it gets */
} db_peer;

CVC_CHECKED cvc_result db_peer_find(db *connection, int64_t id, db_peer *peer);

/* A new peer is shown none of the certificates that the server has replaced so far. */
CVC_CHECKED cvc_result db_peer_insert(db *connection, db_peer *peer);

/* Saves what it is trusted by and what it is shown. A `shows_from` of DB_PEER_PRESENT skips all
 * that the server has replaced so far. */
#define DB_PEER_PRESENT (-1)
CVC_CHECKED cvc_result db_peer_save_tls(db *connection, const db_peer *peer);
CVC_CHECKED cvc_result db_peer_show_from(db *connection, int64_t id, int64_t shows_from);

/* A DV's or terminal's way to its issuer, or the way to a holder's callbacks. */
typedef struct {
    bool is_callback;
    const char *authority; /* ours */
    const char *other;     /* the CVCA of its branch, or the holder */
    bool suspended;
    db_peer peer;
} db_route;

typedef struct {
    const db_route *items;
    size_t count;
} db_routes;

CVC_CHECKED cvc_result db_route_list(db *connection, db_routes *routes);

typedef struct {
    const db_peer *items;
    size_t count;
} db_peers;

/* Those that are in use, and to which we show a sealed key. */
CVC_CHECKED cvc_result db_peers_with_key(db *connection, db_peers *peers);

/* The latest answer to the request for one of our keys, if that was not its certificate. */
typedef struct {
    bool recent;         /* less than a day old */
    const char *refusal; /* NULL if a callback was promised */
} db_key_answer;

CVC_CHECKED cvc_result db_key_answer_find(db *connection, int64_t key_id, db_key_answer *answer);

/* A promise does not replace a recent refusal, which may have overtaken it. */
CVC_CHECKED cvc_result db_key_answer_save(db *connection, int64_t key_id, const char *refusal);
CVC_CHECKED cvc_result db_key_answer_clear(db *connection, int64_t key_id);

#endif
