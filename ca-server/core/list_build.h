/* Computing sectors' identifiers, as jobs of one chunk each. */
#ifndef CORE_LIST_BUILD_H
#define CORE_LIST_BUILD_H

#include "core/custody.h"
#include "db/job.h"

/* Queues the slots from `first` up to `end` for the sectors that match `like`. A small change goes
 * ahead of all bulk work, so a sector that is catching up holds no other back. */
CVC_CHECKED cvc_result ca_list_queue(ca_session *session, const db_sector *like, int64_t first,
                                     int64_t end);

/* Works on the DV's sectors with several threads, beside any servers, until none lacks anything. */
CVC_CHECKED cvc_result ca_list_build(ca_session *session, const ca_authority *dv,
                                     const ca_progress *progress);

/* The version that a sector's list shows; 0 while it is not served. */
CVC_CHECKED cvc_result ca_sector_version(ca_session *session, const db_sector *sector,
                                         db_version *version);

#endif
