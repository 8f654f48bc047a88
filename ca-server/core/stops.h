/* Whom a change of keys would stop. A link and a certificate cannot be taken back, so each is
 * named, with the cause and the way through, before anything is signed. */
#ifndef CORE_STOPS_H
#define CORE_STOPS_H

#include "core/act.h"
#include "core/authority.h"

typedef struct {
    const char *issuer;
    const char *name;
    const char *cause;  /* a word for programs */
    const char *effect; /* a sentence, which holders that are stopped alike share */
} ca_stop;

typedef struct {
    const ca_stop *items;
    size_t count;
} ca_stops;

typedef struct {
    const char *chr;
    const cvc_algorithm *algorithm;
    const cvc_curve *curve; /* NULL for RSA */
    cvc_rights rights;
} ca_next_key;

/* Warns of the DVs, and the terminals of those that run here, that a link to `next` would stop. */
CVC_CHECKED cvc_result ca_stops_warn_of_link(ca_act *act, const ca_branch *cvca,
                                             const ca_next_key *next, ca_stops *stops);

/* Warns of the terminals that a DV's next key would stop. `next` is the certificate of that key,
 * or while there is none, that of the CVCA's newest key. */
CVC_CHECKED cvc_result ca_stops_warn_of_renewal(ca_act *act, const ca_branch *dv,
                                                const cvc_body *next);

/* Warns of the terminals of DVs here, and the readers of control centres here, whose chains go back
 * to a key of this CVCA that is not among `kept`. */
CVC_CHECKED cvc_result ca_stops_warn_of_distrust(ca_act *act, const char *cvca,
                                                 const cvc_certs *kept);

/* Warns of the holders or readers that stop if this branch gets no next certificate. */
CVC_CHECKED cvc_result ca_stops_warn_of_end(ca_act *act, const ca_branch *branch);

/* Whether a DV should put its renewal off, because a terminal's description or client does not fit
 * the algorithm of the CVCA's newest key. It does not wait into its certificate's last days, or
 * while all chips that know the newest key refuse it. */
CVC_CHECKED cvc_result ca_stops_delay_renewal(ca_session *session, const ca_branch *dv, bool *wait);

#endif
