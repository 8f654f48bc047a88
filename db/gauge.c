#include "db/gauge.h"

#include "db/query.h"

static void read_jobs(db_row *row, void *record)
{
    db_job_gauge *jobs = record;
    jobs->kind = db_next_text(row);
    jobs->due = db_next_int(row);
    jobs->failing = db_next_int(row);
}

cvc_result db_gauge_jobs(db *connection, db_job_gauges *jobs)
{
    const db_query query =
        DB_PLAIN("SELECT kind, count(*) FILTER (WHERE run_at <= now()),"
                 " count(*) FILTER (WHERE failures > 0) FROM job GROUP BY kind ORDER BY kind");
    DB_RETURN_LIST(connection, query, read_jobs, jobs);
}

static void read_queues(db_row *row, void *record)
{
    db_queue_gauge *queues = record;
    queues->waiting = db_next_int(row);
    queues->forwarded = db_next_int(row);
    queues->proposed = db_next_int(row);
}

cvc_result db_gauge_queues(db *connection, db_queue_gauge *queues)
{
    const db_query query =
        DB_PLAIN("SELECT (SELECT count(*) FROM request WHERE stage = 'waiting'),"
                 " (SELECT count(*) FROM request WHERE stage = 'forwarded'),"
                 " (SELECT count(*) FROM proposal WHERE stage = 'proposed' AND lapses_at > now())");
    return db_select_one(connection, query, read_queues, queues);
}
