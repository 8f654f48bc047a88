#include "db/tls.h"

#include "db/query.h"

static void read_ca(db_row *row, void *record)
{
    db_tls_ca *state = record;
    state->ends = db_next_int(row);
    state->exported = db_next_bool(row);
}

cvc_result db_tls_ca_find(db *connection, bool lock, db_tls_ca *state)
{
    *state = (db_tls_ca){0};
    return db_select_one(connection,
                         DB_PLAIN(lock ? "SELECT ends, exported FROM tls_ca FOR UPDATE"
                                       : "SELECT ends, exported FROM tls_ca"),
                         read_ca, state);
}

cvc_result db_tls_ca_save(db *connection, const db_tls_ca *state)
{
    return db_execute(connection,
                      DB_QUERY("UPDATE tls_ca SET ends = $1, exported = $2", db_int(state->ends),
                               db_bool(state->exported)),
                      NULL);
}

static void read_former(db_row *row, void *record)
{
    db_tls_former *former = record;
    former->id = db_next_int(row);
    former->certificate = db_next_bytes(row);
    former->ends = db_next_int(row);
    former->token_id = db_next_bytes(row);
    former->sealed_key = db_next_bytes(row);
}

cvc_result db_tls_former_list(db *connection, int64_t from_id, int64_t now, db_tls_formers *formers)
{
    const db_query query = DB_QUERY("SELECT id, certificate, ends, token_id, sealed_key"
                                    " FROM tls_former WHERE id >= $1 AND ends > $2 ORDER BY id",
                                    db_int(from_id), db_int(now));
    DB_RETURN_LIST(connection, query, read_former, formers);
}

cvc_result db_tls_former_add(db *connection, const db_tls_former *former, int64_t now)
{
    const db_query query =
        DB_QUERY("WITH expired AS (DELETE FROM tls_former WHERE ends <= $5)"
                 " INSERT INTO tls_former (certificate, ends, token_id, sealed_key)"
                 " VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
                 db_bytes(former->certificate), db_int(former->ends), db_bytes(former->token_id),
                 db_bytes(former->sealed_key), db_int(now));
    return db_execute(connection, query, NULL);
}

static void read_listener(db_row *row, void *record)
{
    db_tls_listener *listener = record;
    listener->name = db_next_text(row);
    listener->is_spoc = db_next_bool(row);
    listener->fingerprint = db_next_text(row);
    listener->ends = db_next_int(row);
}

cvc_result db_tls_listener_list(db *connection, db_tls_listeners *listeners)
{
    const db_query query =
        DB_PLAIN("SELECT name, is_spoc, fingerprint, ends FROM tls_listener WHERE seen_at BETWEEN"
                 " now() - interval '5 minutes' AND now() + interval '5 minutes' ORDER BY name");
    DB_RETURN_LIST(connection, query, read_listener, listeners);
}

cvc_result db_tls_listener_save(db *connection, const db_tls_listener *listener)
{
    const db_query query =
        DB_QUERY("INSERT INTO tls_listener VALUES ($1, $2, $3, $4, now()) ON CONFLICT (name)"
                 " DO UPDATE SET is_spoc = $2, fingerprint = $3, ends = $4, seen_at = now()",
                 db_text(listener->name), db_bool(listener->is_spoc),
                 db_text(listener->fingerprint), db_int(listener->ends));
    return db_execute(connection, query, NULL);
}

cvc_result db_tls_listener_remove(db *connection, const char *name)
{
    return db_execute(connection,
                      DB_QUERY("DELETE FROM tls_listener WHERE name = $1", db_text(name)), NULL);
}

static void read_client(db_row *row, void *record)
{
    db_tls_client *client = record;
    client->authority = db_next_text(row);
    client->name = db_next_text(row);
    client->certificate = db_next_bytes(row);
    client->successor = db_next_bytes(row);
    client->suspended = db_next_bool(row);
}

cvc_result db_tls_client_list(db *connection, db_tls_clientele whose, db_tls_clients *clients)
{
    static const char readers[] =
        "SELECT a.name, r.name, certificate, successor, false"
        " FROM reader r JOIN authority a ON a.id = terminal_id ORDER BY 1, 2";
    static const char operators[] = "SELECT ''::text, name, certificate, successor, false"
                                    " FROM operator WHERE certificate <> '' ORDER BY 2";
    static const char holders[] =
        "SELECT a.name, h.name, b.certificate, (SELECT certificate FROM tls_binding"
        "  WHERE holder_id = h.id AND replaces = b.fingerprint ORDER BY fingerprint LIMIT 1),"
        " h.suspended FROM tls_binding b JOIN holder h ON h.id = b.holder_id"
        " JOIN authority a ON a.id = h.issuer_id ORDER BY 1, 2, b.fingerprint";
    static const char *const queries[] = {
        [DB_TLS_READERS] = readers, [DB_TLS_OPERATORS] = operators, [DB_TLS_HOLDERS] = holders};
    DB_RETURN_LIST(connection, DB_PLAIN(queries[whose]), read_client, clients);
}

static cvc_result change(db *connection, db_query query, bool *found)
{
    int64_t changed = 0;
    CVC_TRY(db_execute(connection, query, &changed));
    *found = changed > 0;
    return CVC_OK;
}

cvc_result db_reader_set_successor(db *connection, int64_t terminal_id, const char *name,
                                   cvc_bytes successor, bool *found)
{
    return change(connection,
                  DB_QUERY("UPDATE reader SET successor = $3 WHERE terminal_id = $1 AND name = $2",
                           db_id(terminal_id), db_text(name), db_bytes(successor)),
                  found);
}

cvc_result db_reader_take_successor(db *connection, int64_t terminal_id, cvc_bytes fingerprint,
                                    bool *taken)
{
    const db_query query =
        DB_QUERY("UPDATE reader SET certificate = successor, successor = ''"
                 " WHERE terminal_id = $1 AND successor <> '' AND sha256(successor) = $2",
                 db_id(terminal_id), db_bytes(fingerprint));
    return change(connection, query, taken);
}

cvc_result db_client_bind_successor(db *connection, int64_t holder_id, cvc_bytes certificate,
                                    cvc_bytes replaces, bool *found)
{
    return change(connection,
                  DB_QUERY("INSERT INTO tls_binding (holder_id, fingerprint, certificate, replaces)"
                           " SELECT holder_id, sha256($2), $2, fingerprint FROM tls_binding"
                           " WHERE holder_id = $1 AND fingerprint = $3",
                           db_id(holder_id), db_bytes(certificate), db_bytes(replaces)),
                  found);
}
