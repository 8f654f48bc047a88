/* Making an installation, and looking after its database. */
#ifndef CORE_INSTALL_H
#define CORE_INSTALL_H

#include "core/ca.h"
#include "db/embedded.h"

#define CA_CONFIG_NAME "cvpki.conf"

/* NULL and zero choose the embedded defaults. */
typedef struct {
    const char *directory;
    const char *port;
    const char *address;
    const char *const *hosts; /* further names of the TLS server */
    size_t host_count;
    const char *database; /* the connection string of an existing, empty database */
    const char *owner;    /* the same as another role, which is to own the schema */
    const char *module;
    const char *token_label; /* of an existing token */
    const char *pin_file;
} ca_install_order;

/* On failure, nothing that it made in the directory remains. */
CVC_CHECKED cvc_result ca_install(const ca_install_order *order, const ca_hooks *hooks);

/* Makes the embedded cluster, with an empty database, and opens it. */
CVC_CHECKED cvc_result ca_create_cluster(const config *settings, db_embedded *cluster);
CVC_CHECKED cvc_result ca_stop_database(const config *settings, bool *was_running);

/* Migrates as the schema's owner, and gives the session's role its rights. `owner` is a connection
 * string, or NULL for the embedded cluster's owner or else the session's own role. */
CVC_CHECKED cvc_result ca_migrate(ca_session *session, const char *owner, int *from, int *to);

#endif
