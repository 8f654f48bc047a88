/* The job that computes a sector's identifiers for one chunk of a list. */
#ifndef CORE_LIST_CHUNK_H
#define CORE_LIST_CHUNK_H

#include "core/ca.h"
#include "db/job.h"

/* It leaves open the transaction that stores them. Sectors in host custody share most of the work,
 * so the job of one takes along those of others for the same entries. */
CVC_CHECKED cvc_result ca_list_run_chunk(ca_session *session, const db_job *job);

#endif
