/* A terminal's certificate descriptions, as its eID server fetches and extends them. */
#ifndef CORE_DESCRIPTION_H
#define CORE_DESCRIPTION_H

#include <cvc/container.h>

#include "core/ca.h"

/* Among all that the caller's active holders ever had. The length of `hash` tells its algorithm. */
CVC_CHECKED cvc_result ca_description_fetch(ca_session *session, const char *authority,
                                            cvc_bytes hash, cvc_bytes *description);

/* SendeIDServerCerts: lists a TLS server certificate in the description for the next certificate.
 */
CVC_CHECKED cvc_result ca_description_entangle(ca_session *session, const char *authority,
                                               const cvc_container *container);

#endif
