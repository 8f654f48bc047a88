/* The key in the token that signs an authority's lists, and its X.509 certificate.
 *
 * By default that certificate comes from a list CA of the same authority, whose key is in the token
 * too. Receivers trust the CA, so a new signer changes nothing for them. */
#ifndef CORE_LIST_SIGNER_H
#define CORE_LIST_SIGNER_H

#include <cvc/blocklist.h>

#include "core/act.h"
#include "core/authority.h"
#include "core/tls.h"

typedef struct {
    cvc_list_signing signing;
    ca_tls_summary summary;
    bool own;         /* certified by the list CA */
    cvc_bytes anchor; /* the highest of its certificates */
} ca_list_signer;

/* The current signer. One from the list CA is made if there is none, and replaced in the last third
 * of its validity. Call it outside a transaction. */
CVC_CHECKED cvc_result ca_list_signer_load(ca_session *session, const ca_authority *authority,
                                           ca_list_signer *signer);

/* A new key, certified by the list CA. */
CVC_CHECKED cvc_result ca_list_signer_renew(ca_session *session, const char *authority);

/* A new key for an outside CA to certify; appends its PKCS#10 request. `subject` may be NULL. The
 * current signer goes on until the certificate is installed. */
CVC_CHECKED cvc_result ca_list_signer_request(ca_session *session, const char *authority,
                                              const char *subject, cvc_buf *request);

/* Takes the certificate for such a key, with those above it, in any order. */
CVC_CHECKED cvc_result ca_list_signer_install(ca_session *session, const char *authority,
                                              cvc_bytes certificates);

#endif
