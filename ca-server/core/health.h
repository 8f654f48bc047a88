/* What is valid and due. */
#ifndef CORE_HEALTH_H
#define CORE_HEALTH_H

#include "core/authority.h"

typedef enum {
    CA_STANDING_VALID,
    CA_STANDING_DUE, /* in the last third of its validity */
    CA_STANDING_EXPIRED,
    CA_STANDING_UNCERTIFIED,
} ca_standing;

ca_standing ca_standing_of(cvc_date effective, cvc_date expiry, cvc_date today);
ca_standing ca_branch_standing(const ca_branch *branch, cvc_date today);
const char *ca_standing_name(ca_standing standing);

/* The day on which a DV's certificate is renewed automatically; 0 if that is turned off. */
cvc_date ca_renewal_date(const config *settings, cvc_date effective, cvc_date expiry);

/* A chip holds two trust points, so a rollover is refused while two keys are valid. `obstacle` is
 * the certificate that has to expire first, and empty if there is none. */
CVC_CHECKED cvc_result ca_rollover_obstacle(const ca_branch *cvca, cvc_date today,
                                            cvc_cert *obstacle);

/* The day from which a certified CVCA should roll over: when its last third begins, or earlier if
 * its expiry would cut a DV's certificate short, but not in its first half. */
CVC_CHECKED cvc_result ca_rollover_date(ca_session *session, const ca_branch *cvca, cvc_date *due);

typedef struct {
    int64_t holders;
    int64_t due; /* not suspended, and with a certificate that is due or has expired */
} ca_census;

CVC_CHECKED cvc_result ca_holder_census(ca_session *session, const ca_authority *issuer,
                                        cvc_date today, ca_census *census);

#endif
