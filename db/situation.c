#include "db/situation.h"

#include <stdio.h>

#include "db/query.h"

static void read_situation(db_row *row, void *record)
{
    db_situation *situation = record;
    situation->now = db_next_int(row);
    situation->schema_version = (int)db_next_int(row);
    situation->on_hold = db_next_bool(row);
    situation->marked = db_next_bool(row);
    situation->start = db_next_int(row);
}

cvc_result db_situation_find(db *connection, const char *boot, db_situation *situation)
{
    *situation = (db_situation){0};

    /* The first part of database_identity() takes a while, and cannot change under a connection. */
    if (!connection->system[0]) {
        cvc_bytes identity = {0};
        CVC_TRY(db_select_one(connection,
                              DB_PLAIN("SELECT split_part(database_identity(), ' ', 1)"),
                              db_read_bytes, &identity));
        snprintf(connection->system, sizeof connection->system, "%s", (const char *)identity.data);
    }
    const db_query query = DB_OFTEN(
        "SELECT extract(epoch FROM clock_timestamp())::bigint,"
        " (SELECT max(version) FROM schema_migration),"
        " identity IS DISTINCT FROM $2 || ' ' || control.tableoid, start IS NOT NULL, start"
        " FROM control LEFT JOIN clock_mark ON boot = $1",
        db_text(boot), db_text(connection->system));
    return db_select_one(connection, query, read_situation, situation);
}

cvc_result db_clock_mark(db *connection, const char *boot, int64_t start, bool replace)
{
    const db_query query = DB_QUERY("INSERT INTO clock_mark VALUES ($1, $2)"
                                    " ON CONFLICT (boot) DO UPDATE SET start = $2 WHERE $3",
                                    db_text(boot), db_int(start), db_bool(replace));
    return db_execute(connection, query, NULL);
}

#define HELD "'on hold in ' || database_identity()"

cvc_result db_hold_set(db *connection, bool on_hold)
{
    const db_query query = DB_QUERY("UPDATE control SET identity = CASE WHEN $1 THEN " HELD
                                    " ELSE database_identity() END",
                                    db_bool(on_hold));
    return db_execute(connection, query, NULL);
}

cvc_result db_hold_was_set(db *connection, bool *was_set)
{
    int64_t count = 0;
    CVC_TRY(db_select_one(connection,
                          DB_PLAIN("SELECT count(*) FROM control WHERE identity = " HELD),
                          db_read_int, &count));
    *was_set = count > 0;
    return CVC_OK;
}
