#include "db/request.h"

#include "db/query.h"

#define RECEIVED DB_ISO_TIME("received_at")
#define SELECT_REQUEST                                                                             \
    "SELECT r.id, authority_id, a.name, chr, fingerprint, encoded, stage, abroad_id, abroad_name," \
    " client, holder_id, state_id, message_id, dialect, detail, answer, " RECEIVED ","             \
    " stage = 'forwarded' AND sent_at > now() - interval '1 day', enrolment"                       \
    " FROM request r JOIN authority a ON a.id = authority_id"
#define SEARCH                                                                         \
    SELECT_REQUEST                                                                     \
    " WHERE ($1 IS NULL OR r.id = $1)"                                                 \
    " AND ($2 IS NULL OR authority_id = $2) AND ($3 IS NULL OR left(chr, -5) = $3)"    \
    " AND ($4 IS NULL OR chr = $4) AND ($5 = '' OR fingerprint = $5)"                  \
    " AND ($6 IS NULL OR abroad_id = $6) AND ($7 IS NULL OR abroad_name = $7)"         \
    " AND (NOT $8 OR stage IN ('waiting', 'forwarded')) AND ($9 IS NULL OR r.id < $9)" \
    " ORDER BY r.id DESC"
#define FILTER_PARAMS(f)                                                               \
    db_id((f)->id), db_id((f)->authority_id), db_text((f)->holder), db_text((f)->chr), \
        db_bytes((f)->fingerprint), db_id((f)->abroad_id), db_text((f)->abroad_name),  \
        db_bool((f)->open), db_id((f)->before_id)

static void read_request(db_row *row, void *record)
{
    db_request *request = record;
    request->id = db_next_int(row);
    request->authority_id = db_next_int(row);
    request->authority = db_next_text(row);
    request->chr = db_next_text(row);
    request->fingerprint = db_next_bytes(row);
    request->encoded = db_next_bytes(row);
    request->stage = db_next_text(row);
    request->abroad_id = db_next_int(row);
    request->abroad_name = db_next_text(row);
    request->client = db_next_bytes(row);
    request->sender.holder_id = db_next_int(row);
    request->sender.state_id = db_next_int(row);
    request->sender.message_id = db_next_text(row);
    request->sender.dialect = db_next_text(row);
    request->detail = db_next_text(row);
    request->answer = db_next_bytes(row);
    request->received_at = db_next_text(row);
    request->sent_lately = db_next_bool(row);
    request->enrolment = (int32_t)db_next_int(row);
}

cvc_result db_request_search(db *connection, const db_request_filter *filter, db_requests *requests)
{
    const db_query query =
        DB_QUERY(SEARCH " LIMIT $10", FILTER_PARAMS(filter), db_id(filter->limit));
    DB_RETURN_LIST(connection, query, read_request, requests);
}

cvc_result db_request_lock(db *connection, const db_request_filter *filter, db_request *request)
{
    *request = (db_request){0};
    return db_select_one(connection,
                         DB_QUERY(SEARCH " LIMIT 1 FOR UPDATE OF r", FILTER_PARAMS(filter)),
                         read_request, request);
}

cvc_result db_request_rejection(db *connection, cvc_bytes fingerprint, db_request *request)
{
    *request = (db_request){0};
    const db_query query =
        DB_OFTEN(SELECT_REQUEST " WHERE stage = 'rejected' AND fingerprint = $1 ORDER BY r.id",
                 db_bytes(fingerprint));
    return db_select_one(connection, query, read_request, request);
}

cvc_result db_request_save(db *connection, db_request *request)
{
    const db_recipient *sender = &request->sender;
    const db_query query = DB_QUERY(
        "INSERT INTO request (authority_id, chr, fingerprint, encoded, stage, abroad_id, client,"
        " holder_id, state_id, message_id, dialect, detail, answer, enrolment)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, coalesce($12, ''), $13, $14)"
        " ON CONFLICT (authority_id, fingerprint, chr) DO UPDATE SET encoded = $4, stage = $5,"
        " abroad_id = $6, client = $7, holder_id = $8, state_id = $9, message_id = $10,"
        " dialect = $11, detail = coalesce($12, ''), answer = $13, enrolment = $14,"
        " sent_at = CASE WHEN $5 = 'forwarded' THEN request.sent_at END RETURNING id",
        db_id(request->authority_id), db_text(request->chr), db_bytes(request->fingerprint),
        db_bytes(request->encoded), db_text(request->stage), db_id(request->abroad_id),
        db_bytes(request->client), db_id(sender->holder_id), db_id(sender->state_id),
        db_text(sender->message_id), db_text(sender->dialect), db_text(request->detail),
        db_bytes(request->answer), db_int(request->enrolment));
    return db_select_one(connection, query, db_read_int, &request->id);
}

cvc_result db_request_mark_sent(db *connection, int64_t id)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE request SET sent_at = now() WHERE id = $1 AND stage = 'forwarded'",
                 db_id(id)),
        NULL);
}
