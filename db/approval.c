#include "db/approval.h"

#include "db/query.h"

cvc_result db_proposal_set_subject(db *connection, int64_t id, const char *subject)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE proposal SET subject = $2 WHERE id = $1", db_id(id), db_text(subject)),
        NULL);
}

cvc_result db_proposal_reject(db *connection, int64_t id, const char *subject, const char *reason,
                              bool *done)
{
    int64_t changed = 0;
    const db_query query = DB_QUERY("UPDATE proposal SET stage = 'rejected', reason = $2"
                                    " WHERE id = $1 AND stage IN ('proposed', 'approved')"
                                    " AND ($3 IS NULL OR subject = $3)",
                                    db_id(id), db_text(reason), db_text(subject));
    CVC_TRY(db_execute(connection, query, &changed));
    *done = changed > 0;
    return CVC_OK;
}

static void read_approval(db_row *row, void *record)
{
    db_approval *approval = record;
    approval->issuer = db_next_text(row);
    approval->holder = db_next_text(row);
}

cvc_result db_approvals_withdraw(db *connection, db_approvals *withdrawn)
{
    const db_query query =
        DB_PLAIN("UPDATE holder h SET initial = 'approve' FROM authority a"
                 " WHERE a.id = h.issuer_id AND h.initial = 'auto' AND NOT EXISTS"
                 " (SELECT FROM certificate c WHERE c.holder_id = h.id"
                 "  AND c.enrolment = h.enrolment AND c.state = 'issued')"
                 " RETURNING a.name, h.name");
    DB_RETURN_LIST(connection, query, read_approval, withdrawn);
}
