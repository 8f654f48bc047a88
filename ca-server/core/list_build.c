#include "core/list_build.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "core/jobs.h"
#include "core/list_relay.h"

enum {
    MAX_THREADS = 64,
    IDLE_MICROSECONDS = 50000,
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

cvc_result ca_list_run_chunk(ca_session *session, const db_job *job)
{
    db_sectors found;
    CVC_TRY(db_sector_list(session->db, &(db_sector){.id = job->subject}, &found));
    if (found.count != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "a job names a sector that does not exist");
    const db_sector *sector = &found.items[0];

    int64_t had = 0;
    cvc_bytes values = {0};
    const int64_t start = job->part * DB_CHUNK_SLOTS;
    CVC_TRY(db_chunk_count(session->db, sector->id, job->part, &had));
    CVC_TRY(
        db_list_values(session->db, sector->list_id, start + had, start + DB_CHUNK_SLOTS, &values));
    if (values.len == 0)
        return db_begin(session->db);

    CA_LIST(list);
    CA_SECTOR_SECRET(key);
    CVC_BUF(identifiers);
    cvc_sector_key public_key;
    CVC_TRY(ca_list_load(session, NULL, sector->list_id, &list));
    CVC_TRY(cvc_sector_key_parse(sector->public_key, &public_key));
    CVC_TRY(ca_sector_secret_open(session, sector, &list, &key));
    CVC_TRY_ABOUT(sector->name,
                  ca_sector_identify(&key, &list, public_key.hash, values, &identifiers));
    CVC_TRY(db_begin(session->db));
    CVC_TRY(ca_list_changed(session, sector->dv_id));
    return db_chunk_append(session->db, sector->id, job->part, had,
                           (int64_t)(values.len / cvc_group_value_size(list.group)),
                           cvc_buf_bytes(&identifiers));
}

cvc_result ca_sector_version(ca_session *session, const db_sector *sector, db_version *version)
{
    return db_version_find(session->db, sector->list_id, sector->first_version, INT64_MAX,
                           sector->computed, version);
}

typedef struct {
    const ca_session *origin;
    int64_t dv_id;
    atomic_bool stop;
    atomic_flag failed;
    ca_failure failure;
} build;

static cvc_result work_until_stopped(build *b)
{
    CA_SESSION(session);
    CVC_TRY(ca_session_open(b->origin->ca, &b->origin->caller, &session));
    for (bool ran = true; ran && !atomic_load(&b->stop);)
        CVC_TRY(ca_job_run_next(&session, true, b->dv_id, &ran));
    return CVC_OK;
}

static void note_outcome(build *b, cvc_result outcome)
{
    if (outcome != CVC_OK && !atomic_flag_test_and_set(&b->failed))
        b->failure = ca_failure_save(outcome);
    if (outcome != CVC_OK)
        atomic_store(&b->stop, true);
}

static void *help(void *argument)
{
    note_outcome(argument, work_until_stopped(argument));
    return NULL;
}

/* The calling thread works too, and stays for chunks that others hold, in case they die. */
static cvc_result lead(ca_session *session, build *b, int64_t total, const ca_progress *progress)
{
    for (int64_t missing = total; missing > 0 && !atomic_load(&b->stop);) {
        const void *mark = db_mark(session->db);
        bool ran = false;
        CVC_TRY(ca_job_run_next(session, true, b->dv_id, &ran));
        if (!ran)
            usleep(IDLE_MICROSECONDS);
        CVC_TRY(db_sector_backlog(session->db, b->dv_id, &missing));
        db_forget(session->db, mark);
        total = missing > total ? missing : total;
        progress->report(progress->context, total - missing, total);
    }
    return CVC_OK;
}

cvc_result ca_list_build(ca_session *session, const ca_authority *dv, const ca_progress *progress)
{
    int64_t total = 0;
    hsm_token *token = NULL;
    CVC_TRY(db_sector_backlog(session->db, dv->row.id, &total));
    if (total == 0)
        return CVC_OK;
    CVC_TRY(ca_token(session->ca, &token));

    build b = {.origin = session, .dv_id = dv->row.id, .failed = ATOMIC_FLAG_INIT};
    pthread_t threads[MAX_THREADS];
    long started = 0;
    while (started + 1 < sysconf(_SC_NPROCESSORS_ONLN) && started < MAX_THREADS &&
           pthread_create(&threads[started], NULL, help, &b) == 0)
        started++;
    note_outcome(&b, lead(session, &b, total, progress));
    atomic_store(&b.stop, true);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    return ca_failure_restore(&b.failure);
}
