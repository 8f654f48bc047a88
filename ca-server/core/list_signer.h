/* The key in the token that signs an authority's lists, and its X.509 certificate.
 *
 * By default that certificate comes from a list CA of the same authority, whose key is in the token
 * too. Receivers trust the CA, so a new signer changes nothing for them. */
#ifndef CORE_LIST_SIGNER_H
#define CORE_LIST_SIGNER_H

#include <cvc/blocklist.h>

#include "core/act.h"
#include "core/authority.h"
#include "core/list_ca.h"
#include "core/tls.h"
#include "db/job.h"

#define CA_JOB_LIST_SIGNERS "list-signers"

typedef struct {
    cvc_list_signing signing;
    ca_tls_summary summary;
    bool own;           /* certified by the list CA */
    cvc_bytes anchor;   /* that CA's certificate, or else the highest of its own */
    db_service_key key; /* with the ID 0 if there is no signer */
    ca_list_ca list_ca;
    bool requested; /* a newer key waits for its certificate from an outside CA */
} ca_list_signer;

/* The current signer as it is on record. Needs no token, and so cannot sign. */
CVC_CHECKED cvc_result ca_list_signer_find(ca_session *session, int64_t authority_id,
                                           ca_list_signer *signer);

/* The current signer. One from the list CA is made if there is none, and replaced in the last third
 * of its validity. Call it outside a transaction. */
CVC_CHECKED cvc_result ca_list_signer_load(ca_session *session, const ca_authority *authority,
                                           ca_list_signer *signer);

/* Replaces those that are due, although no list is wanted. */
CVC_CHECKED cvc_result ca_list_signers_run(ca_session *session, const db_job *job);

/* A new key for an outside CA to certify; appends its PKCS#10 request. `subject` may be NULL. The
 * current signer goes on until the certificate is installed. */
CVC_CHECKED cvc_result ca_list_signer_request(ca_session *session, const char *authority,
                                              const char *subject, cvc_buf *request);

/* Takes the certificate for such a key, with those above it, in any order. */
CVC_CHECKED cvc_result ca_list_signer_install(ca_session *session, const char *authority,
                                              cvc_bytes certificates);

#endif
