/* A holder renews its TLS client certificate. The old one stays bound until the new one is used. */
#ifndef CORE_TLS_RENEWAL_H
#define CORE_TLS_RENEWAL_H

#include <cvc/container.h>

#include "core/ca.h"
#include "db/eid_server.h"

/* RequestPKICommunicationCert: issues and binds at once. The same message again changes nothing. */
CVC_CHECKED cvc_result ca_tls_renewal_request(ca_session *session, const char *authority,
                                              const char *message_id,
                                              const cvc_container *container);

/* GetPKICommunicationCert. The certificate is DER. */
CVC_CHECKED cvc_result ca_tls_renewal_fetch(ca_session *session, const char *authority,
                                            const char *message_id, cvc_bytes *certificate);

/* Finds the authority that a request is for, and completes a renewal if this is the first use of
 * its certificate. That is an act of its own, so it stands whatever becomes of the request. */
CVC_CHECKED cvc_result ca_client_arrives(ca_session *session, const char *authority,
                                         db_arrival *arrival);

#endif
