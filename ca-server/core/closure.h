/* Letting a CVCA end, or a DV or terminal under one CVCA. A closed branch works until its
 * certificate expires, is not renewed, and asks for nobody's attention. Its next certificate opens
 * it again, so that nothing in use stays unwatched. */
#ifndef CORE_CLOSURE_H
#define CORE_CLOSURE_H

#include "core/authority.h"

/* `cvca` may be NULL if the authority has only one. Closing names whom it will stop. */
CVC_CHECKED cvc_result ca_branch_set_closed(ca_session *session, const char *authority,
                                            const char *cvca, bool closed);

/* Whether there are branches under this CVCA, and all are closed and have no valid certificate. */
bool ca_cvca_is_left(const ca_authorities *all, const char *cvca, cvc_date today);

#endif
