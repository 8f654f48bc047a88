#include "db/job.h"

#include "db/query.h"
#include "db/sector.h"

#define COLUMNS "id, kind, subject, part, generation, failures, last_error"

static void read_job(db_row *row, void *record)
{
    db_job *job = record;
    job->id = db_next_int(row);
    job->kind = db_next_text(row);
    job->subject = db_next_int(row);
    job->part = db_next_int(row);
    job->generation = (int32_t)db_next_int(row);
    job->failures = (int32_t)db_next_int(row);
    job->last_error = db_next_text(row);
}

cvc_result db_job_schedule(db *connection, const char *kind, int64_t subject, int64_t first,
                           int64_t last, int priority)
{
    const db_query query =
        DB_QUERY("INSERT INTO job (kind, subject, part, priority, run_at)"
                 " SELECT $1, $2, part, $5, now() FROM generate_series($3, $4) part"
                 " ON CONFLICT (kind, subject, part) DO UPDATE SET generation = job.generation + 1,"
                 " priority = least(job.priority, $5), run_at = now()",
                 db_text(kind), db_int(subject), db_int(first), db_int(last), db_int(priority));
    return db_execute(connection, query, NULL);
}

cvc_result db_job_schedule_missing_chunks(db *connection)
{
    const db_query query = DB_OFTEN(
        "INSERT INTO job (kind, subject, part, priority, run_at)"
        " SELECT $1, s.id, s.computed / $2, 0, now() FROM sector s WHERE s.computed <"
        " (SELECT slots FROM list_version WHERE list_id = s.list_id ORDER BY version DESC LIMIT 1)"
        " AND NOT EXISTS (SELECT FROM job WHERE kind = $1 AND subject = s.id AND part = s.computed "
        "/ $2)"
        " ON CONFLICT DO NOTHING",
        db_text(DB_JOB_CHUNK), db_int(DB_CHUNK_SLOTS));
    return db_execute(connection, query, NULL);
}

cvc_result db_job_wake_branches(db *connection, const char *kind, const char *cvca)
{
    const db_query query =
        DB_QUERY("UPDATE job SET run_at = now(), generation = generation + 1"
                 " WHERE kind = $1 AND subject IN (SELECT id FROM branch WHERE cvca = $2)",
                 db_text(kind), db_text(cvca));
    return db_execute(connection, query, NULL);
}

cvc_result db_job_wake_all(db *connection)
{
    return db_execute(connection, DB_PLAIN("UPDATE job SET run_at = now() WHERE run_at > now()"),
                      NULL);
}

#define CLAIM "UPDATE job SET owner = pg_backend_pid(), lease_until = now() + interval '15 minutes'"
#define UNOWNED                                                         \
    "(owner IS NULL OR lease_until < now() OR NOT EXISTS (SELECT FROM " \
    "pg_stat_get_activity(owner)))"

/* No job waits for more than a day, unless the clock has been set back. */
cvc_result db_job_claim(db *connection, bool chunks, int64_t dv_id, db_job *job)
{
    *job = (db_job){0};
    const db_query query = DB_QUERY(
        CLAIM
        " WHERE id = (SELECT id FROM job WHERE (kind = '" DB_JOB_CHUNK "') = $1"
        "  AND CASE WHEN $2 IS NULL THEN run_at <= now() OR run_at > now() + interval '25 hours'"
        "   ELSE subject IN (SELECT id FROM sector WHERE dv_id = $2) END"
        " AND " UNOWNED
        "  ORDER BY priority, id LIMIT 1 FOR UPDATE SKIP LOCKED) RETURNING " COLUMNS,
        db_bool(chunks), db_id(dv_id));
    return db_select_one(connection, query, read_job, job);
}

cvc_result db_job_claim_alike(db *connection, const db_job *job, int64_t had, int64_t most,
                              db_jobs *jobs)
{
    const db_query query = DB_QUERY(
        CLAIM
        " WHERE id = ANY (ARRAY(SELECT j.id FROM sector own"
        " JOIN sector s ON s.dv_id = own.dv_id AND s.list_id = own.list_id AND s.sealed_key <> ''"
        " JOIN job j ON kind = '" DB_JOB_CHUNK "' AND subject = s.id AND part = $2"
        " WHERE own.id = $1 AND s.id <> $1 AND " UNOWNED
        " AND coalesce((SELECT count FROM sector_chunk WHERE sector_id = s.id AND chunk = $2), 0) "
        "= $3"
        " LIMIT $4 FOR UPDATE OF j SKIP LOCKED)) RETURNING " COLUMNS,
        db_id(job->subject), db_int(job->part), db_int(had), db_int(most));
    DB_RETURN_LIST(connection, query, read_job, jobs);
}

#define CLAIMED_TOGETHER \
    "kind = $1 AND part = $2 AND subject IN (SELECT id FROM sector) AND owner = pg_backend_pid()"

cvc_result db_job_lock_claimed(db *connection, const db_job *job)
{
    const db_query query =
        DB_QUERY("SELECT FROM job WHERE " CLAIMED_TOGETHER " ORDER BY subject FOR UPDATE",
                 db_text(job->kind), db_int(job->part));
    return db_execute(connection, query, NULL);
}

cvc_result db_job_release_others(db *connection, const db_job *job)
{
    const db_query query =
        DB_QUERY("UPDATE job SET owner = NULL WHERE " CLAIMED_TOGETHER " AND id <> $3",
                 db_text(job->kind), db_int(job->part), db_id(job->id));
    return db_execute(connection, query, NULL);
}

cvc_result db_job_finish(db *connection, const db_job *job)
{
    int64_t removed = 0;
    const db_query query = DB_OFTEN("DELETE FROM job WHERE id = $1 AND generation = $2",
                                    db_id(job->id), db_int(job->generation));
    CVC_TRY(db_execute(connection, query, &removed));
    return removed > 0 ? CVC_OK : db_job_postpone(connection, job, 0, NULL);
}

cvc_result db_job_postpone(db *connection, const db_job *job, int64_t seconds, const char *error)
{
    const db_query query = DB_QUERY(
        "UPDATE job SET owner = NULL, last_error = $4,"
        " failures = CASE WHEN $4 IS NULL THEN 0 ELSE failures + 1 END,"
        " run_at = CASE WHEN generation = $2 THEN now() + $3 * interval '1 second' ELSE run_at END"
        " WHERE id = $1",
        db_id(job->id), db_int(job->generation), db_int(seconds), db_text(error));
    return db_execute(connection, query, NULL);
}

static void read_failure(db_row *row, void *record)
{
    db_job_failure *failure = record;
    read_job(row, &failure->job);
    failure->authority = db_next_text(row);
    failure->target = db_next_text(row);
}

cvc_result db_job_failures(db *connection, db_job_failure_list *failures)
{
    const db_query query = DB_PLAIN(
        "SELECT DISTINCT ON (kind, authority, target) " COLUMNS ","
        " coalesce((SELECT name FROM authority WHERE id = owner_id), '') AS authority,"
        " coalesce(name, '') AS target"
        " FROM job j LEFT JOIN LATERAL ("
        "  SELECT dv_id, name FROM sector WHERE j.kind = 'chunk' AND id = j.subject"
        "  UNION ALL SELECT (SELECT min(authority_id) FROM branch WHERE cvca = l.cvca"
        "    AND peer_id IS NOT NULL), cvca"
        "   FROM revocation_list l WHERE j.kind = 'follow' AND id = j.subject"
        "  UNION ALL SELECT authority_id, cvca FROM branch"
        "   WHERE j.kind = 'renew' AND id = j.subject"
        "  UNION ALL SELECT cvca_id, country FROM state WHERE j.kind = 'state' AND id = j.subject"
        "  UNION ALL SELECT authority_id, chr FROM request"
        "   WHERE j.kind = 'forward' AND id = j.subject"
        "  UNION ALL SELECT coalesce(h.issuer_id, s.cvca_id), coalesce(h.name, s.country)"
        "   FROM outbox o LEFT JOIN holder h ON h.id = o.holder_id"
        "   LEFT JOIN state s ON s.id = o.state_id WHERE j.kind = 'deliver' AND o.id = j.subject"
        "  UNION ALL SELECT id, name FROM authority"
        "   WHERE j.kind IN ('announce', 'passive') AND id = j.subject"
        " ) about (owner_id, name) ON true"
        " WHERE failures > 0 ORDER BY kind, authority, target, failures DESC, id");
    DB_RETURN_LIST(connection, query, read_failure, failures);
}
