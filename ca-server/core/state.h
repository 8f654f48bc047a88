/* Other states: their registration, and what we say to their SPOCs. */
#ifndef CORE_STATE_H
#define CORE_STATE_H

#include "core/peer.h"
#include "db/state.h"

#define CA_JOB_STATE "state"

/* The message IDs of our requests for a state's certificates start with this. */
#define CA_FETCH_ID_PREFIX "ca-"

/* What is NULL or zero stays as it is. */
typedef struct {
    const char *country;
    const char *cvca;
    const ca_peer_order *spoc;
    bool by_files; /* forget its SPOC */

    /* In DER, for the SPOC that it has: further CA certificates, and a new identity of ours. */
    cvc_bytes further_ca, certificate, key;
    const char *rights;
    int32_t days;
    const char *initial; /* "auto" or "approve", for a DV that is new */
} ca_state_order;

CVC_CHECKED cvc_result ca_state_save(ca_session *session, const ca_state_order *order, bool is_new);
CVC_CHECKED cvc_result ca_state_suspend(ca_session *session, const char *country, bool suspended,
                                        const char *reason);
CVC_CHECKED cvc_result ca_state_find(ca_session *session, const char *country, db_state *state);

/* Fails with CVC_E_HOLDER_INACTIVE if it is suspended. */
CVC_CHECKED cvc_result ca_state_check_active(const db_state *state);
CVC_CHECKED cvc_result ca_state_open(ca_session *session, int64_t id, ca_peer *peer);

/* Asks its SPOC for its CVCAs' certificates, and takes them in as below. */
CVC_CHECKED cvc_result ca_state_fetch(ca_session *session, const db_state *state,
                                      ca_answer *answer);

/* Appends the names of the roots and links among `certs` that are not trusted. */
CVC_CHECKED cvc_result ca_state_untrusted(ca_session *session, const cvc_certs *certs,
                                          cvc_buf *names);

/* Within an act: extends the chains of that country's trusted CVCAs, notes its roots and links that
 * follow from none of them, and tells our DVs of news. */
CVC_CHECKED cvc_result ca_state_take_certificates(ca_act *act, const db_state *state,
                                                  const cvc_certs *certs);

CVC_CHECKED cvc_result ca_state_tell(ca_session *session, const char *country, const char *subject,
                                     const char *body);

/* Appends the roots and links of a CVCA that other states get. */
CVC_CHECKED cvc_result ca_state_own_certificates(ca_session *session, const ca_authority *cvca,
                                                 cvc_certs *certs);

/* Appends the chains of the trusted CVCAs of this country, or of each active state if it is NULL.
 */
CVC_CHECKED cvc_result ca_state_certificates(ca_session *session, const char *country,
                                             cvc_type type, cvc_certs *certs);

#endif
