#include "core/route.h"

#include <string.h>

#include "db/state.h"

static cvc_result go_through_home(ca_session *session, const ca_branch *branch, ca_route *route)
{
    const ca_authority *dv = branch->authority;
    for (const ca_branch *home = dv->branches; home < dv->branches + dv->branch_count; home++) {
        if (strncmp(home->row.cvca, dv->row.name, 2) != 0)
            continue;
        db_state state;
        CVC_TRY(db_state_find(session->db, 0, branch->row.cvca, &state));
        *route =
            (ca_route){.peer_id = home->row.peer_id,
                       .local_home = !home->row.remote && state.peer_id ? home->row.cvca : NULL,
                       .foreign = true,
                       .home_key = home->key};
        break;
    }
    return CVC_OK;
}

cvc_result ca_route_find(ca_session *session, const ca_branch *branch, ca_route *route)
{
    const ca_authority *own = branch->authority;
    *route = (ca_route){.peer_id = branch->row.peer_id};
    if (!branch->row.remote)
        return CVC_OK;
    for (size_t i = 0; own->row.is_terminal && !route->peer_id && i < own->branch_count; i++)
        route->peer_id = own->branches[i].row.peer_id;
    if (!route->peer_id && !own->row.is_terminal &&
        strncmp(branch->row.cvca, own->row.name, 2) != 0)
        CVC_TRY(go_through_home(session, branch, route));
    route->by_files = !route->peer_id && !route->local_home;
    return CVC_OK;
}
