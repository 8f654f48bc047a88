#include "db/operator.h"

#include "db/query.h"

static void read_operator(db_row *row, void *record)
{
    db_operator *person = record;
    person->id = db_next_int(row);
    person->name = db_next_text(row);
    person->role = db_next_text(row);
    person->authorities = db_next_text(row);
    person->account = db_next_text(row);
    person->certificate = db_next_bytes(row);
    person->removed = db_next_bool(row);
    person->successor = db_next_bytes(row);
}

cvc_result db_operator_list(db *connection, db_operators *operators)
{
    DB_RETURN_LIST(connection,
                   DB_PLAIN("SELECT id, name, role, array_to_string(authorities, chr(10)), account,"
                            " certificate, removed, successor FROM operator ORDER BY name"),
                   read_operator, operators);
}

cvc_result db_operator_save(db *connection, const db_operator *person)
{
    const db_query query = DB_QUERY(
        "INSERT INTO operator (name, role, authorities, account, certificate, removed, successor)"
        " VALUES ($1, $2, string_to_array($3, chr(10)), $4, $5, $6, $7) ON CONFLICT (name) DO "
        "UPDATE"
        " SET role = $2, authorities = excluded.authorities, account = $4, certificate = $5,"
        " removed = $6, successor = $7",
        db_text(person->name), db_text(person->role), db_text(person->authorities),
        db_text(person->account), db_bytes(person->certificate), db_bool(person->removed),
        db_bytes(person->successor));
    return db_execute(connection, query, NULL);
}

static void read_flag(db_row *row, void *flag)
{
    *(bool *)flag = db_next_bool(row);
}

cvc_result db_two_person(db *connection, bool lock, bool *on)
{
    *on = true;
    return db_select_one(connection,
                         DB_PLAIN(lock ? "SELECT two_person FROM control FOR UPDATE"
                                       : "SELECT two_person FROM control"),
                         read_flag, on);
}

cvc_result db_two_person_set(db *connection, bool on)
{
    return db_execute(connection, DB_QUERY("UPDATE control SET two_person = $1", db_bool(on)),
                      NULL);
}

cvc_result db_form_secret(db *connection, cvc_bytes *secret)
{
    return db_select_one(connection, DB_PLAIN("SELECT form_secret FROM control"), db_read_bytes,
                         secret);
}

#define TIMES DB_ISO_TIME("proposed_at") ", " DB_ISO_TIME("lapses_at")
#define UNDECIDED "stage IN ('proposed', 'approved')"
#define IN_TIME                                                       \
    "(now() BETWEEN proposed_at - interval '5 minutes' AND lapses_at" \
    " AND identity = database_identity())"
#define SELECT_PROPOSAL                                                                            \
    "SELECT p.id, action, authority, content, form, proposer_id, approver_id, o.name,"             \
    " (SELECT name FROM operator WHERE id = approver_id),"                                         \
    " CASE WHEN " UNDECIDED " AND NOT " IN_TIME " THEN 'lapsed' ELSE stage END, " TIMES ", reason" \
    " FROM proposal p JOIN operator o ON o.id = proposer_id"

static void read_proposal(db_row *row, void *record)
{
    db_proposal *proposal = record;
    proposal->id = db_next_int(row);
    proposal->action = db_next_text(row);
    proposal->authority = db_next_text(row);
    proposal->content = db_next_text(row);
    proposal->form = db_next_text(row);
    proposal->proposer_id = db_next_int(row);
    proposal->approver_id = db_next_int(row);
    proposal->proposer = db_next_text(row);
    proposal->approver = db_next_text(row);
    proposal->stage = db_next_text(row);
    proposal->proposed_at = db_next_text(row);
    proposal->lapses_at = db_next_text(row);
    proposal->reason = db_next_text(row);
}

cvc_result db_proposal_list(db *connection, bool open, int64_t before_id, int64_t limit,
                            db_proposals *proposals)
{
    const db_query query =
        DB_QUERY(SELECT_PROPOSAL " WHERE (NOT $1 OR " UNDECIDED " AND " IN_TIME ")"
                                 " AND ($2 IS NULL OR p.id < $2) ORDER BY p.id DESC LIMIT $3",
                 db_bool(open), db_id(before_id), db_id(limit));
    DB_RETURN_LIST(connection, query, read_proposal, proposals);
}

cvc_result db_proposal_find(db *connection, int64_t id, db_proposal *proposal)
{
    *proposal = (db_proposal){0};
    return db_select_one(connection,
                         DB_QUERY(SELECT_PROPOSAL " WHERE p.id = $1 FOR UPDATE OF p", db_id(id)),
                         read_proposal, proposal);
}

cvc_result db_proposal_match(db *connection, const db_proposal *like, db_proposal *proposal)
{
    *proposal = (db_proposal){0};
    const db_query query =
        DB_QUERY(SELECT_PROPOSAL " WHERE " UNDECIDED " AND " IN_TIME " AND proposer_id = $1"
                                 " AND action = $2 AND authority = $3 AND content = $4 ORDER BY "
                                 "stage LIMIT 1 FOR UPDATE OF p",
                 db_id(like->proposer_id), db_text(like->action), db_text(like->authority),
                 db_text(like->content));
    return db_select_one(connection, query, read_proposal, proposal);
}

cvc_result db_proposal_insert(db *connection, db_proposal *proposal, int64_t hours)
{
    const db_query query = DB_QUERY(
        "INSERT INTO proposal (action, authority, content, form, proposer_id, stage, lapses_at)"
        " VALUES ($1, $2, $3, coalesce($4, ''), $5, 'proposed', now() + $6 * interval '1 hour')"
        " RETURNING id",
        db_text(proposal->action), db_text(proposal->authority), db_text(proposal->content),
        db_text(proposal->form), db_id(proposal->proposer_id), db_int(hours));
    return db_select_one(connection, query, db_read_int, &proposal->id);
}

cvc_result db_proposal_advance(db *connection, int64_t id, const char *stage, int64_t approver_id)
{
    const db_query query = DB_QUERY(
        "UPDATE proposal SET stage = $2, approver_id = coalesce($3, approver_id) WHERE id = $1",
        db_id(id), db_text(stage), db_id(approver_id));
    return db_execute(connection, query, NULL);
}
