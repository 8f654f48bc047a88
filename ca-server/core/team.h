/* Long work of a command, on every core. */
#ifndef CORE_TEAM_H
#define CORE_TEAM_H

#include "core/ca.h"

/* Does one piece, and says whether there may be more for this thread. `leads` is true on the
 * calling thread, which has the caller's session. Each other has one of its own if that is asked
 * for, and otherwise NULL. */
typedef cvc_result (*ca_team_step)(ca_session *session, void *context, bool leads, bool *more);

/* Returns the first failure, after which no thread begins another piece. */
CVC_CHECKED cvc_result ca_team_run(ca_session *session, ca_team_step step, void *context,
                                   bool own_sessions);

#endif
