/* A holder renews its TLS client certificate. The old one stays bound until the new one is used. */
#ifndef CORE_TLS_RENEWAL_H
#define CORE_TLS_RENEWAL_H

#include <cvc/container.h>

#include "core/holder.h"
#include "db/eid_server.h"

/* RequestPKICommunicationCert: issues and binds at once. The same message again changes nothing. */
CVC_CHECKED cvc_result ca_tls_renewal_request(ca_session *session, const char *authority,
                                              const char *message_id,
                                              const cvc_container *container);

/* GetPKICommunicationCert. The certificate is DER. */
CVC_CHECKED cvc_result ca_tls_renewal_fetch(ca_session *session, const char *authority,
                                            const char *message_id, cvc_bytes *certificate);

/* The same by an operator, with a key that is made here, for the bound certificate with this
 * fingerprint. Appends the certificate and its key, in PEM. */
CVC_CHECKED cvc_result ca_tls_renewal_make(ca_session *session, const ca_holder_name *name,
                                           cvc_bytes replaces, cvc_buf *certificate, cvc_buf *key);

/* Finds the authority that a request is for, and completes a renewal if this is the first use of
 * its certificate. That is an act of its own, so it stands whatever becomes of the request. */
CVC_CHECKED cvc_result ca_client_arrives(ca_session *session, const char *authority,
                                         db_arrival *arrival);

#endif
