#include "db/certificate.h"

#include <string.h>

#include "db/query.h"

#define COLUMNS                                                                                   \
    "id, issuer_id, (SELECT name FROM authority a WHERE a.id = issuer_id), branch_id, kind, "     \
    "state,"                                                                                      \
    " car, chr, effective, expiry, fingerprint, public_key, body, encoded, holder_id, enrolment," \
    " lap, request"
#define SELECT_LIVE "SELECT " COLUMNS " FROM certificate WHERE state <> 'abandoned'"

static void read_certificate(db_row *row, void *record)
{
    db_certificate *c = record;
    c->id = db_next_int(row);
    c->issuer_id = db_next_int(row);
    c->issuer = db_next_text(row);
    c->branch_id = db_next_int(row);
    c->kind = db_next_text(row);
    c->state = db_next_text(row);
    c->car = db_next_text(row);
    c->chr = db_next_text(row);
    c->effective = db_next_date(row);
    c->expiry = db_next_date(row);
    c->fingerprint = db_next_bytes(row);
    c->public_key = db_next_bytes(row);
    c->body = db_next_bytes(row);
    c->encoded = db_next_bytes(row);
    c->holder_id = db_next_int(row);
    c->enrolment = (int32_t)db_next_int(row);
    c->lap = (int32_t)db_next_int(row);
    c->request = db_next_bytes(row);
}

static cvc_result find(db *connection, db_query query, db_certificate *certificate)
{
    *certificate = (db_certificate){0};
    return db_select_one(connection, query, read_certificate, certificate);
}

cvc_result db_certificate_plan(db *connection, db_certificate *certificate)
{
    const db_certificate *c = certificate;
    const db_query query = DB_OFTEN(
        "INSERT INTO certificate (state, issuer_id, branch_id, kind, car, chr, effective, expiry,"
        " fingerprint, public_key, body, holder_id, enrolment, lap, request)"
        " VALUES ('planned', $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)"
        " RETURNING id",
        db_id(c->issuer_id), db_id(c->branch_id), db_text(c->kind), db_text(c->car),
        db_text(c->chr), db_date(c->effective), db_date(c->expiry), db_bytes(c->fingerprint),
        db_bytes(c->public_key), db_bytes(c->body), db_id(c->holder_id), db_int(c->enrolment),
        db_int(c->lap), db_bytes(c->request));
    const cvc_result result = db_select_one(connection, query, db_read_int, &certificate->id);
    if (result == CVC_E_CONFLICT && strcmp(connection->constraint, "certificate_key_once") == 0)
        return CVC_FAIL(CVC_E_KEY_REUSED, "the key of %s has been certified before; make a new key",
                        c->chr);
    if (result == CVC_E_CONFLICT && strstr(connection->constraint, "certificate_chr_"))
        return CVC_FAIL(CVC_E_CHR_IN_USE,
                        "%s has been issued already; use the next sequence number", c->chr);
    return result;
}

cvc_result db_certificate_finish(db *connection, int64_t id, cvc_bytes encoded, cvc_bytes *stored)
{
    int64_t changed = 0;
    const db_query query =
        DB_OFTEN("SELECT certificate_finish($1, $2)", db_id(id), db_bytes(encoded));
    CVC_TRY(db_select_one(connection, query, db_read_int, &changed));
    if (changed > 0)
        return db_keep(connection, encoded, stored);
    *stored = (cvc_bytes){0};
    return db_select_one(connection,
                         DB_QUERY("SELECT encoded FROM certificate WHERE id = $1", db_id(id)),
                         db_read_bytes, stored);
}

cvc_result db_certificate_abandon(db *connection, int64_t id, cvc_bytes fingerprint,
                                  int seconds_old, db_certificates *abandoned)
{
    /* Each request sweeps, and nearly always there is nothing to find. */
    int64_t stale = 0;
    *abandoned = (db_certificates){0};
    if (seconds_old > 0)
        CVC_TRY(db_select_one(
            connection,
            DB_OFTEN("SELECT id FROM certificate WHERE state = 'planned' AND planned_at <= now() - "
                     "$1 * interval '1 second' ORDER BY planned_at LIMIT 1",
                     db_int(seconds_old)),
            db_read_int, &stale));
    if (!stale && !id && fingerprint.len == 0)
        return CVC_OK;
    const db_query query = DB_QUERY("SELECT " COLUMNS " FROM certificate_abandon($1, $2, $3)",
                                    db_id(id), db_bytes(fingerprint), db_id(seconds_old));
    DB_RETURN_LIST(connection, query, read_certificate, abandoned);
}

cvc_result db_certificate_of_key(db *connection, cvc_bytes fingerprint, db_certificate *certificate)
{
    return find(
        connection,
        DB_OFTEN(SELECT_LIVE " AND kind <> 'link' AND fingerprint = $1", db_bytes(fingerprint)),
        certificate);
}

cvc_result db_certificate_of_chr(db *connection, int64_t holder_id, const char *chr,
                                 db_certificate *certificate)
{
    return find(connection,
                DB_OFTEN(SELECT_LIVE " AND holder_id = $1 AND chr = $2 ORDER BY lap DESC LIMIT 1",
                         db_id(holder_id), db_text(chr)),
                certificate);
}

cvc_result db_certificate_latest(db *connection, int64_t holder_id, int64_t branch_id,
                                 cvc_bytes except, db_certificate *certificate)
{
    /* Written so that only the index on both columns gives this order, and gives it at once,
     * whatever the statistics say. */
    const db_query query =
        DB_OFTEN(SELECT_LIVE " AND holder_id BETWEEN $1 AND $1 AND coalesce(branch_id = $2, true)"
                             " AND fingerprint <> $3 ORDER BY holder_id DESC, id DESC LIMIT 1",
                 db_id(holder_id), db_id(branch_id), db_bytes(except));
    return find(connection, query, certificate);
}

cvc_result db_certificate_newest(db *connection, int64_t holder_id, db_certificate *certificate)
{
    /* Imported ones, which have no request, may have come in any order within a day. */
    const db_query query = DB_QUERY(
        SELECT_LIVE " AND holder_id = $1 AND state = 'issued'"
                    " ORDER BY effective DESC, CASE WHEN request <> '' THEN id END DESC NULLS LAST,"
                    " lap DESC, chr COLLATE \"C\" DESC LIMIT 1",
        db_id(holder_id));
    return find(connection, query, certificate);
}

cvc_result db_certificate_last_requested(db *connection, int64_t holder_id,
                                         db_certificate *certificate)
{
    /* Written for the index, as in db_certificate_latest(). */
    const db_query query = DB_QUERY(
        SELECT_LIVE " AND holder_id BETWEEN $1 AND $1 AND state = 'issued' AND request <> ''"
                    " ORDER BY holder_id DESC, id DESC LIMIT 1",
        db_id(holder_id));
    return find(connection, query, certificate);
}

cvc_result db_certificate_longest(db *connection, int64_t holder_id, int32_t enrolment,
                                  cvc_bytes except, db_certificate *certificate)
{
    const db_query query =
        DB_QUERY(SELECT_LIVE " AND holder_id = $1 AND enrolment = $2"
                             " AND fingerprint <> $3 ORDER BY expiry DESC, id DESC LIMIT 1",
                 db_id(holder_id), db_int(enrolment), db_bytes(except));
    return find(connection, query, certificate);
}

static void read_body(db_row *row, void *record)
{
    db_body *body = record;
    body->id = db_next_int(row);
    body->cvca = db_next_text(row);
    body->body = db_next_bytes(row);
    body->recorded_at = db_next_int(row);
}

cvc_result db_certificate_bodies(db *connection, int64_t holder_id, cvc_date day, db_bodies *bodies)
{
    const db_query query =
        DB_QUERY("SELECT id, (SELECT cvca FROM branch b WHERE b.id = branch_id), body,"
                 " floor(extract(epoch FROM planned_at))::bigint FROM certificate"
                 " WHERE holder_id = $1 AND expiry >= $2 AND state <> 'abandoned'"
                 " ORDER BY effective DESC, id DESC",
                 db_id(holder_id), db_date(day));
    DB_RETURN_LIST(connection, query, read_body, bodies);
}

static void read_date(db_row *row, void *date)
{
    *(cvc_date *)date = db_next_date(row);
}

cvc_result db_certificate_newest_date(db *connection, int64_t issuer_id, cvc_date *date)
{
    const db_query query = DB_OFTEN(
        "SELECT max(effective) FROM certificate WHERE issuer_id = $1 AND state <> 'abandoned'",
        db_id(issuer_id));
    return db_select_one(connection, query, read_date, date);
}

static db_param optional_date(cvc_date date)
{
    db_param param = db_date(date);
    param.null = date == 0;
    return param;
}

cvc_result db_certificate_search(db *connection, const db_certificate_filter *filter,
                                 db_certificates *certificates)
{
    const db_query query = DB_QUERY(
        "SELECT " COLUMNS " FROM certificate WHERE ($1 IS NULL OR issuer_id = $1)"
        " AND ($2 IS NULL OR holder_id IN (SELECT id FROM holder WHERE name = $2))"
        " AND ($3 IS NULL OR lower(chr || ' ' || car) LIKE"
        "  '%' || replace(replace(replace(lower($3), '!', '!!'), '%', '!%'), '_', '!_') || '%' "
        "ESCAPE '!'"
        "  OR (encode(substr(fingerprint, 1, 4), 'hex') = lower(left($3, 8))"
        "   AND starts_with(encode(fingerprint, 'hex'), lower($3))))"
        " AND ($4 IS NULL OR kind = $4) AND ($5 IS NULL OR state = $5)"
        " AND ($6 IS NULL OR $6 BETWEEN effective AND expiry) AND ($7 IS NULL OR expiry <= $7)"
        " AND ($8 IS NULL OR id < $8) ORDER BY id DESC LIMIT $9",
        db_id(filter->issuer_id), db_text(filter->holder), db_text(filter->text),
        db_text(filter->kind), db_text(filter->state), optional_date(filter->valid_on),
        optional_date(filter->expires_by), db_id(filter->before_id), db_id(filter->limit));
    DB_RETURN_LIST(connection, query, read_certificate, certificates);
}

cvc_result db_certificate_recent_car(db *connection, int64_t holder_id, int64_t seconds,
                                     const char **car)
{
    cvc_bytes found = {0};
    const db_query query = DB_QUERY(
        "SELECT car FROM (SELECT car, planned_at FROM certificate WHERE holder_id = $1"
        " ORDER BY id DESC LIMIT 1) newest WHERE planned_at > now() - $2 * interval '1 second'",
        db_id(holder_id), db_int(seconds));
    CVC_TRY(db_select_one(connection, query, db_read_bytes, &found));
    *car = (const char *)found.data;
    return CVC_OK;
}
