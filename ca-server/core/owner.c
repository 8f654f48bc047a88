#include "core/owner.h"

#include <string.h>

#include "db/embedded.h"
#include "db/role.h"

static cvc_result work_for(ca_session *service, ca_session *owner, ca_owner_work work,
                           void *context)
{
    db_role ours;
    db_role theirs;
    CVC_TRY(db_role_of(service->db, &ours));
    CVC_TRY(db_role_of(owner->db, &theirs));
    if (strcmp(ours.database, theirs.database) != 0 || strcmp(ours.name, theirs.name) == 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "the owner has to be another role than %s, in the same database",
                        ours.name);
    return work(owner, ours.name, context);
}

cvc_result ca_as_owner(ca_session *session, const char *owner, ca_owner_work work, void *context)
{
    const config *settings = ca_settings(session->ca);
    DB_EMBEDDED(cluster);
    if (!owner && settings->database.embedded) {
        CVC_TRY(
            db_embedded_open(&cluster, settings->database.embedded, settings->database.programs));
        owner = cluster.owner_conninfo;
    }
    if (!owner)
        return work(session, NULL, context);

    db_pool *pool = NULL;
    ca_session owning = {.ca = session->ca, .caller = session->caller};
    cvc_result result = db_pool_open(owner, &pool);
    if (result == CVC_OK)
        result = db_acquire(pool, &owning.db);
    if (result == CVC_OK)
        result = work_for(session, &owning, work, context);
    ca_session_close(&owning);
    db_pool_close(pool);
    return result;
}
