/* Figures for monitoring. No query here reads a table of certificates, events or list entries. */
#ifndef DB_GAUGE_H
#define DB_GAUGE_H

#include "db/db.h"
#include "support/latency.h"

typedef struct {
    const char *kind;
    int64_t due; /* running ones too */
    int64_t failing;
} db_job_gauge;

typedef struct {
    const db_job_gauge *items;
    size_t count;
} db_job_gauges;

CVC_CHECKED cvc_result db_gauge_jobs(db *connection, db_job_gauges *jobs);

typedef struct {
    int64_t waiting, forwarded; /* requests */
    int64_t proposed;
} db_queue_gauge;

CVC_CHECKED cvc_result db_gauge_queues(db *connection, db_queue_gauge *queues);

/* Of every statement of this process. */
const cvc_latency *db_latency(void);

#endif
