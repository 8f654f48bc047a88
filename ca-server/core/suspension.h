/* What a suspension means for a holder, and how a holder starts anew after it (TR-03139 4.2). */
#ifndef CORE_SUSPENSION_H
#define CORE_SUSPENSION_H

#include "core/holder.h"

/* A DV is suspended with its state. */
bool ca_holder_is_active(const db_holder *holder);

/* Fails with CVC_E_HOLDER_INACTIVE unless it is active. */
CVC_CHECKED cvc_result ca_holder_check_active(const db_holder *holder);

/* Makes the next request of a locked holder an initial one, for which neither its earlier keys nor
 * its request signers count. The caller saves the holder. */
CVC_CHECKED cvc_result ca_holder_restart(ca_act *act, db_holder *holder);

/* Whether the issuer's policy demands a restart at the end of a suspension. */
bool ca_suspension_restarts(const ca_authority *issuer);

/* That restart, with a warning that gives its reason. */
CVC_CHECKED cvc_result ca_holder_restart_after_suspension(ca_act *act, const ca_authority *issuer,
                                                          db_holder *holder);

/* Whether it was restarted, and nobody has approved its initial request since. */
bool ca_holder_awaits_approval(const db_holder *holder, ca_enrolment enrolment);

/* What keeps the server from renewing a DV whose CVCA is in this installation. */
typedef enum {
    CA_RESTRAINT_NONE,
    CA_RESTRAINT_SUSPENDED,
    CA_RESTRAINT_APPROVAL, /* an operator's `dv renew` gives that */
} ca_restraint;

/* Any other branch has none. */
CVC_CHECKED cvc_result ca_branch_restraint(ca_session *session, const ca_branch *branch,
                                           ca_restraint *restraint);

/* Fails with CVC_E_HOLDER_INACTIVE for a foreign branch of a DV that its home CVCA, in this
 * installation, has suspended, and for a branch under a suspended state. Its request may go by
 * files or by a route of its own, past that CVCA. */
CVC_CHECKED cvc_result ca_branch_check_may_ask(ca_session *session, const ca_branch *branch);

#endif
