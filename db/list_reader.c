#include "db/list_reader.h"

#include "db/query.h"

static void read_reader(db_row *row, void *record)
{
    db_list_reader *reader = record;
    reader->address = db_next_text(row);
    reader->given = db_next_bytes(row);
    reader->announced = db_next_bytes(row);
}

cvc_result db_list_reader_find(db *connection, int64_t holder_id, db_list_reader *reader)
{
    *reader = (db_list_reader){.holder_id = holder_id};
    const db_query query = DB_QUERY(
        "SELECT address, given, announced FROM list_reader WHERE holder_id = $1", db_id(holder_id));
    return db_select_one(connection, query, read_reader, reader);
}

cvc_result db_list_reader_save(db *connection, const db_list_reader *reader)
{
    const db_query query = DB_QUERY(
        "INSERT INTO list_reader AS r (holder_id, address, given, announced)"
        " VALUES ($1, $2, $3, $4) ON CONFLICT (holder_id) DO UPDATE"
        " SET address = coalesce($2, r.address), given = coalesce(nullif($3, ''), r.given),"
        " announced = coalesce(nullif($4, ''), r.announced)",
        db_id(reader->holder_id), db_text(reader->address), db_bytes(reader->given),
        db_bytes(reader->announced));
    return db_execute(connection, query, NULL);
}
