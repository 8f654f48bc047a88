/* Connections to PostgreSQL, transactions and migrations.
 *
 * Records are plain structures whose strings and bytes belong to the connection that read them.
 * They last until it is released, or until db_forget() drops them. */
#ifndef DB_DB_H
#define DB_DB_H

#include <cvc/bytes.h>

typedef struct db_pool db_pool;
typedef struct db db;

typedef struct {
    const cvc_bytes *items;
    size_t count;
} db_blobs;

/* Connects on demand, and keeps as many connections as were in use at once. */
CVC_CHECKED cvc_result db_pool_open(const char *conninfo, db_pool **pool);
void db_pool_close(db_pool *pool);

CVC_CHECKED cvc_result db_acquire(db_pool *pool, db **connection);

/* Rolls back what is not committed. Accepts NULL. */
void db_release(db *connection);

/* Has it closed on release. */
void db_spoil(db *connection);

/* Zeroed memory, and a copy with a zero byte after it, that last as long as records do. */
void *db_allocate(db *connection, size_t size);
CVC_CHECKED cvc_result db_keep(db *connection, cvc_bytes bytes, cvc_bytes *copy);

/* For long loops: db_forget() drops everything that was read or kept after db_mark(). */
const void *db_mark(const db *connection);
void db_forget(db *connection, const void *mark);

CVC_CHECKED cvc_result db_begin(db *connection);
CVC_CHECKED cvc_result db_commit(db *connection);
bool db_in_transaction(const db *connection);

/* Takes back what the transaction has done, and goes on in a new one. */
CVC_CHECKED cvc_result db_undo(db *connection);

/* The server's clock, as Unix time. */
CVC_CHECKED cvc_result db_time(db *connection, int64_t *now);

typedef struct {
    const char *version;
    bool durable; /* fsync is on */
} db_server;

CVC_CHECKED cvc_result db_server_describe(db *connection, db_server *server);

/* The schema version of this binary, and that of the database, which is 0 for an empty one. */
int db_schema_latest(void);
CVC_CHECKED cvc_result db_schema_version(db *connection, int *version);

/* These fail unless the two are equal. */
CVC_CHECKED cvc_result db_schema_require(int version);
CVC_CHECKED cvc_result db_schema_check(db *connection);

/* Applies the missing migrations, in the open transaction. */
CVC_CHECKED cvc_result db_migrate(db *connection);

#endif
