/* After a restore, the records may lack keys, certificates and revocations that the world has seen.
 * So the installation is on hold until an operator has said what was lost: it signs no certificate,
 * numbers and destroys no key, and gives out no block list. */
#ifndef CORE_RECOVERY_H
#define CORE_RECOVERY_H

#include "core/act.h"

/* Begins the hold, within the caller's act. */
CVC_CHECKED cvc_result ca_recovery_hold(ca_act *act);

/* For a database that went back in time without showing it, as from a snapshot. */
CVC_CHECKED cvc_result ca_recovery_begin(ca_session *session);

/* `last` has the last CHR that each series of keys may have used, or none if nothing was lost.
 * That is not believed if the token or the calendar speaks against it. `ends` receives the list of
 * those after which the series go on. */
CVC_CHECKED cvc_result ca_recovery_finish(ca_session *session, const char *const *last,
                                          size_t count, cvc_buf *ends);

#endif
