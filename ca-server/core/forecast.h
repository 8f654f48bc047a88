/* What chips and DVs will make of a link that is not signed yet. */
#ifndef CORE_FORECAST_H
#define CORE_FORECAST_H

#include <cvc/chip.h>

#include "core/stops.h"

/* A chip that was personalised with one root, once it has taken every link up to the new one. */
typedef struct {
    cvc_ref personalised_with;
    size_t links;
    cvc_ref trust_points[CVC_CHIP_TRUST_POINTS]; /* the most recent first */
    cvc_ref dropped;                             /* by the new link; may be empty */
    cvc_rights rights;                           /* of the new trust point */
    cvc_rights withheld;                         /* in the link, and not granted by this chip */
    cvc_date date;
} ca_chip_forecast;

typedef struct {
    const char *name;
    bool local; /* it runs in this installation */
    bool suspended;

    /* Of its newest certificate; empty and 0 if it has none. */
    cvc_ref chr, car;
    cvc_date expiry;

    bool must_renew;     /* that is valid, and chips that hold only the new key refuse it */
    bool cut_off;        /* chips that take the link refuse it too, as they drop its issuer */
    bool new_parameters; /* its next key differs in algorithm, curve or size */
    cvc_rights lost;     /* with its next certificate */
} ca_dv_forecast;

typedef struct {
    cvc_cert_fields link; /* its key is a stand-in, with the real algorithm and parameters */
    struct {
        const ca_chip_forecast *items;
        size_t count;
    } chips;
    struct {
        const ca_dv_forecast *items;
        size_t count;
    } dvs;
    ca_stops stops;
} ca_forecast;

/* A public key like the one that the token would make, as a 7F49 object. Never to be certified. */
CVC_CHECKED cvc_result ca_forecast_key(ca_session *session, const hsm_key_spec *spec,
                                       cvc_bytes *public_key);

CVC_CHECKED cvc_result ca_forecast_link(ca_session *session, const ca_branch *cvca,
                                        const cvc_cert_fields *link, ca_forecast *forecast);

#endif
