/* A CVCA vouches for its DVs abroad, and carries their requests there (TR-03139 4.4.2.1). */
#ifndef CORE_FORWARD_H
#define CORE_FORWARD_H

#include "core/queue.h"

#define CA_JOB_FORWARD "forward"

/* `foreign_car` names a key of the CVCA abroad. With a callback, the answer is always deferred.
 * Without one it may be too; the same request then gives the certificate once it has come. */
CVC_CHECKED cvc_result ca_forward(ca_session *session, const char *cvca, cvc_bytes request,
                                  const char *foreign_car, const ca_callback *callback,
                                  ca_answer *answer);

/* The same checks, for a request that travels as a file. `result` is what to send. */
CVC_CHECKED cvc_result ca_forward_countersign(ca_session *session, const char *cvca,
                                              cvc_bytes request, cvc_bytes *result);

/* Countersigns a request that has waited for an operator, and has a job send it. */
CVC_CHECKED cvc_result ca_forward_approve(ca_session *session, const db_request *request);

/* Sends a forwarded request, unless its authority has ended. `refusal` says why the sender gets no
 * certificate. The result tells only whether the other state could be asked. */
CVC_CHECKED cvc_result ca_forward_relay(ca_session *session, int64_t id, ca_answer *answer,
                                        ca_failure *refusal);

/* Within an act: takes in the other state's answer to a locked request. */
CVC_CHECKED cvc_result ca_forward_settle(ca_act *act, db_request *request,
                                         const ca_delivery *delivery);

CVC_CHECKED cvc_result ca_forward_run(ca_session *session, const db_job *job);

#endif
