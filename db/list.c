#include "db/list.h"

#include "db/query.h"
#include "db/sector.h"

#define SELECT_LIST                                                                     \
    "SELECT id, cvca, public_key, token_id, recovery, anchors, sector_id, upstream_id," \
    " upstream_time, anchored_until, checked_at, kept, former FROM revocation_list"     \
    " WHERE cvca = $1 AND NOT former OR id = $2"

static void read_list(db_row *row, void *record)
{
    db_revocation_list *list = record;
    list->id = db_next_int(row);
    list->cvca = db_next_text(row);
    list->public_key = db_next_bytes(row);
    list->token_id = db_next_bytes(row);
    list->recovery = db_next_text(row);
    list->anchors = db_next_bytes(row);
    list->sector_id = db_next_bytes(row);
    list->upstream_id = db_next_bytes(row);
    list->upstream_time = db_next_int(row);
    list->anchored_until = db_next_int(row);
    list->checked_at = db_next_int(row);
    list->kept = db_next_int(row);
    list->former = db_next_bool(row);
}

cvc_result db_revocation_list_find(db *connection, const char *cvca, int64_t id, bool lock,
                                   db_revocation_list *list)
{
    *list = (db_revocation_list){0};
    return db_select_one(
        connection,
        DB_QUERY(lock ? SELECT_LIST " FOR NO KEY UPDATE" : SELECT_LIST, db_text(cvca), db_id(id)),
        read_list, list);
}

cvc_result db_revocation_list_save(db *connection, db_revocation_list *list)
{
    static const char insert[] =
        "INSERT INTO revocation_list (cvca, public_key, token_id, anchors, recovery, sector_id,"
        " upstream_id, upstream_time, anchored_until)"
        " VALUES ($1, $2, $3, $4, coalesce($5, ''), $6, $7, $8, $10) RETURNING id";
    static const char update[] =
        "UPDATE revocation_list l SET anchors = $4, recovery = $5, sector_id = $6,"
        " upstream_id = $7, upstream_time = $8, anchored_until = $10,"
        " kept = (SELECT count(*) FROM list_entry e WHERE list_id = l.id AND e.kept)"
        " WHERE id = $9 RETURNING id";
    const db_query query =
        DB_QUERY(list->id ? update : insert, db_text(list->cvca), db_bytes(list->public_key),
                 db_bytes(list->token_id), db_bytes(list->anchors), db_text(list->recovery),
                 db_bytes(list->sector_id), db_bytes(list->upstream_id),
                 db_int(list->upstream_time), db_id(list->id), db_int(list->anchored_until));
    return db_select_one(connection, query, db_read_int, &list->id);
}

cvc_result db_copy_set_aside(db *connection, int64_t id)
{
    return db_execute(connection,
                      DB_QUERY("UPDATE revocation_list SET former = true WHERE id = $1", db_id(id)),
                      NULL);
}

cvc_result db_copy_bring_back(db *connection, const char *cvca, cvc_bytes public_key)
{
    const db_query query =
        DB_QUERY("UPDATE revocation_list SET former = false WHERE cvca = $1 AND public_key = $2",
                 db_text(cvca), db_bytes(public_key));
    return db_execute(connection, query, NULL);
}

cvc_result db_copy_note_checked(db *connection, int64_t id, int64_t as_of, int64_t now)
{
    const db_query query = DB_QUERY("UPDATE revocation_list SET checked_at = $2 WHERE id = $1 AND "
                                    "checked_at NOT BETWEEN $2 AND $3",
                                    db_id(id), db_int(as_of), db_int(now));
    return db_execute(connection, query, NULL);
}

static void read_follower(db_row *row, void *record)
{
    db_follower *follower = record;
    follower->dv = db_next_text(row);
    follower->peer_id = db_next_int(row);
    follower->has_sectors = db_next_bool(row);
}

cvc_result db_follower_list(db *connection, const char *cvca, db_followers *followers)
{
    const db_query query =
        DB_QUERY("SELECT a.name, peer_id, EXISTS (SELECT FROM sector s JOIN revocation_list l"
                 "  ON l.id = s.list_id WHERE dv_id = a.id AND l.cvca = $1 AND NOT former)"
                 " FROM branch b JOIN authority a ON a.id = authority_id"
                 " WHERE b.cvca = $1 AND kind = 'dv' ORDER BY b.id",
                 db_text(cvca));
    DB_RETURN_LIST(connection, query, read_follower, followers);
}

static void read_version(db_row *row, void *record)
{
    db_version *version = record;
    version->version = db_next_int(row);
    version->slots = db_next_int(row);
    version->entries = db_next_int(row);
    version->suffix = db_next_int(row);
    version->made_at = db_next_int(row);
}

cvc_result db_version_find(db *connection, int64_t list_id, int64_t from, int64_t to, int64_t slots,
                           db_version *version)
{
    *version = (db_version){0};
    const db_query query =
        DB_QUERY("SELECT version, slots, entries, suffix, " DB_VERSION_TIME
                 " FROM list_version WHERE list_id = $1"
                 " AND version BETWEEN $2 AND $3 AND slots <= $4 ORDER BY version DESC LIMIT 1",
                 db_id(list_id), db_int(from), db_int(to), db_int(slots));
    return db_select_one(connection, query, read_version, version);
}

cvc_result db_version_latest(db *connection, int64_t list_id, db_version *version)
{
    return db_version_find(connection, list_id, 0, INT64_MAX, INT64_MAX, version);
}

cvc_result db_version_insert(db *connection, int64_t list_id, const db_version *version)
{
    const db_query query =
        DB_QUERY("INSERT INTO list_version (list_id, version, slots, entries, suffix, made_at)"
                 " VALUES ($1, $2, $3, $4, $5, $6)",
                 db_id(list_id), db_int(version->version), db_int(version->slots),
                 db_int(version->entries), db_int(version->suffix), db_int(version->made_at));
    return db_execute(connection, query, NULL);
}

cvc_result db_version_next_time(db *connection, int64_t list_id, int64_t version, int64_t *made_at)
{
    *made_at = 0;
    const db_query query =
        DB_QUERY("SELECT " DB_VERSION_TIME " FROM list_version WHERE list_id = $1"
                 " AND version > $2 AND slots > 0 ORDER BY version LIMIT 1",
                 db_id(list_id), db_int(version));
    return db_select_one(connection, query, db_read_int, made_at);
}

cvc_result db_list_values(db *connection, int64_t list_id, int64_t first, int64_t end,
                          cvc_bytes *values)
{
    const db_query query = DB_QUERY("SELECT string_agg(value, '' ORDER BY slot) FROM list_entry"
                                    " WHERE list_id = $1 AND slot >= $2 AND slot < $3",
                                    db_id(list_id), db_int(first), db_int(end));
    return db_select_one(connection, query, db_read_bytes, values);
}

static void read_entry(db_row *row, void *record)
{
    db_entry *entry = record;
    entry->element = db_next_bytes(row);
    entry->listed = db_next_bool(row);
    entry->reference = db_next_text(row);
    entry->reason = db_next_text(row);
    entry->changed_at = db_next_text(row);
    entry->slot = db_next_int(row);
}

cvc_result db_entry_search(db *connection, int64_t list_id, cvc_bytes element,
                           const char *reference, int64_t before_slot, int64_t limit,
                           db_entries *entries)
{
    const db_query query = DB_QUERY(
        "SELECT element, listed, reference, reason, " DB_ISO_TIME(
            "changed_at") ", slot FROM list_entry"
                          " WHERE list_id = $1 AND ($2 = '' OR element = $2) AND ($3 IS NULL OR "
                          "reference = $3)"
                          " AND ($4 IS NULL OR slot < $4) ORDER BY slot DESC LIMIT $5",
        db_id(list_id), db_bytes(element), db_text(reference), db_id(before_slot), db_id(limit));
    DB_RETURN_LIST(connection, query, read_entry, entries);
}

/* A difference has two parts. `flipped` are slots of the base whose state has changed. The slots
 * that are new since the base count as added, but for the absent ones. Those are looked up and not
 * joined, since a join on a wrong estimate takes quadratic time. */
#define DIFFERENCE                                                                      \
    "WITH flipped AS (SELECT slot FROM list_toggle WHERE list_id = $1 AND version > $2" \
    "  AND version <= $4 AND slot < $3 GROUP BY slot"                                   \
    "  HAVING count(*) % 2 = 1 AND (array_agg(listed ORDER BY version DESC))[1] = $6) "
#define ABSENT(where)                                                                 \
    "(SELECT slot FROM list_toggle t WHERE list_id = $1 AND version <= $4 AND " where \
    " GROUP BY slot HAVING count(*) % 2 = 1)"
#define ABSENT_AMONG_NEW ABSENT("slot >= $3 AND slot < $5")
#define ABSENT_ENTRY ABSENT("t.slot = e.slot")
#define ABSENT_IN_CHUNK ABSENT("slot >= chunk * $9 AND slot < (chunk + 1) * $9")

#define DIFFERENCE_PARAMS(d)                                                                   \
    db_id((d)->list_id), db_int((d)->base.version), db_int((d)->base.slots),                   \
        db_int((d)->target.version), db_int((d)->added ? (d)->target.slots : (d)->base.slots), \
        db_bool((d)->added)

cvc_result db_difference_count(db *connection, const db_difference *difference, int64_t *count)
{
    const db_query query = DB_QUERY(
        DIFFERENCE
        "SELECT (SELECT count(*) FROM flipped) + $5 - $3 - (SELECT count(*) FROM " ABSENT_AMONG_NEW
        " a)",
        DIFFERENCE_PARAMS(difference));
    return db_select_one(connection, query, db_read_int, count);
}

cvc_result db_difference_open(db *connection, const db_difference *difference, int64_t sector_id,
                              size_t size)
{
    static const char values[] = "DECLARE difference NO SCROLL CURSOR FOR " DIFFERENCE
                                 "SELECT (SELECT value FROM list_entry e"
                                 "  WHERE list_id = $1 AND e.slot = f.slot) FROM flipped f"
                                 " UNION ALL SELECT value FROM list_entry e WHERE list_id = $1"
                                 "  AND slot >= $3 AND slot < $5 AND " ABSENT_ENTRY " IS NULL"
                                 " ORDER BY 1";

    /* The concatenation, kept apart by OFFSET, reads a chunk once and not for each identifier. */
    static const char identifiers[] =
        "DECLARE difference NO SCROLL CURSOR FOR " DIFFERENCE
        "SELECT (SELECT substr(identifiers, (slot % $9 * $8 + 1)::integer, $8::integer)"
        "  FROM sector_chunk WHERE sector_id = $7 AND chunk = slot / $9) FROM flipped"
        " UNION ALL SELECT substr(packed, (place % $9 * $8 + 1)::integer, $8::integer)"
        "  FROM (SELECT chunk, identifiers || '' AS packed, ARRAY" ABSENT_IN_CHUNK " AS absent"
        "   FROM sector_chunk WHERE sector_id = $7"
        "   AND chunk >= $3 / $9 AND chunk <= $5 / $9 OFFSET 0) c,"
        "  generate_series(greatest($3, chunk * $9), least($5, (chunk + 1) * $9) - 1) place"
        "  WHERE place <> ALL (absent)"
        " ORDER BY 1";
    const db_query query =
        DB_QUERY(sector_id ? identifiers : values, DIFFERENCE_PARAMS(difference), db_id(sector_id),
                 db_int((int64_t)size), db_int(DB_CHUNK_SLOTS));
    return db_execute(connection, query, NULL);
}

static cvc_result fetch(db *connection, db_blobs *entries)
{
    DB_RETURN_LIST(connection, DB_PLAIN("FETCH 8192 FROM difference"), db_read_bytes, entries);
}

cvc_result db_difference_next(db *connection, db_blobs *entries)
{
    CVC_TRY(fetch(connection, entries));
    return entries->count > 0 ? CVC_OK : db_script(connection, "CLOSE difference");
}
