#include "core/list_build.h"

#include <unistd.h>

#include "core/jobs.h"
#include "core/team.h"

enum {

    IDLE_MICROSECONDS = 5000,
};

cvc_result ca_list_queue(ca_session *session, const db_sector *like, int64_t first, int64_t end)
{
    db_sectors sectors = {0};
    if (first < end)
        CVC_TRY(db_sector_list(session->db, like, &sectors));
    const int priority = like->id ? 2 : end - first > DB_CHUNK_SLOTS ? 1 : 0;
    for (size_t i = 0; i < sectors.count; i++)
        CVC_TRY(db_job_schedule(session->db, DB_JOB_CHUNK, sectors.items[i].id,
                                first / DB_CHUNK_SLOTS, (end - 1) / DB_CHUNK_SLOTS, priority));
    return CVC_OK;
}

cvc_result ca_sector_version(ca_session *session, const db_sector *sector, db_version *version)
{
    *version = (db_version){0};
    if (sector->awaits)
        return CVC_OK;
    return db_version_find(session->db, sector->list_id, sector->first_version, INT64_MAX,
                           sector->computed, version);
}

typedef struct {
    int64_t dv_id;
    int64_t total;
    const ca_progress *progress;
} build;

/* The calling thread stays for chunks that others hold, in case they die. */
static cvc_result build_step(ca_session *session, void *context, bool leads, bool *more)
{
    build *b = context;
    CVC_TRY(ca_job_run_next(session, true, b->dv_id, more));
    if (!leads)
        return CVC_OK;
    if (!*more) {
        usleep(IDLE_MICROSECONDS);
        CVC_TRY(db_job_schedule_missing_chunks(session->db));
    }
    int64_t missing = 0;
    CVC_TRY(db_sector_backlog(session->db, b->dv_id, &missing));
    b->total = missing > b->total ? missing : b->total;
    b->progress->report(b->progress->context, b->total - missing, b->total);
    *more = missing > 0;
    return CVC_OK;
}

cvc_result ca_list_build(ca_session *session, const ca_authority *dv, const ca_progress *progress)
{
    build b = {.dv_id = dv->row.id, .progress = progress};
    CVC_TRY(db_sector_backlog(session->db, dv->row.id, &b.total));
    return b.total > 0 ? ca_team_run(session, build_step, &b, true) : CVC_OK;
}
