/* The migration runner. */
#include "db/query.h"

#include "schema/schema.h"

int db_schema_latest(void)
{
    int count = 0;
    while (schema_migrations[count].name)
        count++;
    return count;
}

cvc_result db_schema_version(db *connection, int *version)
{
    int64_t found = 0;
    CVC_TRY(db_select_one(connection, DB_PLAIN("SELECT count(to_regclass('schema_migration'))"),
                          db_read_int, &found));
    if (found)
        CVC_TRY(db_select_one(connection, DB_PLAIN("SELECT max(version) FROM schema_migration"),
                              db_read_int, &found));
    *version = (int)found;
    return CVC_OK;
}

static cvc_result refuse_newer(int version)
{
    if (version > db_schema_latest())
        return CVC_FAIL(
            CVC_E_DATABASE,
            "the database has schema version %d, and this cvpki knows only %d; use a newer cvpki",
            version, db_schema_latest());
    return CVC_OK;
}

cvc_result db_schema_require(int version)
{
    if (version < db_schema_latest())
        return CVC_FAIL(
            CVC_E_DATABASE,
            "the database has schema version %d, and this cvpki needs %d; run `cvpki migrate`",
            version, db_schema_latest());
    return refuse_newer(version);
}

cvc_result db_schema_check(db *connection)
{
    int version = 0;
    CVC_TRY(db_schema_version(connection, &version));
    return db_schema_require(version);
}

cvc_result db_migrate(db *connection)
{
    CVC_TRY(db_script(connection, "SELECT pg_advisory_xact_lock(hashtext('cvpki migration'));"
                                  "CREATE TABLE IF NOT EXISTS schema_migration ("
                                  " version integer PRIMARY KEY, name text NOT NULL,"
                                  " applied_at timestamptz NOT NULL DEFAULT now())"));
    int version = 0;
    CVC_TRY(db_schema_version(connection, &version));
    CVC_TRY(refuse_newer(version));
    for (; schema_migrations[version].name; version++) {
        const schema_file *migration = &schema_migrations[version];
        CVC_TRY_ABOUT(migration->name, db_script(connection, migration->text));
        CVC_TRY(db_execute(connection,
                           DB_QUERY("INSERT INTO schema_migration (version, name) VALUES ($1, $2)",
                                    db_int(version + 1), db_text(migration->name)),
                           NULL));
    }
    return CVC_OK;
}
