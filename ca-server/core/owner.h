/* Work that the service's database role may not do. */
#ifndef CORE_OWNER_H
#define CORE_OWNER_H

#include "core/ca.h"

/* `service` is the name of the service's role, or NULL if that is the owner's own. */
typedef cvc_result (*ca_owner_work)(ca_session *owner, const char *service, void *context);

/* Runs `work` as the role that owns the schema. `owner` is a connection string, or NULL for the
 * embedded cluster's owner or else the session's own role. */
CVC_CHECKED cvc_result ca_as_owner(ca_session *session, const char *owner, ca_owner_work work,
                                   void *context);

#endif
