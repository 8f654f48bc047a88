/* Telling the webhook what needs attention. */
#ifndef CORE_NOTIFY_H
#define CORE_NOTIFY_H

#include "core/ca.h"

#define CA_JOB_NOTIFY "notify"
#define CA_NOTIFY_SECONDS 300

/* Sends, in one call, the concerns that are new, have got worse, or were last sent a day ago. They
 * count as sent only once the webhook has accepted them, so a crash may repeat a call and never
 * loses one. Run it as the job alone, whose row keeps other nodes from doing the same. */
CVC_CHECKED cvc_result ca_notify(ca_session *session);

#endif
