#include "core/list_chunk.h"

#include "core/custody.h"
#include "core/list_relay.h"

enum {
    MAX_SHARES = 64,
};

typedef struct {
    const db_job *job;
    const db_sector *sector;
    ca_sector_work work;
} share;

typedef struct {
    share shares[MAX_SHARES]; /* the first is the job's own */
    size_t count;
    int64_t had;
    cvc_bytes values;
} chunk;

static void chunk_free(chunk *c)
{
    for (size_t i = 0; i < MAX_SHARES; i++)
        ca_sector_work_free(&c->shares[i].work);
}

static cvc_result add_share(ca_session *session, chunk *c, const db_job *job, const db_sectors *all)
{
    const db_sector *sector = all->items;
    while (sector < all->items + all->count && sector->id != job->subject)
        sector++;
    if (sector == all->items + all->count)
        return CVC_FAIL(CVC_E_INTERNAL, "a job names a sector that does not exist");
    share *next = &c->shares[c->count];
    next->job = job;
    next->sector = sector;
    CVC_TRY(ca_sector_work_open(session, sector, &next->work));
    c->count++;
    return CVC_OK;
}

/* One that fails here or later goes back, to fail as a job of its own and hold up no other. */
static cvc_result take_others(ca_session *session, chunk *c)
{
    const share *own = c->shares;
    db_jobs others;
    db_sectors all;
    CVC_TRY(db_job_claim_alike(session->db, own->job, c->had, MAX_SHARES - 1, &others));
    if (others.count == 0)
        return CVC_OK;
    CVC_TRY(db_sector_list(
        session->db, &(db_sector){.dv_id = own->sector->dv_id, .list_id = own->sector->list_id},
        &all));
    for (size_t i = 0; i < others.count; i++) {
        if (add_share(session, c, &others.items[i], &all) != CVC_OK)
            ca_sector_work_free(&c->shares[c->count].work);
    }
    return CVC_OK;
}

static cvc_result store(ca_session *session, const chunk *c, int64_t added)
{
    const share *own = c->shares;
    CVC_TRY(db_begin(session->db));

    CVC_TRY(db_sector_lock_all(session->db, own->sector->dv_id));
    if (added > 0)
        CVC_TRY(ca_list_changed(session, own->sector->dv_id));
    CVC_TRY(db_job_lock_claimed(session->db, own->job));
    for (const share *s = own; s < own + c->count; s++) {
        if (!s->work.proven)
            continue;
        CVC_TRY(db_chunk_append(session->db, s->sector->id, s->job->part, c->had, added,
                                cvc_buf_bytes(&s->work.identifiers)));
        if (s != own)
            CVC_TRY(db_job_finish(session->db, s->job));
    }
    return db_job_release_others(session->db, own->job);
}

cvc_result ca_list_run_chunk(ca_session *session, const db_job *job)
{
    __attribute__((cleanup(chunk_free))) chunk c = {0};
    db_sectors found;
    CVC_TRY(db_sector_list(session->db, &(db_sector){.id = job->subject}, &found));
    CVC_TRY(add_share(session, &c, job, &found));
    const db_sector *sector = c.shares[0].sector;
    const int64_t start = job->part * DB_CHUNK_SLOTS;
    CVC_TRY(db_chunk_count(session->db, sector->id, job->part, &c.had));
    CA_LIST(list);
    CVC_TRY(ca_list_load(session, NULL, sector->list_id, &list));
    cvc_group_limit_path(list.group,
                         (cvc_batch_path)ca_settings(session->ca)->schedule.list_arithmetic);
    if (sector->sealed_key.len > 0 && cvc_group_path(list.group) != CVC_BATCH_OPENSSL)
        CVC_TRY(take_others(session, &c));

    /* Only now: a job answers for every change that was committed before it was claimed. */
    CVC_TRY(db_list_values(session->db, sector->list_id, start + c.had, start + DB_CHUNK_SLOTS,
                           &c.values));
    if (c.values.len == 0)
        return store(session, &c, 0);

    ca_sector_work *works[MAX_SHARES];
    for (size_t i = 0; i < c.count; i++)
        works[i] = &c.shares[i].work;
    CVC_TRY_ABOUT(sector->name, ca_sector_identify(works, c.count, &list, c.values));
    return store(session, &c, (int64_t)(c.values.len / cvc_group_value_size(list.group)));
}
