#include "db/embedded.h"

#include <fcntl.h>
#include <pwd.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/program.h"
#include "db/query.h"
#include "support/file.h"

static const char data_directory[] = DB_PROGRAM_HOME "/data";

/* Tells a stop from a death. PostgreSQL's own files do not: on a full disk, it leaves tidily. */
static const char start_mark[] = "started";

static void describe(const db_embedded *cluster, const char *role, const char *database,
                     char *conninfo, size_t size)
{
    snprintf(conninfo, size,
             "host=/proc/self/fd/%d hostaddr='' port=5432 user=%s dbname=%s sslmode=disable",
             cluster->fd, role, database);
}

cvc_result db_embedded_open(db_embedded *cluster, const char *directory, const char *programs)
{
    *cluster = (db_embedded){directory, programs,
                             open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC), "", ""};
    if (cluster->fd < 0)
        return CVC_FAIL(CVC_E_DATABASE, "cannot open the embedded cluster %s: %s", directory,
                        cvc_errno_text());
    describe(cluster, "cvpki", "cvpki", cluster->conninfo, sizeof cluster->conninfo);
    describe(cluster, "cvpki_owner", "cvpki", cluster->owner_conninfo,
             sizeof cluster->owner_conninfo);
    return CVC_OK;
}

void db_embedded_close(db_embedded *cluster)
{
    if (cluster->directory)
        cvc_fd_close(&cluster->fd);
    *cluster = (db_embedded){0};
}

static cvc_result hand_to_service_account(const db_embedded *cluster)
{
    static const char *const accounts[] = {"cvpki", "postgres", "nobody"};
    for (size_t i = 0; i < CVC_COUNT(accounts); i++) {
        const struct passwd *account = getpwnam(accounts[i]);
        if (account && account->pw_uid != 0)
            return fchown(cluster->fd, account->pw_uid, account->pw_gid) == 0
                       ? CVC_OK
                       : CVC_FILE_FAIL("hand over", cluster->directory);
    }
    return CVC_FAIL(
        CVC_E_DATABASE,
        "PostgreSQL does not run as root, and there is no account named cvpki, postgres or nobody");
}

/* initdb has made these files with the right owner and mode. */
static cvc_result rewrite(const db_embedded *cluster, const char *name, int flags, const char *text)
{
    CVC_FILE(file);
    file.path = name;
    file.fd = openat(cluster->fd, name, O_WRONLY | O_NOFOLLOW | O_CLOEXEC | flags);
    if (file.fd < 0)
        return CVC_FILE_FAIL("write", name);
    CVC_TRY(cvc_file_append(&file, cvc_bytes_of_text(text)));
    return fsync(file.fd) == 0 ? CVC_OK : CVC_FILE_FAIL("write", name);
}

static cvc_result configure(const db_embedded *cluster)
{
    const struct passwd *owner = getpwuid(geteuid());
    if (!owner)
        return CVC_FAIL(CVC_E_DATABASE,
                        "the embedded cluster needs a user with a name, and user %u has none",
                        geteuid());
    CVC_BUF(map);
    static const char *const roles[] = {"cvpki", "cvpki_owner", "postgres"};
    for (size_t i = 0; i < CVC_COUNT(roles); i++)
        cvc_buf_printf(&map, "owner \"%s\" %s\n", owner->pw_name, roles[i]);
    CVC_TRY(cvc_buf_check(&map));
    CVC_TRY(rewrite(cluster, "data/pg_ident.conf", O_TRUNC, cvc_buf_text(&map)));
    CVC_TRY(rewrite(cluster, "data/pg_hba.conf", O_TRUNC, "local all all peer map=owner\n"));
    return rewrite(
        cluster, "data/postgresql.conf", O_APPEND,
        "\nlisten_addresses = ''\nport = 5432\nunix_socket_directories = '" DB_PROGRAM_HOME "'\n"
        "unix_socket_permissions = 0700\nlog_checkpoints = off\n");
}

static cvc_result run_as_superuser(const db_embedded *cluster, const char *database,
                                   const char *sql)
{
    char conninfo[sizeof cluster->conninfo];
    describe(cluster, "postgres", database, conninfo, sizeof conninfo);
    db_pool *pool = NULL;
    db *connection = NULL;
    cvc_result result = db_pool_open(conninfo, &pool);
    if (result == CVC_OK)
        result = db_acquire(pool, &connection);
    if (result == CVC_OK)
        result = db_script(connection, sql);
    db_release(connection);
    db_pool_close(pool);
    return result;
}

static cvc_result create_database(const db_embedded *cluster)
{
    CVC_TRY(run_as_superuser(cluster, "postgres",
                             "CREATE ROLE cvpki LOGIN; CREATE ROLE cvpki_owner LOGIN"));
    CVC_TRY(run_as_superuser(cluster, "postgres", "CREATE DATABASE cvpki OWNER cvpki_owner"));

    /* Before PostgreSQL 15, every role may create objects there. */
    return run_as_superuser(cluster, "cvpki",
                            "ALTER SCHEMA public OWNER TO cvpki_owner;"
                            "REVOKE CREATE ON SCHEMA public FROM PUBLIC");
}

cvc_result db_embedded_create(const db_embedded *cluster)
{
    if (geteuid() == 0)
        CVC_TRY(hand_to_service_account(cluster));
    CVC_TRY(db_program_run(cluster, (const char *const[]){"initdb", "--pgdata", data_directory,
                                                          "--username=postgres", "--auth=reject",
                                                          "--encoding=UTF8", "--locale=C",
                                                          "--data-checksums", NULL}));
    CVC_TRY(configure(cluster));
    CVC_TRY(db_embedded_start(cluster));
    return create_database(cluster);
}

static cvc_result control(const db_embedded *cluster, const char *action)
{
    return db_program_run(cluster,
                          (const char *const[]){"pg_ctl", action, "--pgdata", data_directory,
                                                "--wait", "--silent", "--mode=fast", NULL});
}

/* Held until the descriptor is closed. */
static int take_lock(const db_embedded *cluster)
{
    const int fd = openat(cluster->fd, ".", O_RDONLY | O_CLOEXEC);
    if (fd >= 0)
        flock(fd, LOCK_EX);
    return fd;
}

cvc_result db_embedded_start(const db_embedded *cluster)
{
    if (PQping(cluster->conninfo) == PQPING_OK)
        return CVC_OK;

    /* Of several commands or threads that find it stopped, one starts it. */
    CVC_FD lock __attribute__((unused)) = take_lock(cluster);
    CVC_FD mark __attribute__((unused)) =
        openat(cluster->fd, start_mark, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    return PQping(cluster->conninfo) == PQPING_OK ? CVC_OK : control(cluster, "start");
}

cvc_result db_embedded_stop(const db_embedded *cluster, bool *was_running)
{
    CVC_FD lock __attribute__((unused)) = take_lock(cluster);
    unlinkat(cluster->fd, start_mark, 0);
    *was_running = PQping(cluster->conninfo) != PQPING_NO_RESPONSE;
    return *was_running ? control(cluster, "stop") : CVC_OK;
}

static const char as_owner[] =
    "--dbname=host=" DB_PROGRAM_HOME " port=5432 user=cvpki_owner dbname=cvpki";

cvc_result db_embedded_dump(const db_embedded *cluster, int fd)
{
    return db_client_run(
        cluster, (const char *const[]){"pg_dump", as_owner, "--format=custom", NULL}, -1, fd);
}

cvc_result db_embedded_load(const db_embedded *cluster, int fd)
{
    CVC_TRY(db_client_run(
        cluster, (const char *const[]){"pg_restore", as_owner, "--single-transaction", NULL}, fd,
        -1));
    return run_as_superuser(cluster, "cvpki", "ANALYZE");
}

bool db_embedded_crashed(const db_embedded *cluster)
{
    return PQping(cluster->conninfo) == PQPING_NO_RESPONSE &&
           faccessat(cluster->fd, start_mark, F_OK, 0) == 0;
}
