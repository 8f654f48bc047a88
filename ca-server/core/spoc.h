/* What other states' SPOCs ask of us. */
#ifndef CORE_SPOC_H
#define CORE_SPOC_H

#include "core/outbox.h"

/* Makes the session's caller the state whose TLS certificate it shows, or records a refusal. */
CVC_CHECKED cvc_result ca_spoc_authenticate(ca_session *session);

/* In each of these, `caller` is the country that the message claims to be from. */
CVC_CHECKED cvc_result ca_spoc_request(ca_session *session, const char *caller, cvc_bytes request,
                                       const ca_callback *callback, ca_answer *answer);
CVC_CHECKED cvc_result ca_spoc_certificates(ca_session *session, const char *caller,
                                            ca_answer *answer);

/* Fails with CVC_E_NOT_FOUND for a message ID that is not ours. */
CVC_CHECKED cvc_result ca_spoc_receive(ca_session *session, const char *caller,
                                       const ca_delivery *delivery);

/* A suspended state may still send these. */
CVC_CHECKED cvc_result ca_spoc_message(ca_session *session, const char *caller,
                                       const char *message_id, const char *subject,
                                       const char *body);

#endif
