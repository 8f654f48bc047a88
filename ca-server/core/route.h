/* How a branch under a CVCA elsewhere reaches its issuer. It asks its own peer. Without one, a
 * foreign CVCA is asked through the DV's home CVCA, and a terminal asks the DV of its other
 * branches. */
#ifndef CORE_ROUTE_H
#define CORE_ROUTE_H

#include "core/authority.h"

typedef struct {
    int64_t peer_id;
    const char *local_home; /* the home CVCA, if it runs here and has the other state's SPOC */
    bool foreign;           /* the home CVCA passes the request on */
    const db_key *home_key;
    bool by_files; /* there is no other way */
} ca_route;

CVC_CHECKED cvc_result ca_route_find(ca_session *session, const ca_branch *branch, ca_route *route);

#endif
