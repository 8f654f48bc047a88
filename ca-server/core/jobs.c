#include "core/jobs.h"

#include <string.h>

#include "core/audit_seal.h"
#include "core/follow.h"
#include "core/forward.h"
#include "core/list_chunk.h"
#include "core/list_relay.h"
#include "core/list_signer.h"
#include "core/notify.h"
#include "core/passive.h"
#include "core/renewal.h"
#include "core/retire.h"
#include "core/state.h"

enum {
    FIRST_PAUSE = 5,
    LONGEST_PAUSE = 3600,
};

static cvc_result run_follow(ca_session *session, const db_job *job)
{
    return ca_follow_fetch(session, NULL, job->subject);
}

static cvc_result run_state(ca_session *session, const db_job *job)
{
    db_state state;
    CA_ANSWER(answer);
    CVC_TRY(db_state_find(session->db, job->subject, NULL, &state));
    return state.peer_id && !state.suspended ? ca_state_fetch(session, &state, &answer) : CVC_OK;
}

static cvc_result run_retire(ca_session *session, const db_job *job)
{
    (void)job;
    return ca_retire_keys(session);
}

static cvc_result run_notify(ca_session *session, const db_job *job)
{
    (void)job;
    return ca_notify(session);
}

static cvc_result run_seal(ca_session *session, const db_job *job)
{
    (void)job;
    db_checkpoint newest;
    return ca_audit_seal(session, &newest);
}

static int64_t each_seal(const config *settings)
{
    (void)settings;
    return CA_SEAL_SECONDS;
}

static int64_t each_notice(const config *settings)
{
    (void)settings;
    return CA_NOTIFY_SECONDS;
}

static int64_t each_poll(const config *settings)
{
    return settings->schedule.list_poll_seconds;
}

static int64_t each_check(const config *settings)
{
    return settings->schedule.check_seconds;
}

static const struct {
    const char *kind;
    cvc_result (*run)(ca_session *session, const db_job *job);
    int64_t (*period)(const config *settings); /* in seconds; NULL for a job that runs once */
} kinds[] = {
    {DB_JOB_CHUNK, ca_list_run_chunk, NULL},
    {CA_JOB_FOLLOW, run_follow, each_poll},
    {CA_JOB_RENEW, ca_renewal_run, each_check},
    {CA_JOB_STATE, run_state, each_check},
    {CA_JOB_FORWARD, ca_forward_run, NULL},
    {CA_JOB_DELIVER, ca_outbox_deliver, NULL},
    {CA_JOB_RETIRE, run_retire, each_check},
    {CA_JOB_NOTIFY, run_notify, each_notice},
    {CA_JOB_ANNOUNCE, ca_list_announce, NULL},
    {CA_JOB_PASSIVE, ca_passive_run, each_check},
    {CA_JOB_SEAL, run_seal, each_seal},
    {CA_JOB_LIST_SIGNERS, ca_list_signers_run, each_check},
};

/* A job may leave a transaction open, to be committed with its end. */
static cvc_result run(ca_session *session, const db_job *job, int64_t *again)
{
    size_t i = 0;
    while (i < CVC_COUNT(kinds) && strcmp(kinds[i].kind, job->kind) != 0)
        i++;
    if (i == CVC_COUNT(kinds))
        return CVC_FAIL(CVC_E_INTERNAL, "this version has no job of the kind %s", job->kind);
    *again = kinds[i].period ? kinds[i].period(ca_settings(session->ca)) : 0;
    CVC_TRY(kinds[i].run(session, job));
    CVC_TRY(*again > 0 ? db_job_postpone(session->db, job, *again, NULL)
                       : db_job_finish(session->db, job));
    return db_in_transaction(session->db) ? db_commit(session->db) : CVC_OK;
}

static cvc_result record_failure(ca_session *session, const db_job *job, int64_t again,
                                 cvc_result outcome)
{
    const ca_failure failure = ca_failure_save(outcome);
    const int64_t longest = again > 0 && again < LONGEST_PAUSE ? again : LONGEST_PAUSE;
    const int64_t pause = (int64_t)FIRST_PAUSE << (job->failures < 16 ? job->failures : 16);
    /* If the job cannot be given back, the end of its connection frees it. */
    if (db_undo(session->db) != CVC_OK || db_job_lock_claimed(session->db, job) != CVC_OK ||
        db_job_postpone(session->db, job, pause < longest ? pause : longest, failure.reason) !=
            CVC_OK ||
        db_job_release_others(session->db, job) != CVC_OK || db_commit(session->db) != CVC_OK) {
        db_spoil(session->db);
        return CVC_E_DATABASE;
    }
    return ca_failure_restore(&failure);
}

cvc_result ca_job_run_next(ca_session *session, bool chunks, int64_t dv_id, bool *ran)
{
    const void *mark = db_mark(session->db);
    db_job job;
    int64_t again = 0;
    cvc_result result = db_job_claim(session->db, chunks, dv_id, &job);
    *ran = job.id != 0;
    if (*ran)
        result = run(session, &job, &again);
    if (*ran && result != CVC_OK)
        result = record_failure(session, &job, again, result);
    db_forget(session->db, mark);
    return result;
}
