/* The job table. */
#ifndef DB_JOB_H
#define DB_JOB_H

#include "db/db.h"

/* The one kind that comes in large numbers, and has workers of its own. */
#define DB_JOB_CHUNK "chunk"

typedef struct {
    int64_t id; /* 0 if there is none */
    const char *kind;
    int64_t subject;
    int64_t part;
    int32_t generation;
    int32_t failures;
    const char *last_error;
} db_job;

typedef struct {
    const db_job *items;
    size_t count;
} db_jobs;

/* Asks for the parts `first` to `last` to be run now. One that is running will run again. */
CVC_CHECKED cvc_result db_job_schedule(db *connection, const char *kind, int64_t subject,
                                       int64_t first, int64_t last, int priority);

/* A sector that is behind has a job for its first gap. Should that ever be lost, its list would
 * stand still in silence; this asks for it again. */
CVC_CHECKED cvc_result db_job_schedule_missing_chunks(db *connection);

/* Makes jobs due that wait: those of this kind for the branches under a CVCA, or all. */
CVC_CHECKED cvc_result db_job_wake_branches(db *connection, const char *kind, const char *cvca);
CVC_CHECKED cvc_result db_job_wake_all(db *connection);

/* Takes the next chunk or the next other job that is due, outside any transaction. With `dv_id`,
 * only a chunk of that DV's sectors, even if it is waiting after a failure. */
CVC_CHECKED cvc_result db_job_claim(db *connection, bool chunks, int64_t dv_id, db_job *job);

/* With the chunk `job`, takes that chunk of up to `most` other sectors in host custody which have
 * its DV and list, and `had` identifiers in it. The second gives back those that are not finished.
 */
CVC_CHECKED cvc_result db_job_claim_alike(db *connection, const db_job *job, int64_t had,
                                          int64_t most, db_jobs *jobs);
CVC_CHECKED cvc_result db_job_release_others(db *connection, const db_job *job);

/* Locks them all before any is changed, in the order of their sectors. A change to the list
 * schedules them in that order, and would otherwise deadlock. */
CVC_CHECKED cvc_result db_job_lock_claimed(db *connection, const db_job *job);

CVC_CHECKED cvc_result db_job_finish(db *connection, const db_job *job);

/* `error` is NULL after a run that went well. */
CVC_CHECKED cvc_result db_job_postpone(db *connection, const db_job *job, int64_t seconds,
                                       const char *error);

typedef struct {
    db_job job;
    const char *authority; /* that it works for, or "" */
    const char *target;    /* the name of the sector, CVCA, state, request or holder, or "" */
} db_job_failure;

typedef struct {
    const db_job_failure *items;
    size_t count;
} db_job_failure_list;

/* Of the jobs whose last run failed, one for each kind, authority and target. */
CVC_CHECKED cvc_result db_job_failures(db *connection, db_job_failure_list *failures);

#endif
