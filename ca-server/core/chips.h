/* What the chips of a CVCA need, by the day on which they were personalised. */
#ifndef CORE_CHIPS_H
#define CORE_CHIPS_H

#include <cvc/chip.h>

#include "core/holder.h"

typedef struct {
    const char *cvca;
    cvc_date personalised;
    bool previous_key;    /* the chip also holds the key before the newest of that day */
    const char *terminal; /* may be NULL */
} ca_chip_question;

/* Personalises `chip`, and appends what a terminal of this DV presents to it: the links up to the
 * DV's issuer, and the newest certificates of the DV and the terminal. With no DV, all links. */
CVC_CHECKED cvc_result ca_chip_needs(ca_session *session, const ca_chip_question *question,
                                     const char *dv, cvc_chip *chip, cvc_certs *needed);

/* Whether chips that know the newest of a CVCA's roots and links no longer hold this key of it. */
bool ca_chips_have_dropped(const cvc_certs *history, const cvc_ref *key);

/* The CVCA's DVs that are not suspended and have a certificate. */
CVC_CHECKED cvc_result ca_chip_dvs(ca_session *session, const char *cvca, db_holders *dvs);

#endif
