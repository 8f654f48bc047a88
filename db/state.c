#include "db/state.h"

#include "db/query.h"

#define SELECT_STATE                                                                     \
    "SELECT s.id, country, cvca_id, a.name, peer_id, suspended, rights, days, automatic" \
    " FROM state s JOIN authority a ON a.id = cvca_id"

static void read_state(db_row *row, void *record)
{
    db_state *state = record;
    state->id = db_next_int(row);
    state->country = db_next_text(row);
    state->cvca_id = db_next_int(row);
    state->cvca = db_next_text(row);
    state->peer_id = db_next_int(row);
    state->suspended = db_next_bool(row);
    state->rights = db_next_text(row);
    state->days = (int32_t)db_next_int(row);
    state->automatic = db_next_bool(row);
}

cvc_result db_state_find(db *connection, int64_t id, const char *name, db_state *state)
{
    *state = (db_state){0};
    return db_select_one(connection,
                         DB_QUERY(SELECT_STATE " WHERE s.id = $1 OR country = left($2, 2)",
                                  db_id(id), db_text(name)),
                         read_state, state);
}

cvc_result db_state_list(db *connection, db_states *states)
{
    DB_RETURN_LIST(connection, DB_PLAIN(SELECT_STATE " ORDER BY country"), read_state, states);
}

cvc_result db_state_save(db *connection, db_state *state)
{
    const db_query query = DB_QUERY(
        "INSERT INTO state (country, cvca_id, peer_id, suspended, rights, days, automatic)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (country) DO UPDATE SET cvca_id = $2,"
        " peer_id = $3, suspended = $4, rights = $5, days = $6, automatic = $7 RETURNING id",
        db_text(state->country), db_id(state->cvca_id), db_id(state->peer_id),
        db_bool(state->suspended), db_text(state->rights), db_int(state->days),
        db_bool(state->automatic));
    return db_select_one(connection, query, db_read_int, &state->id);
}

cvc_result db_message_insert(db *connection, int64_t state_id, const db_message *message)
{
    const db_query query =
        DB_QUERY("INSERT INTO state_message (state_id, message_id, subject, body)"
                 " VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
                 db_id(state_id), db_text(message->message_id), db_text(message->subject),
                 db_text(message->body));
    return db_execute(connection, query, NULL);
}

static void read_message(db_row *row, void *record)
{
    db_message *message = record;
    message->id = db_next_int(row);
    message->country = db_next_text(row);
    message->message_id = db_next_text(row);
    message->subject = db_next_text(row);
    message->body = db_next_text(row);
    message->received_at = db_next_text(row);
    message->seen = db_next_bool(row);
}

#define RECEIVED DB_ISO_TIME("received_at")

cvc_result db_message_list(db *connection, bool unseen, int64_t before_id, int64_t limit,
                           db_messages *messages)
{
    const db_query query = DB_QUERY(
        "SELECT m.id, country, message_id, subject, body, " RECEIVED ", seen"
        " FROM state_message m JOIN state s ON s.id = state_id"
        " WHERE NOT ($1 AND seen) AND ($2 IS NULL OR m.id < $2) ORDER BY m.id DESC LIMIT $3",
        db_bool(unseen), db_id(before_id), db_id(limit));
    DB_RETURN_LIST(connection, query, read_message, messages);
}

cvc_result db_message_mark_seen(db *connection, int64_t first_id, int64_t last_id)
{
    return db_execute(connection,
                      DB_QUERY("UPDATE state_message SET seen = true WHERE id BETWEEN $1 AND $2",
                               db_int(first_id), db_int(last_id)),
                      NULL);
}

#define SELECT_CRL                                                                                \
    "SELECT url, country, encoded, failure, abs(extract(epoch FROM now() - checked_at))::bigint," \
    " extract(epoch FROM now() - failing_since)::bigint FROM crl"

static void read_crl(db_row *row, void *record)
{
    db_crl *crl = record;
    crl->url = db_next_text(row);
    crl->country = db_next_text(row);
    crl->encoded = db_next_bytes(row);
    crl->failure = db_next_text(row);
    crl->seconds_unchecked = db_next_int(row);
    crl->seconds_failing = db_next_int(row);
}

cvc_result db_crl_find(db *connection, const char *url, db_crl *crl)
{
    *crl = (db_crl){0};
    return db_select_one(connection, DB_QUERY(SELECT_CRL " WHERE url = $1", db_text(url)), read_crl,
                         crl);
}

cvc_result db_crl_list(db *connection, db_crls *crls)
{
    DB_RETURN_LIST(connection, DB_PLAIN(SELECT_CRL " ORDER BY checked_at DESC"), read_crl, crls);
}

cvc_result db_crl_save(db *connection, const db_crl *crl)
{
    const db_query query = DB_QUERY(
        "INSERT INTO crl (url, country, encoded, failure, checked_at, failing_since)"
        " VALUES ($1, $2, $3, $4, now(), CASE WHEN $4 IS NOT NULL THEN now() END)"
        " ON CONFLICT (url) DO UPDATE SET country = $2, failure = $4, checked_at = now(),"
        " encoded = CASE WHEN $4 IS NULL THEN $3 ELSE crl.encoded END,"
        " failing_since = CASE WHEN $4 IS NOT NULL THEN coalesce(crl.failing_since, now()) END"
        " WHERE $4 IS NULL OR coalesce(crl.country, $2) = $2",
        db_text(crl->url), db_text(crl->country), db_bytes(crl->encoded), db_text(crl->failure));
    return db_execute(connection, query, NULL);
}
