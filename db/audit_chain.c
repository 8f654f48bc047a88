#include "db/audit_chain.h"

#include <time.h>

#include "db/query.h"

#define EXACT_TIME(column) \
    "to_char(" column " AT TIME ZONE 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS.US\"Z\"')"
#define EVENT_TIME EXACT_TIME("e.at")
#define EVENT_TEXTS EVENT_TIME ", actor, action, authority, subject, outcome, detail, request_id"
#define CHECKPOINT "c.position, c.hash, c.settled, c.at, c.signature"
#define UNLINKED \
    " FROM audit_event e WHERE NOT EXISTS (SELECT FROM audit_link WHERE event_id = e.id)"
#define LAST_ID "(SELECT last_value - (NOT is_called)::integer FROM audit_event_id_seq)"
#define WRITERS                                                                             \
    " FROM pg_locks WHERE relation = 'audit_event'::regclass AND mode = 'RowExclusiveLock'" \
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"

#define KEYS                                                                   \
    "SELECT token_id, public_key, generation, position, hash, at,"             \
    " (SELECT public_key FROM audit_key WHERE generation = k.generation - 1)," \
    " signature, countersignature FROM audit_key k"

cvc_result db_audit_key_insert(db *owner, const db_audit_key *key)
{
    const db_query query = DB_QUERY(
        "INSERT INTO audit_key (token_id, public_key, generation, position, hash, at, signature,"
        " countersignature) VALUES ($1, $2, coalesce($3, 1), $4, $5, coalesce($6, ''), $7, $8)",
        db_bytes(key->token_id), db_bytes(key->public_key), db_id(key->generation),
        db_int(key->position), db_bytes(key->hash), db_text(key->at), db_bytes(key->signature),
        db_bytes(key->countersignature));
    return db_execute(owner, query, NULL);
}

cvc_result db_audit_key_may_insert(db *connection, bool *allowed)
{
    int64_t found = 0;
    CVC_TRY(db_select_one(connection,
                          DB_PLAIN("SELECT has_table_privilege('audit_key', 'INSERT')::integer"),
                          db_read_int, &found));
    *allowed = found > 0;
    return CVC_OK;
}

static void read_key(db_row *row, void *record)
{
    db_audit_key *key = record;
    key->token_id = db_next_bytes(row);
    key->public_key = db_next_bytes(row);
    key->generation = db_next_int(row);
    key->position = db_next_int(row);
    key->hash = db_next_bytes(row);
    key->at = db_next_text(row);
    key->previous = db_next_bytes(row);
    key->signature = db_next_bytes(row);
    key->countersignature = db_next_bytes(row);
}

cvc_result db_audit_key_find(db *connection, db_audit_key *key)
{
    return db_audit_key_at(connection, INT64_MAX, key);
}

cvc_result db_audit_key_at(db *connection, int64_t position, db_audit_key *key)
{
    *key = (db_audit_key){0};
    const db_query query =
        DB_QUERY(KEYS " WHERE position < $1 OR generation = 1 ORDER BY generation DESC LIMIT 1",
                 db_int(position));
    CVC_TRY(db_select_one(connection, query, read_key, key));
    return key->public_key.len > 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "the audit key that `init` makes is not in the database");
}

cvc_result db_link_insert(db *connection, int64_t position, int64_t event_id, cvc_bytes hash)
{
    const db_query query =
        DB_QUERY("INSERT INTO audit_link (position, event_id, hash) VALUES ($1, $2, $3)",
                 db_int(position), db_int(event_id), db_bytes(hash));
    return db_execute(connection, query, NULL);
}

cvc_result db_checkpoint_insert(db *connection, const db_checkpoint *checkpoint)
{
    const db_checkpoint *c = checkpoint;
    const db_query query =
        DB_QUERY("INSERT INTO audit_checkpoint (position, hash, settled, at, signature)"
                 " VALUES ($1, $2, $3, $4, $5)",
                 db_int(c->position), db_bytes(c->hash), db_int(c->settled), db_text(c->at),
                 db_bytes(c->signature));
    return db_execute(connection, query, NULL);
}

cvc_result db_checkpoints_lock(db *owner)
{
    return db_script(owner, "LOCK audit_checkpoint IN SHARE MODE");
}

static void read_checkpoint(db_row *row, void *record)
{
    db_checkpoint *checkpoint = record;
    checkpoint->position = db_next_int(row);
    checkpoint->hash = db_next_bytes(row);
    checkpoint->settled = db_next_int(row);
    checkpoint->at = db_next_text(row);
    checkpoint->signature = db_next_bytes(row);
}

cvc_result db_checkpoint_newest(db *connection, db_checkpoint *checkpoint)
{
    *checkpoint = (db_checkpoint){0};
    return db_select_one(
        connection,
        DB_PLAIN("SELECT " CHECKPOINT " FROM audit_checkpoint c ORDER BY position DESC LIMIT 1"),
        read_checkpoint, checkpoint);
}

static void read_horizon(db_row *row, void *record)
{
    db_horizon *horizon = record;
    horizon->last_id = db_next_int(row);
    horizon->at = db_next_text(row);
}

/* A transaction locks the table before it draws an ID, and until its commit is visible. So every
 * ID that is still open belongs to one that holds the lock just after the last ID was read. */
cvc_result db_horizon_find(db *connection, db_horizon *horizon)
{
    enum {
        POLLS = 25,
        PAUSE_NANOSECONDS = 20 * 1000 * 1000,
    };
    CVC_TRY(db_select_one(connection, DB_PLAIN("SELECT " LAST_ID ", " EXACT_TIME("now()")),
                          read_horizon, horizon));
    cvc_bytes writers = {0};
    for (int poll = 0; poll < POLLS && (poll == 0 || writers.len > 0); poll++) {
        if (poll > 0)
            nanosleep(&(struct timespec){.tv_nsec = PAUSE_NANOSECONDS}, NULL);
        const db_query query =
            DB_QUERY("SELECT string_agg(virtualtransaction, ' ')" WRITERS
                     " AND ($1 IS NULL OR virtualtransaction = ANY (string_to_array($1, ' ')))",
                     db_text((const char *)writers.data));
        CVC_TRY(db_select_one(connection, query, db_read_bytes, &writers));
    }
    horizon->settled = writers.len == 0;
    return CVC_OK;
}

/* A superuser can lift NOT NULL, and such a change has to show in the hash like any other. */
static void read_event(db_row *row, void *record)
{
    db_event *e = record;
    e->id = db_next_int(row);
    const char **texts[] = {&e->at,      &e->actor,   &e->action, &e->authority,
                            &e->subject, &e->outcome, &e->detail, &e->request_id};
    for (size_t i = 0; i < CVC_COUNT(texts); i++) {
        const char *text = db_next_text(row);
        *texts[i] = text ? text : "(null)";
    }
}

cvc_result db_event_unlinked(db *connection, int64_t after_id, int64_t last_id, int64_t limit,
                             db_events *events)
{
    const db_query query =
        DB_QUERY("SELECT id, " EVENT_TEXTS " FROM audit_event e WHERE id > $1 AND id <= $2"
                 " AND NOT EXISTS (SELECT FROM audit_link WHERE event_id = e.id AND event_id > $1)"
                 " ORDER BY id LIMIT $3",
                 db_int(after_id), db_int(last_id), db_int(limit));
    DB_RETURN_LIST(connection, query, read_event, events);
}

static void read_link(db_row *row, void *record)
{
    db_trail_entry *entry = record;
    const bool is_checkpoint = db_next_bool(row);
    const bool removed = db_next_bool(row);
    entry->kind = is_checkpoint ? DB_TRAIL_CHECKPOINT : removed ? DB_TRAIL_REMOVED : DB_TRAIL_EVENT;
    read_checkpoint(row, &entry->checkpoint);
    entry->position = entry->checkpoint.position;
    entry->hash = entry->checkpoint.hash;
    read_event(row, &entry->event);
}

static void read_handover(db_row *row, void *record)
{
    db_trail_entry *entry = record;
    read_key(row, &entry->key);
    entry->kind = DB_TRAIL_KEY;
    entry->position = entry->key.position;
    entry->hash = entry->key.hash;
}

static void read_unlinked(db_row *row, void *record)
{
    db_trail_entry *entry = record;
    entry->kind = db_next_bool(row) ? DB_TRAIL_UNSEALED : DB_TRAIL_STRAY;
    read_event(row, &entry->event);
}

static cvc_result drain(db *connection, const char *declaration, db_reader read,
                        db_trail_entry_visitor visit, void *context)
{
    CVC_TRY(db_script(connection, declaration));
    for (db_list page = {.count = 1}; page.count > 0;) {
        const void *mark = db_mark(connection);
        CVC_TRY(db_select(connection, DB_PLAIN("FETCH 1000 FROM trail"), read,
                          sizeof(db_trail_entry), &page));
        for (size_t i = 0; i < page.count; i++)
            CVC_TRY(visit(context, (const db_trail_entry *)page.items + i));
        db_forget(connection, mark);
    }
    return db_script(connection, "CLOSE trail");
}

cvc_result db_trail_walk(db *connection, db_trail_entry_visitor visit, void *context)
{
    static const char keys[] =
        "DECLARE trail NO SCROLL CURSOR FOR " KEYS " WHERE generation > 1 ORDER BY generation";
    static const char chain[] =
        "DECLARE trail NO SCROLL CURSOR FOR"
        " SELECT false, e.id IS NULL, l.position, l.hash, NULL::bigint, NULL, NULL::bytea, "
        "event_id, " EVENT_TEXTS "  FROM audit_link l LEFT JOIN audit_event e ON e.id = l.event_id"
        " UNION ALL SELECT true, false, " CHECKPOINT ","
        "  NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL FROM audit_checkpoint c"
        " ORDER BY 3, 1";
    static const char rest[] =
        "DECLARE trail NO SCROLL CURSOR FOR"
        " SELECT id > (SELECT coalesce(max(settled), 0) FROM audit_checkpoint)"
        "  AND id <= " LAST_ID ", id, " EVENT_TEXTS UNLINKED " ORDER BY id";
    CVC_TRY(db_script(connection, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"));
    CVC_TRY(drain(connection, keys, read_handover, visit, context));
    CVC_TRY(drain(connection, chain, read_link, visit, context));
    CVC_TRY(drain(connection, rest, read_unlinked, visit, context));
    return db_commit(connection);
}
