/* Renewing the TLS side of a way to an issuer or to a holder's callbacks. The rest of it stays. */
#ifndef CORE_CONNECTION_H
#define CORE_CONNECTION_H

#include "core/peer.h"

typedef struct {
    const char *name;   /* one of our DVs or terminals, or a holder */
    const char *cvca;   /* of that DV or terminal; may be NULL */
    const char *issuer; /* of that holder; may be NULL */

    /* In DER, and empty for no change. CAs and callers are added to those that are still valid, so
     * that the peer can change over when it likes. */
    cvc_bytes ca, callers;
    cvc_bytes certificate, key;
    bool show_server; /* the server's present certificate, in place of what was shown */
} ca_connection_change;

/* Gives the peer's address. */
CVC_CHECKED cvc_result ca_connection_update(ca_session *session, const ca_connection_change *change,
                                            const char **url);

#endif
