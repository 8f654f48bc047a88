#include "db/attention.h"

#include "db/query.h"

static void read_notice(db_row *row, void *record)
{
    db_notice *notice = record;
    notice->kind = db_next_text(row);
    notice->subject = db_next_text(row);
    notice->severity = (int)db_next_int(row);
    notice->recent = db_next_bool(row);
}

/* A time in the future, left by a clock that was wrong, must not silence the reminders. */
cvc_result db_notice_list(db *connection, db_notices *notices)
{
    DB_RETURN_LIST(connection,
                   DB_PLAIN("SELECT kind, subject, severity,"
                            " sent_at BETWEEN now() - interval '24 hours' AND now() FROM notice"),
                   read_notice, notices);
}

cvc_result db_notice_save(db *connection, const db_notice *notice, bool sent)
{
    const db_query query = DB_QUERY(
        "INSERT INTO notice (kind, subject, severity, sent_at) VALUES ($1, $2, $3, now())"
        " ON CONFLICT (kind, subject) DO UPDATE SET severity = $3,"
        " sent_at = CASE WHEN $4 THEN now() ELSE notice.sent_at END",
        db_text(notice->kind), db_text(notice->subject), db_int(notice->severity), db_bool(sent));
    return db_execute(connection, query, NULL);
}

cvc_result db_notice_remove(db *connection, const db_notice *notice)
{
    return db_execute(connection,
                      DB_QUERY("DELETE FROM notice WHERE kind = $1 AND subject = $2",
                               db_text(notice->kind), db_text(notice->subject)),
                      NULL);
}
