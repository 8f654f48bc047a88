/* Connections and transactions. */
#include "db/query.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "support/text.h"

struct db_pool {
    cvc_buf conninfo;
    pthread_mutex_t lock;
    db *idle;
};

cvc_result db_pool_open(const char *conninfo, db_pool **pool)
{
    /* libpq's own message would quote the string, and with it a password. */
    PQconninfoOption *options = PQconninfoParse(conninfo, NULL);
    if (!options)
        return CVC_FAIL(CVC_E_CONFIG, "the database is not given as a libpq connection string, "
                                      "such as \"host=db.example dbname=cvpki\"");
    PQconninfoFree(options);
    *pool = calloc(1, sizeof **pool);
    if (!*pool)
        return CVC_OUT_OF_MEMORY();
    pthread_mutex_init(&(*pool)->lock, NULL);
    cvc_buf_printf(&(*pool)->conninfo, "%s", conninfo);
    return cvc_buf_check(&(*pool)->conninfo);
}

static void disconnect(db *connection)
{
    db_forget(connection, NULL);
    PQfinish(connection->pg);
    free(connection);
}

static db *take_idle(db_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    db *connection = pool->idle;
    if (connection)
        pool->idle = connection->next_idle;
    pthread_mutex_unlock(&pool->lock);
    return connection;
}

void db_pool_close(db_pool *pool)
{
    if (!pool)
        return;
    for (db *connection; (connection = take_idle(pool));)
        disconnect(connection);
    pthread_mutex_destroy(&pool->lock);
    cvc_buf_free(&pool->conninfo);
    free(pool);
}

static void note_warning(void *connection, const PGresult *notice)
{
    const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
    if (severity && strcmp(severity, "WARNING") == 0)
        ((db *)connection)->warned = true;
}

/* A certificate is released once its commit returns, so that commit has to be on the disk, and on
 * that of any synchronous standby. The locking in this program presumes that each statement sees
 * the latest commits. And the server has to notice a node that has vanished, to free its locks. */
static const char session_settings[] =
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') <> 'remote_apply';"
    "SET default_transaction_isolation = 'read committed'; SET jit = off;"
    "SET client_min_messages = warning; SET tcp_user_timeout = '20s';"
    "SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 5";

/* libpq gives a line for each host, and indents its hints. */
static cvc_result refuse_connection(const PGconn *pg)
{
    CVC_BUF(causes);
    for (cvc_bytes rest = cvc_bytes_of_text(PQerrorMessage(pg)), line;
         cvc_text_next_line(&rest, &line);) {
        if (line.len > 0 && line.data[0] != '\t')
            cvc_buf_printf(&causes, "%s%.*s", causes.len > 0 ? "; " : "", (int)line.len,
                           (const char *)line.data);
    }
    return CVC_FAIL(CVC_E_DATABASE, "cannot connect to the database: %s", cvc_buf_text(&causes));
}

static cvc_result connect_to_server(db *connection)
{
    /* Those before dbname are defaults that the connection string overrides. */
    const char *const settings[][2] = {
        {"application_name", "cvpki"},
        {"target_session_attrs", "read-write"},
        {"connect_timeout", "10"},
        {"keepalives_idle", "5"},
        {"keepalives_interval", "5"},
        {"tcp_user_timeout", "20000"},
        {"dbname", cvc_buf_text(&connection->pool->conninfo)},
        {"client_encoding", "UTF8"},
    };
    const char *keywords[CVC_COUNT(settings) + 1] = {0};
    const char *values[CVC_COUNT(settings) + 1] = {0};
    for (size_t i = 0; i < CVC_COUNT(settings); i++) {
        keywords[i] = settings[i][0];
        values[i] = settings[i][1];
    }
    connection->pg = PQconnectdbParams(keywords, values, 1);
    if (PQstatus(connection->pg) != CONNECTION_OK)
        return refuse_connection(connection->pg);
    PQsetNoticeReceiver(connection->pg, note_warning, connection);
    return db_script(connection, session_settings);
}

/* A server that has gone away leaves a message and then the end of the stream. */
static bool is_alive(db *connection)
{
    for (int reads = 0; reads < 2; reads++)
        PQconsumeInput(connection->pg);
    return PQstatus(connection->pg) == CONNECTION_OK;
}

cvc_result db_acquire(db_pool *pool, db **connection)
{
    while ((*connection = take_idle(pool))) {
        if (is_alive(*connection))
            return CVC_OK;
        disconnect(*connection);
    }
    db *fresh = calloc(1, sizeof *fresh);
    if (!fresh)
        return CVC_OUT_OF_MEMORY();
    fresh->pool = pool;
    const cvc_result result = connect_to_server(fresh);
    if (result == CVC_OK)
        *connection = fresh;
    else
        disconnect(fresh);
    return result;
}

void db_release(db *connection)
{
    if (!connection)
        return;
    if (db_in_transaction(connection))
        PQclear(PQexec(connection->pg, "ROLLBACK"));
    if (connection->spoiled || PQtransactionStatus(connection->pg) != PQTRANS_IDLE) {
        disconnect(connection);
        return;
    }
    db_forget(connection, NULL);
    db_pool *pool = connection->pool;
    pthread_mutex_lock(&pool->lock);
    connection->next_idle = pool->idle;
    pool->idle = connection;
    pthread_mutex_unlock(&pool->lock);
}

void db_spoil(db *connection)
{
    connection->spoiled = true;
}

cvc_result db_begin(db *connection)
{
    return db_script(connection, "BEGIN");
}

cvc_result db_commit(db *connection)
{
    /* PostgreSQL answers the commit of a failed transaction with a rollback, and no error. */
    if (PQtransactionStatus(connection->pg) == PQTRANS_INERROR)
        return CVC_FAIL(CVC_E_INTERNAL, "a failed transaction cannot be committed");
    if (!db_in_transaction(connection) && PQstatus(connection->pg) == CONNECTION_OK)
        return CVC_OK;

    /* If the wait for a synchronous standby is cancelled, all that says so is a warning. */
    connection->warned = false;
    CVC_TRY(db_script(connection, "COMMIT"));
    return connection->warned
               ? CVC_FAIL(CVC_E_DATABASE, "the commit may not have reached the synchronous standby")
               : CVC_OK;
}

bool db_in_transaction(const db *connection)
{
    const PGTransactionStatusType status = PQtransactionStatus(connection->pg);
    return status == PQTRANS_INTRANS || status == PQTRANS_INERROR;
}

cvc_result db_undo(db *connection)
{
    return db_script(connection, db_in_transaction(connection) ? "ROLLBACK AND CHAIN" : "BEGIN");
}

cvc_result db_time(db *connection, int64_t *now)
{
    return db_select_one(connection,
                         DB_PLAIN("SELECT extract(epoch FROM clock_timestamp())::bigint"),
                         db_read_int, now);
}

static void read_server(db_row *row, void *record)
{
    db_server *server = record;
    server->version = db_next_text(row);
    server->durable = db_next_bool(row);
}

cvc_result db_server_describe(db *connection, db_server *server)
{
    return db_select_one(
        connection,
        DB_PLAIN("SELECT current_setting('server_version'), current_setting('fsync')::boolean"),
        read_server, server);
}
