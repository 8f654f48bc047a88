#include "db/terminal.h"

#include "db/query.h"

cvc_result db_dv_certificates(db *connection, int64_t branch_id, db_blobs *certificates)
{
    const db_query query = DB_QUERY(
        "SELECT encoded FROM dv_certificate WHERE branch_id = $1 ORDER BY effective DESC, id DESC",
        db_id(branch_id));
    DB_RETURN_LIST(connection, query, db_read_bytes, certificates);
}

cvc_result db_dv_certificate_add(db *connection, int64_t branch_id, cvc_date effective,
                                 cvc_bytes encoded)
{
    const db_query query = DB_QUERY("INSERT INTO dv_certificate (branch_id, effective, encoded)"
                                    " VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
                                    db_id(branch_id), db_date(effective), db_bytes(encoded));
    return db_execute(connection, query, NULL);
}

cvc_result db_branch_set_dv(db *connection, int64_t branch_id, const char *dv, bool has_twins)
{
    const db_query query = DB_QUERY("UPDATE branch SET dv = $2, dv_has_twins = $3 WHERE id = $1",
                                    db_id(branch_id), db_text(dv), db_bool(has_twins));
    return db_execute(connection, query, NULL);
}

static void read_reader(db_row *row, void *record)
{
    db_document_reader *reader = record;
    reader->terminal_id = db_next_int(row);
    reader->terminal = db_next_text(row);
    reader->name = db_next_text(row);
    reader->certificate = db_next_bytes(row);
    reader->cvcas = db_next_text(row);
}

cvc_result db_reader_list(db *connection, int64_t terminal_id, cvc_bytes fingerprint,
                          db_document_readers *readers)
{
    const db_query query =
        DB_QUERY("SELECT terminal_id, a.name, r.name, certificate, array_to_string(cvcas, chr(10))"
                 " FROM reader r JOIN authority a ON a.id = terminal_id"
                 " WHERE ($1 IS NULL OR terminal_id = $1) AND ($2 = '' OR sha256(certificate) = $2)"
                 " ORDER BY 2, 3",
                 db_id(terminal_id), db_bytes(fingerprint));
    DB_RETURN_LIST(connection, query, read_reader, readers);
}

cvc_result db_reader_save(db *connection, const db_document_reader *reader)
{
    const db_query query = DB_QUERY(
        "INSERT INTO reader VALUES ($1, $2, $3, string_to_array($4, chr(10)))"
        " ON CONFLICT (terminal_id, name) DO UPDATE SET certificate = $3, cvcas = excluded.cvcas",
        db_id(reader->terminal_id), db_text(reader->name), db_bytes(reader->certificate),
        db_text(reader->cvcas));
    return db_execute(connection, query, NULL);
}

cvc_result db_reader_remove(db *connection, int64_t terminal_id, const char *name, bool *found)
{
    int64_t removed = 0;
    CVC_TRY(db_execute(connection,
                       DB_QUERY("DELETE FROM reader WHERE terminal_id = $1 AND name = $2",
                                db_id(terminal_id), db_text(name)),
                       &removed));
    *found = removed > 0;
    return CVC_OK;
}
