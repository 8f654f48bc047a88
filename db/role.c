#include "db/role.h"

#include "db/query.h"

static void read_role(db_row *row, void *record)
{
    db_role *role = record;
    role->name = db_next_text(row);
    role->database = db_next_text(row);
}

cvc_result db_role_of(db *connection, db_role *role)
{
    const db_query query = DB_PLAIN("SELECT current_user::text, concat(current_database(), ' ',"
                                    " extract(epoch FROM pg_postmaster_start_time()))");
    return db_select_one(connection, query, read_role, role);
}

cvc_result db_role_grant(db *owner, const char *service)
{
    return db_execute(owner, DB_QUERY("SELECT grant_service($1)", db_text(service)), NULL);
}

cvc_result db_role_too_strong(db *connection, bool *too_strong)
{
    /* Whoever owns the schema or the database can drop what is in it. Before PostgreSQL 16,
     * CREATEROLE lets a role join any other. */
    const db_query query = DB_PLAIN(
        "SELECT count(*) FROM pg_roles r, pg_database d, pg_class t"
        " JOIN pg_namespace s ON s.oid = t.relnamespace"
        " WHERE pg_has_role(r.oid, 'MEMBER') AND d.datname = current_database()"
        " AND t.oid = ANY ('{certificate, audit_event, audit_link, audit_checkpoint,"
        " audit_key}'::regclass[])"
        " AND (r.rolsuper OR r.rolcreaterole OR r.oid IN (t.relowner, s.nspowner, d.datdba)"
        "  OR has_schema_privilege(r.oid, s.oid, 'CREATE')"
        "  OR has_table_privilege(r.oid, t.oid, 'DELETE, TRUNCATE, TRIGGER')"
        "  OR has_any_column_privilege(r.oid, t.oid, 'UPDATE'))");
    int64_t found = 0;
    CVC_TRY(db_select_one(connection, query, db_read_int, &found));
    *too_strong = found > 0;
    return CVC_OK;
}
