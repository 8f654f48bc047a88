/* Whether a request gets a certificate. docs/issuance.md gives the rules and their order. */
#ifndef CORE_ADMISSION_H
#define CORE_ADMISSION_H

#include "core/holder.h"

typedef struct {
    /* Set by the caller. */
    const ca_authority *issuer;
    cvc_request request;
    bool own; /* made by a DV of this installation, with a key in our token */

    db_holder holder; /* locked */
    const ca_branch *branch;
    cvc_date today;
    int32_t lap;
    bool initial;                  /* it needed an approval or a countersignature */
    bool newcomer, newcomer_waits; /* a foreign DV, registered on its state's terms just now */

    /* An earlier plan or certificate for this key and CHR. If it is issued, it is the answer, and
     * the other checks were not run. */
    db_certificate earlier;
} ca_admission;

CVC_CHECKED cvc_result ca_admit(ca_act *act, ca_admission *admission);

/* Its first step: locks the holder, and fails unless it is active and the caller may act for it. */
CVC_CHECKED cvc_result ca_admit_holder(ca_act *act, ca_admission *admission);

/* Fails unless the caller is an operator, a SPOC, or a TLS client that is bound to a holder of this
 * issuer. For a client, `holders` are those. */
CVC_CHECKED cvc_result ca_caller_holders(ca_session *session, const ca_authority *issuer,
                                         db_holders *holders);

/* The same without those that are suspended, and fails if a client has no others. The first becomes
 * the subject of the act. */
CVC_CHECKED cvc_result ca_caller_active_holders(ca_act *act, const ca_authority *issuer,
                                                db_holders *holders);

#endif
