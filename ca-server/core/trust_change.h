/* An operator's decisions on the trust in CVCAs that run elsewhere. */
#ifndef CORE_TRUST_CHANGE_H
#define CORE_TRUST_CHANGE_H

#include "core/trust.h"

/* `fingerprint` is the SHA-256 of one of the certificates, or of its key. It is needed for one that
 * follows from no trusted key, and to `replace` the end of a line by a fork. Without certificates,
 * it is looked for among those that were shown to us. `cvca` receives the CVCA's name. */
CVC_CHECKED cvc_result ca_trust_add(ca_session *session, const cvc_certs *certs,
                                    cvc_bytes fingerprint, bool replace, const char **cvca);

/* Ends the trust in a key and in those that follow from it, or if `chr` is NULL in the whole CVCA.
 */
CVC_CHECKED cvc_result ca_trust_remove(ca_session *session, const char *cvca, const char *chr);

/* Records that the untrusted certificates which were shown under this name are not wanted. */
CVC_CHECKED cvc_result ca_trust_decline(ca_session *session, const char *cvca);

#endif
