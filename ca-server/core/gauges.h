/* An installation's figures, for monitoring. Reading them changes nothing and needs no token. */
#ifndef CORE_GAUGES_H
#define CORE_GAUGES_H

#include "core/ca.h"
#include "db/gauge.h"
#include "db/list_state.h"

/* An authority under one CVCA. */
typedef struct {
    const char *name, *kind, *cvca;
    bool certified;
    int64_t seconds_left; /* until its certificate's last day ends */
} ca_branch_gauge;

typedef struct {
    int64_t now;
    struct {
        const ca_branch_gauge *items;
        size_t count;
    } branches;
    db_list_states lists;
    db_sector_states sectors;
    db_job_gauges jobs;
    db_queue_gauge queues;
} ca_gauges;

CVC_CHECKED cvc_result ca_gauges_read(ca_session *session, ca_gauges *gauges);

/* The acts of this process, in memory: counting the audit trail would make each scrape dearer. */
void ca_outcome_count(cvc_result outcome);
int64_t ca_outcome_total(cvc_result outcome);

#endif
