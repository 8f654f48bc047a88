/* What the next certificate of a DV or terminal of this installation depends on. The job that
 * renews and the advice to operators both follow from it. */
#ifndef CORE_PROSPECT_H
#define CORE_PROSPECT_H

#include "core/route.h"
#include "db/renewal.h"

typedef struct {
    const ca_branch *branch;
    ca_route route;

    /* The newest key of the issuer that is known here. Empty for a terminal that knows no DV. */
    cvc_ref issuer_key;
    cvc_date issuer_expiry;
    cvc_ref car; /* that a request names */

    /* Keys of the CVCA: its newest, the one that the issuer has reached, and the one that the
     * branch's own chain goes through. */
    cvc_ref newest, issuer_reached, reached;

    bool behind;   /* the issuer has changed its key since it certified the branch */
    bool gains;    /* a new certificate would be better than the present one */
    bool put_off;  /* its terminals are not ready for the issuer's new key */
    bool may_sign; /* the present key may give the next request its outer signature */

    /* Of the pending request, if there is one. */
    db_progress progress;
    bool authenticated;
    bool misfit;         /* the issuer has other parameters now */
    bool misaddressed;   /* it names another key of the issuer */
    bool signer_expired; /* of its outer signature */
} ca_prospect;

CVC_CHECKED cvc_result ca_prospect_of(ca_session *session, const ca_branch *branch,
                                      ca_prospect *prospect);

bool ca_prospect_is_refused(const ca_prospect *prospect);

/* Whether the server should ask for a certificate now. */
bool ca_prospect_is_due(const config *settings, const ca_prospect *prospect);

/* Whether an operator should hear that a certified branch has no successor yet. */
bool ca_prospect_is_late(const config *settings, const ca_prospect *prospect);

#endif
