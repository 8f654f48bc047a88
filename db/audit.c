#include "db/audit.h"

#include "db/query.h"

cvc_result db_event_insert(db *connection, const db_event *event)
{
    const db_query query =
        DB_OFTEN("INSERT INTO audit_event (actor, action, authority, subject, outcome, detail,"
                 " request_id) VALUES ($1, $2, $3, $4, $5, $6, coalesce($7, ''))",
                 db_text(event->actor), db_text(event->action), db_text(event->authority),
                 db_text(event->subject), db_text(event->outcome), db_text(event->detail),
                 db_text(event->request_id));
    return db_execute(connection, query, NULL);
}

static void read_event(db_row *row, void *record)
{
    db_event *event = record;
    event->id = db_next_int(row);
    event->at = db_next_text(row);
    event->actor = db_next_text(row);
    event->action = db_next_text(row);
    event->authority = db_next_text(row);
    event->subject = db_next_text(row);
    event->outcome = db_next_text(row);
    event->detail = db_next_text(row);
    event->request_id = db_next_text(row);
}

cvc_result db_event_list(db *connection, const char *authority, int64_t before_id, int64_t limit,
                         db_events *events)
{
    const db_query query =
        DB_QUERY("SELECT id, " DB_ISO_TIME(
                     "at") ", actor, action,"
                           " authority, subject, outcome, detail, request_id FROM audit_event"
                           " WHERE ($1 IS NULL OR authority = $1) AND ($2 IS NULL OR id < "
                           "$2) ORDER BY id DESC LIMIT $3",
                 db_text(authority), db_id(before_id), db_id(limit));
    DB_RETURN_LIST(connection, query, read_event, events);
}
