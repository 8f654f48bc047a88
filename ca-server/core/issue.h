/* Certificates for holders. Every front end comes through here. */
#ifndef CORE_ISSUE_H
#define CORE_ISSUE_H

#include "core/admission.h"
#include "core/plan.h"

typedef struct {
    cvc_cert cert;
    bool repeated; /* it was issued earlier, for the same key and CHR */
} ca_issued;

/* An operator's call is the approval of an initial request. `answer` may be NULL. It receives the
 * new certificate, and unless the request named the key that signed, those above it (C.2.2). */
CVC_CHECKED cvc_result ca_issue(ca_session *session, const char *issuer, cvc_bytes request,
                                ca_issued *issued, cvc_certs *answer);

/* Records the plan for an admitted request, from its holder's registration. */
CVC_CHECKED cvc_result ca_issue_plan(ca_act *act, const ca_admission *admission, ca_plan *plan);

/* The certificates that a holder needs. `reference` is empty for all of them, or the octets of a
 * CHR for the chain that contains that key. Fails with CVC_E_NOT_FOUND if there are none. */
CVC_CHECKED cvc_result ca_fetch_certificates(ca_session *session, const char *issuer,
                                             cvc_bytes reference, cvc_certs *chain);

#endif
