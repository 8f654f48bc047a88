/* The service's database role, and its rights. */
#ifndef DB_ROLE_H
#define DB_ROLE_H

#include "db/db.h"

typedef struct {
    const char *name;
    const char *database; /* the same text for all connections to one database */
} db_role;

CVC_CHECKED cvc_result db_role_of(db *connection, db_role *role);

/* Gives `service` its rights on the schema that this connection's role owns. */
CVC_CHECKED cvc_result db_role_grant(db *owner, const char *service);

/* Whether the role, or one that it can become, can change or remove events or certificates. */
CVC_CHECKED cvc_result db_role_too_strong(db *connection, bool *too_strong);

#endif
