/* Work that was queued or approved, when the authority behind it has ended.
 *
 * ca_request_check_authority() is the rule for requests, and is asked each time that one is used.
 * The acts that take authority away apply it at once too, so that the lists tell the truth. All of
 * these work in the open transaction, and write an event for whatever they hold back. */
#ifndef CORE_WITHDRAWAL_H
#define CORE_WITHDRAWAL_H

#include "core/holder.h"
#include "db/request.h"
#include "db/state.h"

/* Fails with CVC_E_HOLDER_INACTIVE if its holder or a state on its way is suspended, and with
 * CVC_E_NOT_AUTHORIZED or CVC_E_POLICY if it cannot go on for another reason. Changes nothing. */
CVC_CHECKED cvc_result ca_request_check_authority(ca_session *session, const db_request *request);

/* Applies that to a locked request. One that waits for an operator is held, which its detail says.
 * One that was let go abroad is withdrawn. */
CVC_CHECKED cvc_result ca_request_review(ca_session *session, db_request *request);

/* Ends a locked request with no verdict on its key, and calls its sender back with `why`. */
CVC_CHECKED cvc_result ca_request_withdraw(ca_session *session, db_request *request,
                                           const ca_failure *why);

/* Reviews the open requests that match. */
CVC_CHECKED cvc_result ca_requests_review(ca_act *act, db_request_filter filter);

/* For a locked holder, as it or its state is suspended: its planned certificates and proposals. */
CVC_CHECKED cvc_result ca_withdraw_for_suspension(ca_act *act, const db_holder *holder);

/* After a change to a registration has been saved. */
CVC_CHECKED cvc_result ca_withdraw_for_holder(ca_act *act, const ca_authority *issuer,
                                              const db_holder *was, const db_holder *is,
                                              const ca_holder_change *change);

/* After a state's suspension, or the end of that, has been saved. */
CVC_CHECKED cvc_result ca_withdraw_for_state(ca_act *act, const db_state *state);

/* Ends every open proposal, request and approval in advance. Old records cannot tell which of them
 * have been used or refused since. */
CVC_CHECKED cvc_result ca_withdraw_for_recovery(ca_act *act);

#endif
