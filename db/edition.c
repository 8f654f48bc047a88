#include "db/edition.h"

#include "db/query.h"

static void read_edition(db_row *row, void *record)
{
    db_edition *edition = record;
    edition->id = db_next_int(row);
    edition->scope = db_next_bytes(row);
    edition->versions = db_next_bytes(row);
}

cvc_result db_edition_find(db *connection, int64_t id, db_edition *edition)
{
    *edition = (db_edition){0};
    return db_select_one(
        connection,
        DB_QUERY("SELECT id, scope, versions FROM list_edition WHERE id = $1", db_int(id)),
        read_edition, edition);
}

cvc_result db_edition_name(db *connection, db_edition *edition)
{
    /* The update changes nothing, and gives the row of a node that was quicker. */
    const db_query query = DB_QUERY(
        "WITH known AS (SELECT id FROM list_edition WHERE scope = $2 AND versions = $3),"
        " new AS (INSERT INTO list_edition SELECT $1, $2, $3 WHERE NOT EXISTS (SELECT FROM known)"
        "  ON CONFLICT (scope, versions) DO UPDATE SET scope = $2 RETURNING id)"
        " SELECT id FROM known UNION ALL SELECT id FROM new",
        db_id(edition->id), db_bytes(edition->scope), db_bytes(edition->versions));
    return db_select_one(connection, query, db_read_int, &edition->id);
}

static void read_given(db_row *row, void *record)
{
    db_given *given = record;
    given->holder_id = db_next_int(row);
    given->sector_id = db_next_int(row);
    given->version = db_next_int(row);
    given->list_id = db_next_int(row);
}

cvc_result db_given_list(db *connection, int64_t holder_id, db_givens *givens)
{
    const db_query query = DB_QUERY("SELECT holder_id, sector_id, version, list_id FROM list_given"
                                    " JOIN sector s ON s.id = sector_id WHERE holder_id = $1",
                                    db_id(holder_id));
    DB_RETURN_LIST(connection, query, read_given, givens);
}

cvc_result db_given_save(db *connection, const db_given *given)
{
    const db_query query = DB_QUERY(
        "INSERT INTO list_given AS g VALUES ($1, $2, $3) ON CONFLICT (holder_id, sector_id)"
        " DO UPDATE SET version = $3 WHERE g.version < $3",
        db_id(given->holder_id), db_id(given->sector_id), db_int(given->version));
    return db_execute(connection, query, NULL);
}

cvc_result db_exported_save(db *connection, int64_t sector_id, int64_t version)
{
    const db_query query =
        DB_QUERY("UPDATE sector SET exported = $2 WHERE id = $1 AND exported < $2",
                 db_id(sector_id), db_int(version));
    return db_execute(connection, query, NULL);
}
