/* Running queries, for the files of db/. Values travel as typed parameters, in binary both ways. */
#ifndef DB_QUERY_H
#define DB_QUERY_H

#include <libpq-fe.h>

#include <cvc/date.h>

#include "db/db.h"
#include "support/buf.h"

struct db {
    PGconn *pg;
    db_pool *pool;
    struct db *next_idle;
    struct db_kept *kept;
    char constraint[64]; /* that the latest query violated */
    bool warned;         /* by the server */
    bool spoiled;
    char system[24];          /* see db_situation_find() */
    const char *prepared[48]; /* each is named by its place */
    uint64_t runs;            /* of those */
};

typedef struct {
    Oid type;
    bool null;
    cvc_bytes bytes;
    uint8_t number[8]; /* used if `bytes.data` is NULL */
} db_param;

/* A NULL text and an ID of 0 are SQL's NULL. Empty bytes are not. */
db_param db_text(const char *text);
db_param db_bytes(cvc_bytes bytes);
db_param db_int(int64_t number);
db_param db_id(int64_t id);
db_param db_bool(bool value);
db_param db_date(cvc_date date);

typedef struct {
    const char *sql;
    const db_param *params;
    size_t count;
    bool often;
} db_query;

#define DB_PARAMS(...) \
    (const db_param[]){__VA_ARGS__}, sizeof((const db_param[]){__VA_ARGS__}) / sizeof(db_param)
#define DB_QUERY(sql, ...) ((db_query){sql, DB_PARAMS(__VA_ARGS__), false})
#define DB_PLAIN(sql) ((db_query){sql, NULL, 0, false})

/* Prepared once for each connection. It is for a literal whose best plan is the same whatever the
 * values. */
#define DB_OFTEN(sql, ...) ((db_query){"" sql, DB_PARAMS(__VA_ARGS__), true})

/* A cursor over the columns of one row. NULL reads as zero, empty bytes or a NULL text. */
typedef struct {
    const PGresult *result;
    int row;
    int column;
} db_row;

int64_t db_next_int(db_row *row);
bool db_next_bool(db_row *row);
cvc_date db_next_date(db_row *row);
const char *db_next_text(db_row *row);
cvc_bytes db_next_bytes(db_row *row);

typedef void (*db_reader)(db_row *row, void *record);
void db_read_int(db_row *row, void *int64);
void db_read_bytes(db_row *row, void *bytes);

/* A violated constraint fails with CVC_E_CONFLICT. `changed` may be NULL. */
CVC_CHECKED cvc_result db_execute(db *connection, db_query query, int64_t *changed);

/* Reads the first row. If there is none, `record` is left as it is. */
CVC_CHECKED cvc_result db_select_one(db *connection, db_query query, db_reader read, void *record);

typedef struct {
    void *items;
    size_t count;
} db_list;

CVC_CHECKED cvc_result db_select(db *connection, db_query query, db_reader read, size_t size,
                                 db_list *list);

/* Ends a function by reading all rows into `list`, a structure of typed `items` and their `count`.
 */
#define DB_RETURN_LIST(connection, query, read, list)                               \
    do {                                                                            \
        db_list rows_ = {0};                                                        \
        CVC_TRY(db_select(connection, query, read, sizeof *(list)->items, &rows_)); \
        (list)->items = rows_.items;                                                \
        (list)->count = rows_.count;                                                \
        return CVC_OK;                                                              \
    } while (0)

/* Statements of our own, without parameters. */
CVC_CHECKED cvc_result db_script(db *connection, const char *sql);

/* A timestamp column as ISO 8601 text in GMT. */
#define DB_ISO_TIME(column) \
    "to_char(" column " AT TIME ZONE 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS\"Z\"')"

#endif
