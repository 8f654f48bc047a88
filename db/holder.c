#include "db/holder.h"

#include "db/holder_query.h"
#include "db/query.h"

#define SELECT_HOLDER                                                                         \
    "SELECT h.id, h.issuer_id, a.name, h.name, h.role, h.rights, h.days, h.initial = 'auto'," \
    " h.suspended, h.enrolment, h.description, h.sector_keys, h.extensions, h.list_format,"   \
    " h.peer_id, h.client, h.incomplete, " DB_STATE_SUSPENDED                                 \
    " FROM holder h JOIN authority a ON a.id = h.issuer_id"

static void read_holder(db_row *row, void *record)
{
    db_holder *holder = record;
    holder->id = db_next_int(row);
    holder->issuer_id = db_next_int(row);
    holder->issuer = db_next_text(row);
    holder->name = db_next_text(row);
    holder->role = db_next_text(row);
    holder->rights = db_next_text(row);
    holder->days = (int32_t)db_next_int(row);
    holder->approved_in_advance = db_next_bool(row);
    holder->suspended = db_next_bool(row);
    holder->enrolment = (int32_t)db_next_int(row);
    holder->description = db_next_bytes(row);
    holder->sector_keys = db_next_bytes(row);
    holder->extensions = db_next_bytes(row);
    holder->list_format = (int)db_next_int(row);
    holder->peer_id = db_next_int(row);
    holder->client = db_next_text(row);
    holder->incomplete = db_next_bool(row);
    holder->state_suspended = db_next_bool(row);
}

cvc_result db_holder_lock(db *connection, int64_t issuer_id, const char *name, db_holder *holder)
{
    *holder = (db_holder){0};
    const db_query query =
        DB_OFTEN(SELECT_HOLDER " WHERE h.issuer_id = $1 AND h.name = $2 FOR NO KEY UPDATE OF h",
                 db_id(issuer_id), db_text(name));
    return db_select_one(connection, query, read_holder, holder);
}

cvc_result db_holder_list(db *connection, int64_t issuer_id, const char *name, db_holders *holders)
{
    const db_query query =
        DB_QUERY(SELECT_HOLDER " WHERE ($1 IS NULL OR h.issuer_id = $1)"
                               " AND ($2 IS NULL OR h.name = $2) ORDER BY a.id, h.name",
                 db_id(issuer_id), db_text(name));
    DB_RETURN_LIST(connection, query, read_holder, holders);
}

cvc_result db_holder_save(db *connection, db_holder *holder)
{
    static const char insert[] =
        "INSERT INTO holder (issuer_id, name, role, rights, days, initial, suspended, enrolment,"
        " description, sector_keys, extensions, list_format, peer_id, client, incomplete)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15) RETURNING id";
    static const char update[] =
        "UPDATE holder SET role = $3, rights = $4, days = $5, initial = $6, suspended = $7,"
        " enrolment = $8, description = $9, sector_keys = $10, extensions = $11, list_format = $12,"
        " peer_id = $13, client = $14, incomplete = $15"
        " WHERE issuer_id = $1 AND name = $2 RETURNING id";
    const db_query query = DB_QUERY(
        holder->id ? update : insert, db_id(holder->issuer_id), db_text(holder->name),
        db_text(holder->role), db_text(holder->rights), db_int(holder->days),
        db_text(holder->approved_in_advance ? "auto" : "approve"), db_bool(holder->suspended),
        db_int(holder->enrolment), db_bytes(holder->description), db_bytes(holder->sector_keys),
        db_bytes(holder->extensions), db_int(holder->list_format), db_id(holder->peer_id),
        db_text(holder->client), db_bool(holder->incomplete));
    CVC_TRY(db_select_one(connection, query, db_read_int, &holder->id));
    if (holder->description.len == 0)
        return CVC_OK;
    return db_execute(connection,
                      DB_QUERY("INSERT INTO description (holder_id, sha256, encoded)"
                               " VALUES ($1, sha256($2), $2) ON CONFLICT DO NOTHING",
                               db_id(holder->id), db_bytes(holder->description)),
                      NULL);
}

cvc_result db_holders_of_client(db *connection, int64_t issuer_id, cvc_bytes fingerprint,
                                db_holders *holders)
{
    const db_query query =
        DB_OFTEN(SELECT_HOLDER " JOIN tls_binding b ON b.holder_id = h.id"
                               " WHERE h.issuer_id = $1 AND b.fingerprint = $2 ORDER BY h.id",
                 db_id(issuer_id), db_bytes(fingerprint));
    DB_RETURN_LIST(connection, query, read_holder, holders);
}

cvc_result db_dvs_of_country(db *connection, const char *country, db_holders *holders)
{
    const db_query query =
        DB_QUERY(SELECT_HOLDER " WHERE h.role <> 'terminal' AND left(h.name, 2) = $1 ORDER BY h.id",
                 db_text(country));
    DB_RETURN_LIST(connection, query, read_holder, holders);
}

cvc_result db_holders_with_callback(db *connection, int64_t issuer_id, db_holders *holders)
{
    const db_query query =
        DB_QUERY(SELECT_HOLDER " WHERE h.issuer_id = $1 AND h.peer_id IS NOT NULL AND NOT "
                               "h.suspended AND NOT " DB_STATE_SUSPENDED,
                 db_id(issuer_id));
    DB_RETURN_LIST(connection, query, read_holder, holders);
}

cvc_result db_client_list(db *connection, int64_t holder_id, db_blobs *certificates)
{
    const db_query query =
        DB_QUERY("SELECT certificate FROM tls_binding WHERE holder_id = $1 ORDER BY fingerprint",
                 db_id(holder_id));
    DB_RETURN_LIST(connection, query, db_read_bytes, certificates);
}

cvc_result db_client_bind(db *connection, int64_t holder_id, cvc_bytes certificate)
{
    const db_query query = DB_QUERY("INSERT INTO tls_binding (holder_id, fingerprint, certificate)"
                                    " VALUES ($1, sha256($2), $2) ON CONFLICT DO NOTHING",
                                    db_id(holder_id), db_bytes(certificate));
    return db_execute(connection, query, NULL);
}

cvc_result db_client_unbind(db *connection, int64_t holder_id, cvc_bytes fingerprint, bool *found)
{
    int64_t removed = 0;
    const db_query query =
        DB_QUERY("DELETE FROM tls_binding WHERE holder_id = $1 AND fingerprint = $2",
                 db_id(holder_id), db_bytes(fingerprint));
    CVC_TRY(db_execute(connection, query, &removed));
    *found = removed > 0;
    return CVC_OK;
}

cvc_result db_client_unbind_successors(db *connection, int64_t holder_id, cvc_bytes fingerprint,
                                       db_blobs *unbound)
{
    const db_query query = DB_QUERY("DELETE FROM tls_binding WHERE holder_id = $1 AND replaces = $2"
                                    " AND message_id IS NOT NULL RETURNING fingerprint",
                                    db_id(holder_id), db_bytes(fingerprint));
    DB_RETURN_LIST(connection, query, db_read_bytes, unbound);
}

static const char *signer_kind(bool countersigner)
{
    return countersigner ? "countersigner" : "request-signer";
}

static void read_signer(db_row *row, void *record)
{
    db_signer *signer = record;
    signer->countersigner = db_next_bool(row);
    signer->name = db_next_text(row);
    signer->public_key = db_next_bytes(row);
    signer->effective = db_next_date(row);
    signer->expiry = db_next_date(row);
    signer->encoded = db_next_bytes(row);
}

cvc_result db_signer_list(db *connection, int64_t holder_id, db_signers *signers)
{
    const db_query query =
        DB_OFTEN("SELECT kind = 'countersigner', name, public_key, effective, expiry, encoded"
                 " FROM outer_signer WHERE holder_id = $1 ORDER BY id DESC",
                 db_id(holder_id));
    DB_RETURN_LIST(connection, query, read_signer, signers);
}

cvc_result db_signer_add(db *connection, int64_t holder_id, const db_signer *signer)
{
    const db_query query = DB_QUERY(
        "INSERT INTO outer_signer (holder_id, kind, name, public_key, effective, expiry, encoded)"
        " VALUES ($1, $2, $3, $4, $5, $6, $7)",
        db_id(holder_id), db_text(signer_kind(signer->countersigner)), db_text(signer->name),
        db_bytes(signer->public_key), db_date(signer->effective), db_date(signer->expiry),
        db_bytes(signer->encoded));
    return db_execute(connection, query, NULL);
}

cvc_result db_signer_clear(db *connection, int64_t holder_id, bool countersigners)
{
    const db_query query = DB_QUERY("DELETE FROM outer_signer WHERE holder_id = $1 AND kind = $2",
                                    db_id(holder_id), db_text(signer_kind(countersigners)));
    return db_execute(connection, query, NULL);
}
