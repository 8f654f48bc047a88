#include "db/trust.h"

#include "db/query.h"

cvc_result db_cvca_of_key(db *connection, const char *chr, const char **cvca)
{
    cvc_bytes name = {0};
    CVC_TRY(db_select_one(
        connection, DB_QUERY("SELECT cvca FROM cvca_certificate WHERE chr = $1", db_text(chr)),
        db_read_bytes, &name));
    *cvca = (const char *)name.data;
    return CVC_OK;
}

cvc_result db_cvca_list_remote(db *connection, db_blobs *names)
{
    DB_RETURN_LIST(
        connection,
        DB_PLAIN("SELECT cvca FROM cvca_certificate EXCEPT SELECT name FROM authority ORDER BY 1"),
        db_read_bytes, names);
}

cvc_result db_cvca_certificates(db *connection, const char *cvca, db_blobs *certificates)
{
    const db_query query =
        DB_OFTEN("SELECT encoded FROM cvca_certificate WHERE cvca = $1 ORDER BY id", db_text(cvca));
    DB_RETURN_LIST(connection, query, db_read_bytes, certificates);
}

cvc_result db_cvca_certificate_add(db *connection, const char *cvca, const char *car,
                                   const char *chr, cvc_bytes encoded)
{
    const db_query query =
        DB_QUERY("INSERT INTO cvca_certificate (cvca, car, chr, encoded) VALUES ($1, $2, $3, $4)",
                 db_text(cvca), db_text(car), db_text(chr), db_bytes(encoded));
    return db_execute(connection, query, NULL);
}

cvc_result db_cvca_certificates_cut(db *connection, const char *cvca, int64_t kept)
{
    const db_query query = DB_QUERY("DELETE FROM cvca_certificate WHERE id IN (SELECT id FROM "
                                    "cvca_certificate WHERE cvca = $1 ORDER BY id OFFSET $2)",
                                    db_text(cvca), db_int(kept));
    return db_execute(connection, query, NULL);
}
