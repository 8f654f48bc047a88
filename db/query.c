#include "db/query.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "db/gauge.h"

enum {
    BOOL_OID = 16,
    BYTEA_OID = 17,
    INT8_OID = 20,
    TEXT_OID = 25,
    DATE_OID = 1082,
    BINARY = 1,
    MAX_PARAMS = 24,
    FIRST_REPLAN = 256,
    POSTGRES_EPOCH = 10957, /* 2000-01-01 */
};

struct db_kept {
    struct db_kept *older;
    PGresult *result;
    max_align_t memory[];
};

static cvc_latency latency;

const cvc_latency *db_latency(void)
{
    return &latency;
}

static struct db_kept *keep(db *connection, size_t size)
{
    struct db_kept *kept = calloc(1, sizeof *kept + size);
    if (kept) {
        kept->older = connection->kept;
        connection->kept = kept;
    }
    return kept;
}

void *db_allocate(db *connection, size_t size)
{
    struct db_kept *kept = keep(connection, size);
    return kept ? kept->memory : NULL;
}

cvc_result db_keep(db *connection, cvc_bytes bytes, cvc_bytes *copy)
{
    uint8_t *memory = db_allocate(connection, bytes.len + 1);
    if (!memory)
        return CVC_OUT_OF_MEMORY();
    if (bytes.len > 0)
        memcpy(memory, bytes.data, bytes.len);
    *copy = (cvc_bytes){memory, bytes.len};
    return CVC_OK;
}

const void *db_mark(const db *connection)
{
    return connection->kept;
}

void db_forget(db *connection, const void *mark)
{
    while (connection->kept && connection->kept != mark) {
        struct db_kept *kept = connection->kept;
        connection->kept = kept->older;
        PQclear(kept->result);
        free(kept);
    }
}

db_param db_text(const char *text)
{
    return (db_param){.type = TEXT_OID, .null = !text, .bytes = cvc_bytes_of_text(text)};
}

db_param db_bytes(cvc_bytes bytes)
{
    return (db_param){.type = BYTEA_OID, .bytes = bytes};
}

static db_param big_endian(Oid type, int64_t value, size_t len)
{
    db_param param = {.type = type, .bytes.len = len};
    for (size_t i = 0; i < len; i++)
        param.number[i] = (uint8_t)((uint64_t)value >> (8 * (len - 1 - i)));
    return param;
}

db_param db_int(int64_t number)
{
    return big_endian(INT8_OID, number, 8);
}

db_param db_id(int64_t id)
{
    db_param param = db_int(id);
    param.null = id == 0;
    return param;
}

db_param db_bool(bool value)
{
    return big_endian(BOOL_OID, value, 1);
}

db_param db_date(cvc_date date)
{
    return big_endian(DATE_OID, (int64_t)date - POSTGRES_EPOCH, 4);
}

cvc_bytes db_next_bytes(db_row *row)
{
    const int column = row->column++;
    if (PQgetisnull(row->result, row->row, column))
        return (cvc_bytes){0};
    return (cvc_bytes){(const uint8_t *)PQgetvalue(row->result, row->row, column),
                       (size_t)PQgetlength(row->result, row->row, column)};
}

/* libpq puts a zero byte after binary values too. */
const char *db_next_text(db_row *row)
{
    return (const char *)db_next_bytes(row).data;
}

int64_t db_next_int(db_row *row)
{
    const cvc_bytes octets = db_next_bytes(row);
    uint64_t value = octets.len > 0 && octets.data[0] >= 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < octets.len; i++)
        value = value << 8 | octets.data[i];
    return (int64_t)value;
}

bool db_next_bool(db_row *row)
{
    return db_next_int(row) != 0;
}

cvc_date db_next_date(db_row *row)
{
    const bool null = PQgetisnull(row->result, row->row, row->column);
    const int64_t days = db_next_int(row);
    return null ? 0 : (cvc_date)(days + POSTGRES_EPOCH);
}

void db_read_int(db_row *row, void *int64)
{
    *(int64_t *)int64 = db_next_int(row);
}

void db_read_bytes(db_row *row, void *bytes)
{
    *(cvc_bytes *)bytes = db_next_bytes(row);
}

static cvc_result check(db *connection, const PGresult *result)
{
    const ExecStatusType status = PQresultStatus(result);
    if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK)
        return CVC_OK;
    const char *state = PQresultErrorField(result, PG_DIAG_SQLSTATE);
    const char *constraint = PQresultErrorField(result, PG_DIAG_CONSTRAINT_NAME);
    snprintf(connection->constraint, sizeof connection->constraint, "%s",
             constraint ? constraint : "");
    if (state &&
        (strcmp(state, "23505") == 0 || strcmp(state, "23P01") == 0 || strcmp(state, "40P01") == 0))
        return CVC_FAIL(CVC_E_CONFLICT,
                        "another command changed the same record at the same time (%s); try again",
                        constraint ? constraint : "deadlock");
    if (state && strcmp(state, "22021") == 0)
        return CVC_FAIL(CVC_E_INVALID, "a name or text is not valid UTF-8");
    /* The server takes no more writes. A new connection looks for the one that does. */
    if (state && strcmp(state, "25006") == 0)
        db_spoil(connection);
    const char *message = PQerrorMessage(connection->pg);
    return CVC_FAIL(CVC_E_DATABASE, "the database failed: %.*s", (int)strcspn(message, "\n"),
                    message);
}

typedef struct {
    char text[8];
} statement_name;

/* The name stays empty for a query that is not prepared. */
static cvc_result prepare(db *connection, db_query query, const Oid *types, statement_name *name)
{
    size_t i = 0;
    while (i < CVC_COUNT(connection->prepared) && connection->prepared[i] &&
           connection->prepared[i] != query.sql)
        i++;
    if (!query.often || i == CVC_COUNT(connection->prepared))
        return CVC_OK;
    snprintf(name->text, sizeof name->text, "q%u", (uint8_t)i);
    /* A plan that suits an empty table would be kept until that is next analysed, however fast it
     * grows. So plans are made anew at doubling intervals. */
    if (++connection->runs >= FIRST_REPLAN && (connection->runs & (connection->runs - 1)) == 0)
        CVC_TRY(db_script(connection, "DISCARD PLANS"));
    if (connection->prepared[i])
        return CVC_OK;
    PGresult *result = PQprepare(connection->pg, name->text, query.sql, (int)query.count, types);
    const cvc_result outcome = check(connection, result);
    PQclear(result);
    connection->prepared[i] = outcome == CVC_OK ? query.sql : NULL;
    return outcome;
}

static cvc_result run(db *connection, db_query query, PGresult **result)
{
    Oid types[MAX_PARAMS];
    const char *values[MAX_PARAMS];
    int lengths[MAX_PARAMS];
    int formats[MAX_PARAMS];
    if (query.count > MAX_PARAMS)
        return CVC_FAIL(CVC_E_INTERNAL, "a query has too many parameters");
    for (size_t i = 0; i < query.count; i++) {
        const db_param *param = &query.params[i];
        types[i] = param->type;
        values[i] = param->null
                        ? NULL
                        : (const char *)(param->bytes.data ? param->bytes.data : param->number);
        lengths[i] = (int)param->bytes.len;
        formats[i] = BINARY;
    }
    statement_name name = {""};
    CVC_TRY(prepare(connection, query, types, &name));
    struct db_kept *kept = keep(connection, 0);
    if (!kept)
        return CVC_OUT_OF_MEMORY();
    const int64_t began = cvc_ticks();
    *result = kept->result = name.text[0]
                                 ? PQexecPrepared(connection->pg, name.text, (int)query.count,
                                                  values, lengths, formats, BINARY)
                                 : PQexecParams(connection->pg, query.sql, (int)query.count, types,
                                                values, lengths, formats, BINARY);
    cvc_latency_add(&latency, cvc_ticks() - began);
    return check(connection, *result);
}

cvc_result db_execute(db *connection, db_query query, int64_t *changed)
{
    const void *mark = db_mark(connection);
    PGresult *result = NULL;
    CVC_TRY(run(connection, query, &result));
    if (changed)
        *changed = strtoll(PQcmdTuples(result), NULL, 10);
    db_forget(connection, mark);
    return CVC_OK;
}

cvc_result db_select_one(db *connection, db_query query, db_reader read, void *record)
{
    PGresult *result = NULL;
    CVC_TRY(run(connection, query, &result));
    if (PQntuples(result) > 0)
        read(&(db_row){.result = result}, record);
    return CVC_OK;
}

cvc_result db_select(db *connection, db_query query, db_reader read, size_t size, db_list *list)
{
    PGresult *result = NULL;
    CVC_TRY(run(connection, query, &result));
    list->count = (size_t)PQntuples(result);
    list->items = db_allocate(connection, list->count * size);
    if (!list->items)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < list->count; i++)
        read(&(db_row){.result = result, .row = (int)i}, (char *)list->items + i * size);
    return CVC_OK;
}

cvc_result db_script(db *connection, const char *sql)
{
    const int64_t began = cvc_ticks();
    PGresult *result = PQexec(connection->pg, sql);
    cvc_latency_add(&latency, cvc_ticks() - began);
    const cvc_result outcome = check(connection, result);
    PQclear(result);
    return outcome;
}
