#include "db/staging.h"

#include "db/query.h"

cvc_result db_staging_reset(db *connection)
{
    return db_script(connection,
                     "DROP TABLE IF EXISTS pg_temp.staged, pg_temp.transformed;"
                     "CREATE TEMPORARY TABLE staged (n bigint GENERATED ALWAYS AS IDENTITY UNIQUE,"
                     " element bytea, listed boolean, reference text, reason text,"
                     " PRIMARY KEY (element, listed));"
                     "CREATE TEMPORARY TABLE transformed (element bytea PRIMARY KEY, value bytea)");
}

#define NTH(packed, size) "substr(" packed ", ((i - 1) * " size " + 1)::integer, " size "::integer)"

cvc_result db_staging_add(db *connection, const db_staging_batch *batch)
{
    const db_query query = DB_QUERY(
        "INSERT INTO staged (element, listed, reference, reason)"
        " SELECT " NTH("$1", "$2") ", $3, nullif(reference, ''), nullif(reason, '')"
                                   " FROM ROWS FROM (generate_series(1, length($1) / $2), "
                                   "unnest(string_to_array($4, $6)),"
                                   "  unnest(string_to_array($5, $6))) r (i, reference, reason)"
                                   " WHERE i IS NOT NULL ON CONFLICT DO NOTHING",
        db_bytes(batch->elements), db_int((int64_t)batch->size), db_bool(batch->listed),
        db_text(batch->references), db_text(batch->reasons),
        db_text((const char[]){DB_STAGING_SEPARATOR, 0}));
    return db_execute(connection, query, NULL);
}

static void read_totals(db_row *row, void *record)
{
    db_staging_totals *totals = record;
    totals->elements = db_next_int(row);
    totals->contradictions = db_next_int(row);
}

cvc_result db_staging_close(db *connection, db_staging_totals *totals)
{
    /* Nothing else analyses a temporary table, and a small change must not scan a large list. */
    CVC_TRY(db_script(connection, "ANALYZE staged"));
    return db_select_one(
        connection,
        DB_PLAIN("SELECT count(*), (SELECT count(*) FROM staged a JOIN staged b USING (element)"
                 " WHERE a.listed AND NOT b.listed) FROM staged"),
        read_totals, totals);
}

typedef struct {
    int64_t last;
    cvc_bytes elements;
} unknown_batch;

static void read_unknown(db_row *row, void *record)
{
    unknown_batch *batch = record;
    batch->last = db_next_int(row);
    batch->elements = db_next_bytes(row);
}

/* OFFSET keeps this a look-up in the index. As a join it may scan the whole list. */
#define NEVER_HELD \
    "NOT EXISTS (SELECT FROM list_entry e WHERE list_id = $1 AND e.element = s.element OFFSET 0)"

cvc_result db_staging_unknown(db *connection, int64_t list_id, int64_t *cursor, int64_t limit,
                              cvc_bytes *elements)
{
    unknown_batch batch = {0};

    const db_query query =
        DB_QUERY("SELECT max(n), string_agg(element, '') FROM (SELECT n, element FROM staged s"
                 " WHERE n > $2 AND listed AND " NEVER_HELD " ORDER BY n LIMIT $3) batch",
                 db_id(list_id), db_int(*cursor), db_int(limit));
    CVC_TRY(db_select_one(connection, query, read_unknown, &batch));
    *cursor = batch.last > 0 ? batch.last : *cursor;
    *elements = batch.elements;
    return CVC_OK;
}

cvc_result db_staging_transform(db *connection, cvc_bytes elements, cvc_bytes values, size_t size)
{
    const db_query query = DB_QUERY("INSERT INTO transformed SELECT " NTH("$1", "$3") ", " NTH(
                                        "$2", "$3") " FROM generate_series(1, length($1) / $3) i",
                                    db_bytes(elements), db_bytes(values), db_int((int64_t)size));
    return db_execute(connection, query, NULL);
}

#define RECORD_TOGGLES \
    " RETURNING slot, e.listed) INSERT INTO list_toggle SELECT $1, $2, slot, listed FROM changed"

static cvc_result toggle(db *connection, int64_t list_id, int64_t version, bool listed,
                         int64_t *count)
{
    const db_query query = DB_QUERY(
        "WITH changed AS (UPDATE list_entry e SET listed = $3, changed_at = now(),"
        " reference = coalesce(s.reference, e.reference), reason = coalesce(s.reason, e.reason)"
        " FROM staged s"
        " WHERE list_id = $1 AND e.element = s.element AND s.listed = $3 AND e.listed <> "
        "$3" RECORD_TOGGLES,
        db_id(list_id), db_int(version), db_bool(listed));
    return db_execute(connection, query, count);
}

cvc_result db_staging_add_kept(db *connection, int64_t list_id)
{
    const db_query query = DB_QUERY("INSERT INTO staged (element, listed) SELECT element, false"
                                    " FROM list_entry WHERE list_id = $1 AND kept",
                                    db_id(list_id));
    return db_execute(connection, query, NULL);
}

#define IS_STAGED "EXISTS (SELECT FROM staged s WHERE s.element = e.element)"
#define OTHERS " WHERE list_id = $1 AND listed AND NOT kept AND NOT " IS_STAGED

static cvc_result unlist(db *connection, int64_t list_id, int64_t version, db_others others,
                         int64_t *count)
{
    if (others == DB_OTHERS_STAY)
        return toggle(connection, list_id, version, false, count);
    if (others == DB_OTHERS_ARE_KEPT)
        return db_execute(connection,
                          DB_QUERY("UPDATE list_entry e SET kept = true" OTHERS, db_id(list_id)),
                          NULL);
    return db_execute(
        connection,
        DB_QUERY(
            "WITH changed AS (UPDATE list_entry e SET listed = false, changed_at = now()" OTHERS
                RECORD_TOGGLES,
            db_id(list_id), db_int(version)),
        count);
}

cvc_result db_staging_apply(db *connection, const db_revocation_list *list, int64_t version,
                            int64_t slots, db_others others, db_staging_changes *changes)
{
    *changes = (db_staging_changes){0};
    CVC_TRY(db_script(connection, "ANALYZE transformed"));
    if (list->kept > 0)
        CVC_TRY(db_execute(
            connection,
            DB_QUERY(
                "UPDATE list_entry e SET kept = false WHERE list_id = $1 AND kept AND " IS_STAGED,
                db_id(list->id)),
            NULL));
    CVC_TRY(toggle(connection, list->id, version, true, &changes->relisted));
    CVC_TRY(unlist(connection, list->id, version, others, &changes->unlisted));

    const db_query append = DB_QUERY(
        "INSERT INTO list_entry (list_id, slot, element, value, listed, reference, reason)"
        " SELECT $1, $2 - 1 + row_number() OVER (ORDER BY n), element, CASE WHEN $3 THEN element"
        "  ELSE (SELECT value FROM transformed t WHERE t.element = s.element) END,"
        "  true, reference, reason FROM staged s WHERE listed AND " NEVER_HELD,
        db_id(list->id), db_int(slots), db_bool(list->token_id.len == 0));
    CVC_TRY(db_execute(connection, append, &changes->appended));

    /* The next queries should not wait for autovacuum to learn that the list has grown. */
    enum {
        MANY = 10000
    };
    return changes->appended + changes->relisted + changes->unlisted > MANY
               ? db_script(connection, "SELECT list_analyze()")
               : CVC_OK;
}
