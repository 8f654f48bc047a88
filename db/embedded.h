/* The embedded cluster: a private PostgreSQL in one directory, reached over a Unix socket in it.
 *
 * It runs as the directory's owner. For root that is an unprivileged account, which may be unable
 * to enter the directories above. So both sides reach the directory through an open descriptor,
 * as /proc/self/fd/N, which also lifts the limit on the length of a socket's path. */
#ifndef DB_EMBEDDED_H
#define DB_EMBEDDED_H

#include "db/db.h"

typedef struct {
    const char *directory;
    const char *programs; /* where initdb and pg_ctl are; NULL to look for them */
    int fd;               /* open for as long as `conninfo` is in use */
    char conninfo[128];
    char owner_conninfo[128]; /* as the role that owns the schema, for migrations */
} db_embedded;

#define DB_EMBEDDED(name) __attribute__((cleanup(db_embedded_close))) db_embedded name = {0}

CVC_CHECKED cvc_result db_embedded_open(db_embedded *cluster, const char *directory,
                                        const char *programs);
void db_embedded_close(db_embedded *cluster);

/* Makes a cluster with an empty database in the open, empty directory, and leaves it running. Only
 * the calling user can connect to it. */
CVC_CHECKED cvc_result db_embedded_create(const db_embedded *cluster);

/* Neither minds finding the cluster in that state already. */
CVC_CHECKED cvc_result db_embedded_start(const db_embedded *cluster);
CVC_CHECKED cvc_result db_embedded_stop(const db_embedded *cluster, bool *was_running);

/* Writes one consistent state of the database in pg_dump's custom format, and reads that into an
 * empty one. */
CVC_CHECKED cvc_result db_embedded_dump(const db_embedded *cluster, int fd);
CVC_CHECKED cvc_result db_embedded_load(const db_embedded *cluster, int fd);

/* Whether it has died, rather than been stopped. */
bool db_embedded_crashed(const db_embedded *cluster);

#endif
