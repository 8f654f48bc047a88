/* Keeping a DV certified: when to renew, whom to ask, and what to do with the answer. */
#ifndef CORE_RENEWAL_H
#define CORE_RENEWAL_H

#include "core/authority.h"
#include "core/peer.h"
#include "db/job.h"

#define CA_JOB_RENEW "renew"

/* Follows the CVCA's links, and sends the waiting request or a new one; with `initial`, without an
 * outer signature. `installed` stays empty if a callback is to bring the certificate. */
CVC_CHECKED cvc_result ca_renewal_send(ca_session *session, const ca_branch *branch, bool initial,
                                       cvc_cert *installed);

/* A callback or an announcement from a DV's CVCA. Fails with CVC_E_NOT_FOUND for a message ID that
 * is not ours. */
CVC_CHECKED cvc_result ca_renewal_receive(ca_session *session, const char *dv,
                                          const ca_delivery *delivery);

CVC_CHECKED cvc_result ca_renewal_run(ca_session *session, const db_job *job);

/* Whether the job fails for a refusal or for the lack of a route. No retry mends those, and the
 * branch's own item in `status` says who can. */
CVC_CHECKED cvc_result ca_renewal_awaits_person(ca_session *session, const db_job *job,
                                                bool *awaits);

#endif
