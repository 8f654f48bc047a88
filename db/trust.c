#include "db/trust.h"

#include "db/query.h"

cvc_result db_cvca_of_key(db *connection, const char *chr, const char **cvca)
{
    cvc_bytes name = {0};

    /* A link of an earlier version may have taken another CVCA's CHR. Its owner comes first. */
    const db_query query = DB_QUERY(
        "SELECT cvca FROM cvca_certificate WHERE chr = $1 ORDER BY cvca <> left(chr, -5) LIMIT 1",
        db_text(chr));
    CVC_TRY(db_select_one(connection, query, db_read_bytes, &name));
    *cvca = (const char *)name.data;
    return CVC_OK;
}

cvc_result db_cvca_of_name(db *connection, const char *holder, const char *except,
                           const char **cvca)
{
    cvc_bytes name = {0};
    const db_query query =
        DB_QUERY("SELECT cvca FROM cvca_certificate WHERE $1 IN (cvca, left(chr, -5))"
                 " AND cvca IS DISTINCT FROM $2 ORDER BY cvca <> $1 LIMIT 1",
                 db_text(holder), db_text(except));
    CVC_TRY(db_select_one(connection, query, db_read_bytes, &name));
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

cvc_result db_shown_save(db *connection, const db_shown *shown)
{
    const db_query query =
        DB_QUERY("INSERT INTO shown_certificate AS s (car, chr, encoded, cvca, declined)"
                 " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (car, chr) DO UPDATE"
                 " SET encoded = $3, cvca = $4, declined = $5 OR s.declined AND s.encoded = $3",
                 db_text(shown->car), db_text(shown->chr), db_bytes(shown->encoded),
                 db_text(shown->cvca), db_bool(shown->declined));
    return db_execute(connection, query, NULL);
}

static void read_shown(db_row *row, void *record)
{
    db_shown *shown = record;
    shown->cvca = db_next_text(row);
    shown->car = db_next_text(row);
    shown->chr = db_next_text(row);
    shown->encoded = db_next_bytes(row);
    shown->declined = db_next_bool(row);
}

#define STILL_UNTRUSTED \
    "NOT EXISTS (SELECT FROM cvca_certificate c WHERE c.chr = s.chr AND s.car IN (s.chr, c.car))"

cvc_result db_shown_all(db *connection, db_shown_list *list)
{
    DB_RETURN_LIST(connection,
                   DB_PLAIN("SELECT cvca, car, chr, encoded, declined FROM shown_certificate s"
                            " WHERE " STILL_UNTRUSTED " ORDER BY cvca, chr, car"),
                   read_shown, list);
}

cvc_result db_shown_decline(db *connection, const char *cvca, int64_t *count)
{
    const db_query query = DB_QUERY(
        "UPDATE shown_certificate s SET declined = true WHERE cvca = $1 AND " STILL_UNTRUSTED,
        db_text(cvca));
    return db_execute(connection, query, count);
}
