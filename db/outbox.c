#include "db/outbox.h"

#include "db/holder_query.h"
#include "db/query.h"

cvc_result db_letter_insert(db *connection, db_letter *letter)
{
    const db_query query = DB_QUERY(
        "INSERT INTO outbox (kind, holder_id, state_id, message_id, dialect, outcome, detail,"
        " payload) VALUES ($1, $2, $3, $4, $5, $6, coalesce($7, ''), $8) RETURNING id",
        db_text(letter->kind), db_id(letter->to.holder_id), db_id(letter->to.state_id),
        db_text(letter->to.message_id), db_text(letter->to.dialect), db_text(letter->outcome),
        db_text(letter->detail), db_bytes(letter->payload));
    return db_select_one(connection, query, db_read_int, &letter->id);
}

static void read_letter(db_row *row, void *record)
{
    db_letter *letter = record;
    letter->id = db_next_int(row);
    letter->kind = db_next_text(row);
    letter->to.holder_id = db_next_int(row);
    letter->to.state_id = db_next_int(row);
    letter->to.message_id = db_next_text(row);
    letter->to.dialect = db_next_text(row);
    letter->outcome = db_next_text(row);
    letter->detail = db_next_text(row);
    letter->payload = db_next_bytes(row);
    letter->stage = db_next_text(row);
    letter->error = db_next_text(row);
    letter->created_at = db_next_text(row);
    letter->age_days = db_next_int(row);
    letter->authority = db_next_text(row);
    letter->name = db_next_text(row);
    letter->peer_id = db_next_int(row);
    letter->suspended = db_next_bool(row);
    letter->to_terminal = db_next_bool(row);
}

#define CREATED DB_ISO_TIME("o.created_at")
#define SUSPENDED "coalesce(s.suspended, h.suspended OR " DB_STATE_SUSPENDED ")"
#define SELECT_LETTER                                                                            \
    "SELECT o.id, o.kind, holder_id, state_id, message_id, dialect, outcome, detail,"            \
    " CASE WHEN o.id = $1 THEN payload END, stage, error, " CREATED ","                          \
    " now()::date - o.created_at::date, a.name, coalesce(h.name, s.country),"                    \
    " coalesce(h.peer_id, s.peer_id), " SUSPENDED ", h.role = 'terminal'"                        \
    " FROM outbox o LEFT JOIN holder h ON h.id = holder_id LEFT JOIN state s ON s.id = state_id" \
    " JOIN authority a ON a.id = coalesce(h.issuer_id, s.cvca_id)"

cvc_result db_letter_list(db *connection, int64_t id, int64_t before_id, int64_t limit,
                          db_letters *letters)
{
    const db_query query =
        DB_QUERY(SELECT_LETTER " WHERE ($1 IS NULL OR o.id = $1) AND ($2 IS NULL OR o.id < $2)"
                               " ORDER BY o.id DESC LIMIT $3",
                 db_id(id), db_id(before_id), db_id(limit));
    DB_RETURN_LIST(connection, query, read_letter, letters);
}

cvc_result db_letter_failures(db *connection, int64_t days, db_letters *letters)
{
    const db_query query = DB_QUERY(
        SELECT_LETTER " WHERE o.id IN (SELECT max(id) FROM outbox WHERE stage = 'failed'"
                      " AND tried_at > now() - $2 * interval '1 day' GROUP BY holder_id, state_id)",
        db_id(0), db_int(days));
    DB_RETURN_LIST(connection, query, read_letter, letters);
}

cvc_result db_letters_to_suspended(db *connection, db_letters *letters)
{
    const db_query query = DB_QUERY(SELECT_LETTER " WHERE stage = 'pending' AND " SUSPENDED
                                                  " ORDER BY o.id FOR UPDATE OF o",
                                    db_id(0));
    DB_RETURN_LIST(connection, query, read_letter, letters);
}

cvc_result db_letter_mark(db *connection, int64_t id, const char *stage, const char *error)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE outbox SET stage = $2, error = $3, tried_at = now() WHERE id = $1"
                 " AND (stage = 'pending' OR $2 = 'delivered')",
                 db_id(id), db_text(stage), db_text(error)),
        NULL);
}
