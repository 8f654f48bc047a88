#include "db/renewal.h"

#include <string.h>

#include "db/query.h"

static const char *const stages[] = {"unsent", "written", "waiting", "refused", "signer-refused"};

static void read_progress(db_row *row, void *record)
{
    db_progress *progress = record;
    const char *stage = db_next_text(row);
    for (size_t i = 0; i < CVC_COUNT(stages); i++) {
        if (strcmp(stage, stages[i]) == 0)
            progress->stage = (db_progress_stage)i;
    }
    progress->detail = db_next_text(row);
    progress->since = db_next_int(row);
    progress->key_made = db_next_int(row);
}

cvc_result db_progress_find(db *connection, int64_t key_id, db_progress *progress)
{
    *progress = (db_progress){0};
    const db_query query =
        DB_QUERY("SELECT progress, progress_detail,"
                 " floor(extract(epoch FROM coalesce(progress_at, created_at)))::bigint,"
                 " floor(extract(epoch FROM created_at))::bigint FROM authority_key WHERE id = $1",
                 db_id(key_id));
    return db_select_one(connection, query, read_progress, progress);
}

cvc_result db_progress_save(db *connection, int64_t key_id, db_progress_stage stage,
                            const char *detail)
{
    const db_query query =
        DB_QUERY("UPDATE authority_key SET progress = $2, progress_detail = $3, progress_at ="
                 " CASE WHEN progress = $2 AND $2 <> 'written' THEN progress_at ELSE now() END "
                 "WHERE id = $1",
                 db_id(key_id), db_text(stages[stage]), db_text(detail));
    return db_execute(connection, query, NULL);
}

cvc_result db_key_replace_request(db *connection, int64_t key_id, cvc_bytes request)
{
    const db_query query =
        DB_QUERY("UPDATE authority_key SET request = $2, progress = 'unsent', progress_at = now(),"
                 " progress_detail = NULL, answered_at = NULL, refusal = NULL WHERE id = $1",
                 db_id(key_id), db_bytes(request));
    return db_execute(connection, query, NULL);
}

#define TURN "(hashtext('cvpki turn'), hashtext($1))"

static void read_bool(db_row *row, void *value)
{
    *(bool *)value = db_next_bool(row);
}

cvc_result db_turn_try(db *connection, const char *authority, bool *taken)
{
    return db_select_one(connection,
                         DB_QUERY("SELECT pg_try_advisory_lock" TURN, db_text(authority)),
                         read_bool, taken);
}

cvc_result db_turn_give_back(db *connection, const char *authority)
{
    return db_execute(connection, DB_QUERY("SELECT pg_advisory_unlock" TURN, db_text(authority)),
                      NULL);
}

cvc_result db_job_run_again(db *connection, const db_job *job, int64_t seconds)
{
    const db_query query =
        DB_QUERY("UPDATE job SET run_at = now() + $3 * interval '1 second',"
                 " generation = generation + 1 WHERE id = $1 AND generation = $2",
                 db_id(job->id), db_int(job->generation), db_int(seconds));
    return db_execute(connection, query, NULL);
}

static void read_text(db_row *row, void *value)
{
    *(const char **)value = db_next_text(row);
}

cvc_result db_job_last_error(db *connection, const char *kind, int64_t subject, const char **error)
{
    *error = NULL;
    const db_query query = DB_QUERY("SELECT last_error FROM job WHERE kind = $1 AND subject = $2",
                                    db_text(kind), db_id(subject));
    return db_select_one(connection, query, read_text, (void *)error);
}

cvc_result db_job_forget_failures(db *connection, const char *kind, int64_t subject)
{
    const db_query query = DB_QUERY("UPDATE job SET failures = 0, last_error = NULL"
                                    " WHERE kind = $1 AND subject = $2 AND failures > 0",
                                    db_text(kind), db_id(subject));
    return db_execute(connection, query, NULL);
}
