/* Setting up the copy of a CVCA's list, and keeping it current over SOAP. See core/copy.h. */
#ifndef CORE_FOLLOW_H
#define CORE_FOLLOW_H

#include "core/peer.h"

#define CA_JOB_FOLLOW "follow"

typedef struct {
    const char *dv;
    const char *cvca;     /* NULL if the DV has only one */
    cvc_bytes anchors;    /* DER X.509 certificates that may sign the list, or certify its signer */
    cvc_bytes public_key; /* the revocation key; empty to ask the CVCA for it */
    bool keep_anchors;    /* those that it has and that have not expired, beside these */
} ca_follow_order;

/* Sets the copy up, or changes its anchors, or its key while no sector that can be certified is
 * built on that. `cvca` receives the name of the CVCA. */
CVC_CHECKED cvc_result ca_follow(ca_session *session, const ca_follow_order *order,
                                 const char **cvca);

/* Asks the CVCA for a delta, and for the complete list if that does not do, through the first of
 * its DVs here that gets an answer. Does nothing if none is connected. */
CVC_CHECKED cvc_result ca_follow_fetch(ca_session *session, const char *cvca, int64_t list_id);

/* Has the server do that now, if the CVCA's list is followed here. */
CVC_CHECKED cvc_result ca_follow_soon(ca_session *session, const char *cvca);

/* A message from the session's TLS client, which has to be the peer of one of the DV's branches.
 * The halves are empty unless it holds a delta. */
CVC_CHECKED cvc_result ca_follow_receive(ca_session *session, const char *dv,
                                         const ca_list_news *news, cvc_bytes added,
                                         cvc_bytes removed);

#endif
