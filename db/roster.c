#include "db/roster.h"

#include "db/query.h"

#define OF_ISSUER " ($1 IS NULL OR h.issuer_id = $1)"

static void read_tenure(db_row *row, void *record)
{
    db_tenure *tenure = record;
    tenure->holder_id = db_next_int(row);
    tenure->branch_id = db_next_int(row);
    tenure->car = db_next_text(row);
    tenure->chr = db_next_text(row);
    tenure->effective = db_next_date(row);
    tenure->expiry = db_next_date(row);
    tenure->least_lead = (int32_t)db_next_int(row);
    tenure->renews = db_next_bool(row);
    tenure->waits = db_next_bool(row);
}

/* A holder may have years of certificates, so each part reads a short range of an index. */
cvc_result db_roster_tenures(db *connection, int64_t issuer_id, cvc_date today, db_tenures *tenures)
{
    const db_query query = DB_QUERY(
        "SELECT h.id, c.branch_id, c.car, c.chr, c.effective, c.expiry,"
        " coalesce(habit.least_lead, $3),"
        " habit.renewals > 0 OR h.id IN (SELECT holder_id FROM tls_binding),"
        " (h.issuer_id, h.name) IN"
        "  (SELECT authority_id, left(chr, -5) FROM request WHERE stage = 'waiting')"
        " FROM holder h,"
        " LATERAL (SELECT enrolment, effective FROM certificate"
        "  WHERE holder_id = h.id AND state = 'issued'"
        "  ORDER BY enrolment DESC, expiry DESC LIMIT 1) longest,"
        " LATERAL (SELECT DISTINCT ON (branch_id) branch_id, car, chr, effective, expiry"
        "  FROM certificate WHERE holder_id = h.id AND state = 'issued'"
        "  AND enrolment = longest.enrolment AND expiry >= least(longest.effective, $2)"
        "  ORDER BY branch_id, effective DESC, CASE WHEN request <> '' THEN id END DESC NULLS LAST,"
        "  lap DESC, chr COLLATE \"C\" DESC) c,"
        " LATERAL (SELECT count(days) AS renewals, min(days) FILTER (WHERE days >= -1) AS "
        "least_lead"
        "  FROM (SELECT lag(expiry) OVER (PARTITION BY branch_id ORDER BY effective, id) - "
        "effective"
        "   AS days FROM (SELECT id, branch_id, effective, expiry FROM certificate"
        "    WHERE holder_id = h.id AND state = 'issued' ORDER BY id DESC LIMIT 9) recent) leads"
        " ) habit WHERE" OF_ISSUER " ORDER BY h.id, c.expiry DESC",
        db_id(issuer_id), db_date(today), db_int(INT32_MAX));
    DB_RETURN_LIST(connection, query, read_tenure, tenures);
}

static void read_signer(db_row *row, void *record)
{
    db_roster_signer *one = record;
    one->holder_id = db_next_int(row);
    one->signer.countersigner = db_next_bool(row);
    one->signer.name = db_next_text(row);
    one->signer.public_key = db_next_bytes(row);
    one->signer.effective = db_next_date(row);
    one->signer.expiry = db_next_date(row);
    one->signer.encoded = db_next_bytes(row);
}

cvc_result db_roster_signer_list(db *connection, int64_t issuer_id, db_roster_signers *signers)
{
    const db_query query = DB_QUERY(
        "SELECT h.id, s.kind = 'countersigner', s.name, s.public_key, s.effective, s.expiry,"
        " s.encoded FROM outer_signer s JOIN holder h ON h.id = s.holder_id WHERE" OF_ISSUER
        " ORDER BY h.id, s.expiry DESC, s.id DESC",
        db_id(issuer_id));
    DB_RETURN_LIST(connection, query, read_signer, signers);
}

static void read_spare(db_row *row, void *record)
{
    db_spare *spare = record;
    spare->holder_id = db_next_int(row);
    spare->descriptions = db_next_bytes(row);
}

cvc_result db_roster_spares(db *connection, int64_t issuer_id, db_spares *spares)
{
    const db_query query = DB_QUERY(
        "SELECT h.id, string_agg(d.encoded, '') FROM description d JOIN holder h"
        " ON h.id = d.holder_id WHERE d.spare AND" OF_ISSUER " GROUP BY h.id ORDER BY h.id",
        db_id(issuer_id));
    DB_RETURN_LIST(connection, query, read_spare, spares);
}
