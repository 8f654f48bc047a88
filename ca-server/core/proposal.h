/* Two-person control. A critical act says in words exactly what it is about to do. The first time,
 * that becomes a proposal and the act is refused. Once a second operator has approved, the same act
 * by the same operator, coming to the same words, goes through once. */
#ifndef CORE_PROPOSAL_H
#define CORE_PROPOSAL_H

#include "core/act.h"
#include "db/operator.h"
#include "support/text.h"

#define CA_PROPOSAL_HOURS 24

/* Fails with CVC_E_PROPOSED unless the act may go on. It may then have taken back and committed the
 * act's transaction. */
CVC_CHECKED cvc_result ca_need_second(ca_act *act, const char *format, ...) CVC_PRINTF(2, 3);

/* The SHA-256 of these bytes, for what cannot be said in words. */
cvc_hex_string ca_proposal_digest(cvc_bytes bytes);

CVC_CHECKED cvc_result ca_proposal_find(ca_session *session, int64_t id, db_proposal *proposal);
CVC_CHECKED cvc_result ca_proposal_approve(ca_session *session, int64_t id);

/* By its proposer too, and after an approval too. */
CVC_CHECKED cvc_result ca_proposal_reject(ca_session *session, int64_t id, const char *reason);

/* Within an act: rejects the open ones that this operator has proposed or approved, or with 0 all.
 */
CVC_CHECKED cvc_result ca_proposals_withdraw(ca_act *act, int64_t operator_id, const char *reason);

/* The same for those about one holder or state of an authority. */
CVC_CHECKED cvc_result ca_proposals_withdraw_about(ca_act *act, const char *authority,
                                                   const char *subject, const char *reason);

#endif
