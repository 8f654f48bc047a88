/* Running the rows of the job table. */
#ifndef CORE_JOBS_H
#define CORE_JOBS_H

#include "core/ca.h"

/* Takes one job as db_job_claim() does, and runs it. A failure is returned, and recorded with the
 * job, which is tried again after a pause that grows. */
CVC_CHECKED cvc_result ca_job_run_next(ca_session *session, bool chunks, int64_t dv_id, bool *ran);

#endif
