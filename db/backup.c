#include "db/backup.h"

#include "db/query.h"

/* List signers and transport keys are left out, since a new one does as well as a lost one. So is
 * the first audit key, which every backup has, and the first TLS CA. A later TLS CA is in files,
 * and is known here by its end. */
#define KEYS                                                                         \
    "WITH key (digest, lasting, title) AS ("                                         \
    " SELECT sha256(k.public_key), a.kind = 'cvca', 'the key ' || k.chr"             \
    "  FROM authority_key k JOIN branch b ON b.id = k.branch_id"                     \
    "  JOIN authority a ON a.id = b.authority_id WHERE k.destroyed_at IS NULL"       \
    " UNION ALL SELECT sha256(public_key), true, 'the revocation key of ' || cvca"   \
    "  FROM revocation_list WHERE token_id <> ''"                                    \
    " UNION ALL SELECT sha256(public_key), true, 'the key of the sector ' || name"   \
    "  FROM sector WHERE custody <> 'none'"                                          \
    " UNION ALL SELECT sha256(public_key), true, 'the list CA of ' || a.name"        \
    "  FROM service_key JOIN authority a ON a.id = authority_id"                     \
    "  WHERE purpose = 'list-ca'"                                                    \
    " UNION ALL SELECT sha256(public_key), true, 'the new audit key' FROM audit_key" \
    "  WHERE generation > 1"                                                         \
    " UNION ALL SELECT sha256(int8send(ends)), true, 'the new TLS CA' FROM tls_ca"   \
    "  WHERE ends > 0) "

cvc_result db_backup_keys(db *connection, cvc_bytes *keys)
{
    return db_select_one(connection,
                         DB_PLAIN(KEYS "SELECT coalesce(array_agg(digest), '{}')::text FROM key"),
                         db_read_bytes, keys);
}

cvc_result db_backup_record(db *connection, int64_t began_at, cvc_bytes keys)
{
    const db_query query = DB_QUERY("UPDATE control SET backup_at = $1, backup_keys = $2::bytea[]",
                                    db_int(began_at), db_text((const char *)keys.data));
    return db_execute(connection, query, NULL);
}

static void read_backup(db_row *row, void *record)
{
    db_backup *backup = record;
    backup->made_at = db_next_int(row);
    backup->in_use_since = db_next_int(row);
    backup->missing = db_next_int(row);
    backup->lasting = db_next_bool(row);
    backup->example = db_next_text(row);
    backup->digest = db_next_text(row);
}

cvc_result db_backup_find(db *connection, db_backup *backup)
{
    const db_query query = DB_PLAIN(
        KEYS "SELECT (SELECT backup_at FROM control),"
             " (SELECT extract(epoch FROM min(created_at))::bigint FROM authority),"
             " count(*), bool_or(lasting), (array_agg(title ORDER BY NOT lasting, title))[1],"
             " left(encode(sha256(string_agg(digest, '' ORDER BY digest)), 'hex'), 8)"
             " FROM key WHERE digest NOT IN (SELECT unnest(backup_keys) FROM control)");
    return db_select_one(connection, query, read_backup, backup);
}
