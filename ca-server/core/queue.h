/* Requests from TLS clients, which may have to wait for an operator. */
#ifndef CORE_QUEUE_H
#define CORE_QUEUE_H

#include "core/issue.h"
#include "core/outbox.h"
#include "db/request.h"

/* As ca_issue(), but a request that needs approval joins the queue. It is then deferred, or if no
 * callback can be made, fails with CVC_E_APPROVAL_REQUIRED and can be repeated later. */
CVC_CHECKED cvc_result ca_queue_submit(ca_session *session, const char *issuer, cvc_bytes request,
                                       const ca_callback *callback, ca_answer *answer);

/* As ca_fetch_certificates(), deferred for a holder that wants it so. */
CVC_CHECKED cvc_result ca_queue_fetch(ca_session *session, const char *issuer, cvc_bytes reference,
                                      const ca_callback *callback, ca_answer *answer);

CVC_CHECKED cvc_result ca_queue_find(ca_session *session, int64_t id, db_request *request);

/* Runs every check again. A request that fails one stays in the queue. `fingerprint` is that of the
 * key as the applicant told it, or empty. One for another state is forwarded, and `issued` stays
 * empty. */
CVC_CHECKED cvc_result ca_queue_approve(ca_session *session, int64_t id, cvc_bytes fingerprint,
                                        ca_issued *issued);

/* For a request that waits here or abroad. */
CVC_CHECKED cvc_result ca_queue_reject(ca_session *session, int64_t id, const char *reason);

/* Records the outcome of a locked request and calls its sender back, in the open transaction. */
CVC_CHECKED cvc_result ca_queue_settle(ca_session *session, db_request *request, cvc_result outcome,
                                       const char *detail, const cvc_certs *certs);

/* Fills in the authority, CHR, key fingerprint, encoding and client, or reads the locked row if
 * there is one for that key. */
CVC_CHECKED cvc_result ca_queue_row(ca_session *session, const ca_authority *authority,
                                    const cvc_request *request, db_request *row);
bool ca_request_is(const db_request *request, const char *stage);

/* Fails with CVC_E_POLICY if an operator has rejected this key, under whatever CHR. */
CVC_CHECKED cvc_result ca_queue_check_key(ca_session *session, cvc_bytes fingerprint);

#endif
