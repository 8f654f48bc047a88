/* Who may put an outer signature on a holder's requests (C.2.6). */
#ifndef CORE_SIGNER_H
#define CORE_SIGNER_H

#include <cvc/request.h>

#include "core/act.h"
#include "db/holder.h"
#include "support/x509.h"

/* Replaces the holder's countersigners by these CV certificates, or its request signers by these
 * X.509 certificates. */
CVC_CHECKED cvc_result ca_signers_replace(ca_act *act, const db_holder *holder, bool countersigners,
                                          cvc_bytes certificates);

/* Whether it looks like a request signer's certificate, and so not like a TLS server's. */
bool ca_is_request_signer(const X509 *cert);

/* Puts this X.509 certificate, which must be valid, in the place of one request signer. */
CVC_CHECKED cvc_result ca_signer_succeed(ca_act *act, const db_holder *holder,
                                         const db_signer *predecessor, cvc_bytes successor);

typedef enum {
    CA_SIGNED_BY_NOBODY,
    CA_SIGNED_BY_OWN_KEY,
    CA_SIGNED_BY_REQUEST_SIGNER,
    CA_SIGNED_BY_COUNTERSIGNER,
} ca_signed_by;

typedef struct {
    ca_signed_by by;
    cvc_date effective, expiry; /* of the signer */
    bool superseded;            /* an own key from before the enrolment was reopened */
} ca_outer_signer;

/* Finds the signer among the holder's and verifies the outer signature, if there is one. */
CVC_CHECKED cvc_result ca_outer_verify(ca_session *session, cvc_type type, const db_holder *holder,
                                       const cvc_request *request, ca_outer_signer *signer);

/* Fails unless that signer may still sign today. */
CVC_CHECKED cvc_result ca_outer_check_current(const ca_outer_signer *signer,
                                              const cvc_request *request, cvc_date today);

#endif
