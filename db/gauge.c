#include "db/gauge.h"

#include "db/query.h"

static void read_list(db_row *row, void *record)
{
    db_list_gauge *list = record;
    list->kind = db_next_text(row);
    list->name = db_next_text(row);
    list->served = db_next_int(row);
    list->awaited = db_next_int(row);
    list->entries = db_next_int(row);
}

cvc_result db_gauge_lists(db *connection, db_list_gauges *lists)
{
    const db_query query = DB_PLAIN(
        "SELECT 'cvca', l.cvca, v.version, NULL::bigint, v.entries FROM revocation_list l"
        " LEFT JOIN LATERAL (SELECT version, entries FROM list_version WHERE list_id = l.id"
        "  ORDER BY version DESC LIMIT 1) v ON true"
        " UNION ALL SELECT 'sector', s.name, v.version, (SELECT min(version) FROM list_version"
        "  WHERE list_id = s.list_id AND version >= coalesce(v.version + 1, s.first_version)),"
        " v.entries FROM sector s"
        " LEFT JOIN LATERAL (SELECT version, entries FROM list_version WHERE list_id = s.list_id"
        "  AND version >= s.first_version AND slots <= s.computed"
        "  ORDER BY version DESC LIMIT 1) v ON true"
        " WHERE s.list_id IS NOT NULL ORDER BY 1, 2");
    DB_RETURN_LIST(connection, query, read_list, lists);
}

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
