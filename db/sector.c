#include "db/sector.h"

#include "db/query.h"

static void read_sector(db_row *row, void *record)
{
    db_sector *sector = record;
    sector->id = db_next_int(row);
    sector->name = db_next_text(row);
    sector->dv_id = db_next_int(row);
    sector->dv = db_next_text(row);
    sector->public_key = db_next_bytes(row);
    sector->custody = db_next_text(row);
    sector->list_id = db_next_int(row);
    sector->cvca = db_next_text(row);
    sector->token_id = db_next_bytes(row);
    sector->sealed_key = db_next_bytes(row);
    sector->seed = db_next_bytes(row);
    sector->first_version = db_next_int(row);
    sector->computed = db_next_int(row);
    sector->awaits = db_next_int(row);
    sector->restored = db_next_bool(row);
    sector->exported = db_next_int(row);
}

cvc_result db_sector_list(db *connection, const db_sector *like, db_sectors *sectors)
{
    const db_query query = DB_QUERY(
        "SELECT s.id, s.name, dv_id, a.name, public_key, custody, list_id,"
        " (SELECT cvca FROM revocation_list l WHERE l.id = list_id AND NOT former), token_id,"
        " sealed_key, seed, first_version, computed, awaits,"
        " floor(extract(epoch FROM s.created_at)) <= (SELECT held_at FROM control), exported"
        " FROM sector s JOIN authority a ON a.id = dv_id"
        " WHERE ($1 IS NULL OR s.id = $1) AND ($2 IS NULL OR s.name = $2)"
        " AND ($3 IS NULL OR dv_id = $3) AND ($4 = '' OR sha256(public_key) = sha256($4))"
        " AND ($5 IS NULL OR list_id = $5) ORDER BY s.id",
        db_id(like->id), db_text(like->name), db_id(like->dv_id), db_bytes(like->public_key),
        db_id(like->list_id));
    DB_RETURN_LIST(connection, query, read_sector, sectors);
}

cvc_result db_sector_insert(db *connection, db_sector *sector)
{
    const db_query query = DB_QUERY(
        "INSERT INTO sector (name, dv_id, public_key, custody, list_id, token_id, sealed_key, seed,"
        " first_version, awaits) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9,"
        " greatest($10, (SELECT max(awaits) FROM sector WHERE list_id = $5 AND dv_id = $2),"
        "  (SELECT least(held_at, floor(extract(epoch FROM now()))::bigint)"
        "   FROM control, revocation_list l"
        "   WHERE l.id = $5 AND l.token_id = '' AND checked_at < held_at)))"
        " RETURNING id",
        db_text(sector->name), db_id(sector->dv_id), db_bytes(sector->public_key),
        db_text(sector->custody), db_id(sector->list_id), db_bytes(sector->token_id),
        db_bytes(sector->sealed_key), db_bytes(sector->seed), db_int(sector->first_version),
        db_int(sector->awaits));
    return db_select_one(connection, query, db_read_int, &sector->id);
}

cvc_result db_sectors_await(db *connection, int64_t time)
{
    const db_query query =
        DB_QUERY("WITH noted AS (UPDATE control SET held_at = $1) UPDATE sector SET awaits = $1"
                 " WHERE list_id IN (SELECT id FROM revocation_list WHERE token_id = '')",
                 db_int(time));
    return db_execute(connection, query, NULL);
}

#define START_ANEW                                  \
    "UPDATE sector s SET first_version = coalesce(" \
    "(SELECT max(version) FROM list_version v WHERE v.list_id = s.list_id), 0)"

cvc_result db_sectors_start_anew(db *connection)
{
    return db_execute(connection, DB_PLAIN(START_ANEW), NULL);
}

cvc_result db_sectors_end_wait(db *connection, const db_sector *like, int64_t time, int64_t *count)
{
    const db_query query =
        DB_QUERY(START_ANEW ", awaits = 0 WHERE awaits BETWEEN 1 AND $3"
                            " AND ($1 IS NULL OR list_id = $1) AND ($2 IS NULL OR dv_id = $2)",
                 db_id(like->list_id), db_id(like->dv_id), db_int(time));
    return db_execute(connection, query, count);
}

cvc_result db_chunk_count(db *connection, int64_t sector_id, int64_t chunk, int64_t *count)
{
    *count = 0;
    return db_select_one(
        connection,
        DB_QUERY("SELECT count FROM sector_chunk WHERE sector_id = $1 AND chunk = $2",
                 db_id(sector_id), db_int(chunk)),
        db_read_int, count);
}

cvc_result db_sector_lock_all(db *connection, int64_t dv_id)
{
    return db_execute(
        connection,
        DB_QUERY("SELECT pg_advisory_xact_lock(hashtext('cvpki sectors'), id::integer)"
                 " FROM (SELECT id FROM authority WHERE $1 IS NULL OR id = $1 ORDER BY id) a",
                 db_id(dv_id)),
        NULL);
}

cvc_result db_chunk_append(db *connection, int64_t sector_id, int64_t chunk, int64_t had,
                           int64_t added, cvc_bytes identifiers)
{
    const db_query append = DB_OFTEN(
        "INSERT INTO sector_chunk AS c VALUES ($1, $2, $4, $5) ON CONFLICT (sector_id, chunk)"
        " DO UPDATE SET count = c.count + $4, identifiers = c.identifiers || $5 WHERE c.count = $3",
        db_id(sector_id), db_int(chunk), db_int(had), db_int(added), db_bytes(identifiers));
    CVC_TRY(db_execute(connection, append, NULL));

    /* From the first chunk that was not full, on to the first that still is not. */
    const db_query advance = DB_OFTEN(
        "WITH RECURSIVE walk (chunk, count) AS ("
        " SELECT computed / $2 - 1, $2 FROM sector WHERE id = $1"
        " UNION ALL SELECT chunk + 1, coalesce((SELECT c.count FROM sector_chunk c"
        "  WHERE sector_id = $1 AND c.chunk = walk.chunk + 1), 0) FROM walk WHERE count = $2)"
        " UPDATE sector SET computed = (SELECT max(chunk * $2 + count) FROM walk) WHERE id = $1",
        db_id(sector_id), db_int(DB_CHUNK_SLOTS));
    return db_execute(connection, advance, NULL);
}

cvc_result db_sector_backlog(db *connection, int64_t dv_id, int64_t *missing)
{
    const db_query query = DB_QUERY(
        "SELECT sum((SELECT slots FROM list_version v WHERE v.list_id = s.list_id"
        " ORDER BY version DESC LIMIT 1) - computed)::bigint FROM sector s WHERE dv_id = $1",
        db_id(dv_id));
    return db_select_one(connection, query, db_read_int, missing);
}

static void read_service_key(db_row *row, void *record)
{
    db_service_key *key = record;
    key->id = db_next_int(row);
    key->authority_id = db_next_int(row);
    key->purpose = db_next_text(row);
    key->token_id = db_next_bytes(row);
    key->public_key = db_next_bytes(row);
    key->certificates = db_next_bytes(row);
}

cvc_result db_service_key_list(db *connection, int64_t authority_id, const char *purpose,
                               db_service_keys *keys)
{
    const db_query query =
        DB_QUERY("SELECT id, authority_id, purpose, token_id, public_key, certificates"
                 " FROM service_key WHERE authority_id = $1 AND purpose = $2 ORDER BY id DESC",
                 db_id(authority_id), db_text(purpose));
    DB_RETURN_LIST(connection, query, read_service_key, keys);
}

cvc_result db_service_key_save(db *connection, db_service_key *key)
{
    const db_query query = DB_QUERY(
        "INSERT INTO service_key (authority_id, purpose, token_id, public_key, certificates)"
        " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (token_id)"
        " DO UPDATE SET certificates = $5 RETURNING id",
        db_id(key->authority_id), db_text(key->purpose), db_bytes(key->token_id),
        db_bytes(key->public_key), db_bytes(key->certificates));
    return db_select_one(connection, query, db_read_int, &key->id);
}

cvc_result db_service_key_move(db *connection, int64_t id, const char *purpose)
{
    return db_execute(
        connection,
        DB_QUERY("UPDATE service_key SET purpose = $2 WHERE id = $1", db_id(id), db_text(purpose)),
        NULL);
}

cvc_result db_sector_keys_retire(db *connection, int64_t holder_id)
{
    const db_query query =
        DB_QUERY("INSERT INTO former_sector SELECT h.id, h.sector_keys, max(c.expiry) FROM holder h"
                 " JOIN certificate c ON c.holder_id = h.id WHERE h.id = $1 GROUP BY h.id",
                 db_id(holder_id));
    return db_execute(connection, query, NULL);
}

cvc_result db_sector_keys_in_use(db *connection, int64_t holder_id, cvc_date today, cvc_bytes *keys)
{
    const db_query query =
        DB_QUERY("SELECT sector_keys || coalesce((SELECT string_agg(DISTINCT f.sector_keys, '')"
                 " FROM former_sector f WHERE holder_id = $1 AND expiry >= $2), '') FROM holder "
                 "WHERE id = $1",
                 db_id(holder_id), db_date(today));
    return db_select_one(connection, query, db_read_bytes, keys);
}
