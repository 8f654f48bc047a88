/* The program's one source of time. */
#ifndef CORE_CLOCK_H
#define CORE_CLOCK_H

#include <cvc/date.h>

#include "core/ca.h"

/* How far this machine's clock may be from the database's, in seconds. */
#define CA_CLOCK_TOLERANCE 300

int64_t ca_now(void);
cvc_date ca_today(void);

/* Fails with CVC_E_CLOCK if the database's clock is far from ours, or if ours has jumped ahead
 * since this boot's first check. It also stops a server whose schema a newer version has migrated.
 */
CVC_CHECKED cvc_result ca_clock_check(ca_session *session, int64_t now);

/* Takes the clock as it is now for right. */
CVC_CHECKED cvc_result ca_clock_accept(ca_session *session);

/* Fails with CVC_E_ON_HOLD while the database's own time is in doubt; see core/recovery.h. */
CVC_CHECKED cvc_result ca_hold_check(ca_session *session);

/* Today, for a certificate of this issuer. A date in the future moves the date of every chip that
 * sees it for good, so this fails with CVC_E_CLOCK on any sign that the clock is wrong. It ends
 * with ca_hold_check(). */
CVC_CHECKED cvc_result ca_signing_date(ca_session *session, int64_t issuer_id, cvc_date *today);

#endif
