/* Calling other installations. The core says what to ask, and its front end knows how. */
#ifndef CORE_PEER_H
#define CORE_PEER_H

#include "core/list_view.h"
#include "db/peer.h"

/* All in PEM. */
typedef struct {
    const char *url;
    cvc_buf ca, certificate, key;
} ca_peer;

void ca_peer_free(ca_peer *peer);
#define CA_PEER(name) __attribute__((cleanup(ca_peer_free))) ca_peer name = {0}

/* A peer that cannot be reached, or that answers nonsense, gives CVC_E_NETWORK. A refusal gives
 * CVC_E_PEER_REFUSED. */
struct ca_transport {
    /* `base` is empty to ask for the complete list. */
    cvc_result (*get_list)(const ca_peer *peer, cvc_bytes base, ca_list_answer *answer);
    cvc_result (*download)(const ca_peer *peer, const char *url, cvc_spool *spool);
    cvc_result (*get_sector_key)(const ca_peer *peer, cvc_bytes sector_id, cvc_buf *key);
};

/* All in DER. Without a certificate and key, we show the server's own. */
typedef struct {
    const char *url;
    cvc_bytes ca;
    cvc_bytes certificate;
    cvc_bytes key;
} ca_peer_order;

/* Checks and stores a peer, with the key sealed by the token. Call it before any lock is taken. */
CVC_CHECKED cvc_result ca_peer_store(ca_act *act, const ca_peer_order *order, int64_t *id);
CVC_CHECKED cvc_result ca_peer_open(ca_session *session, int64_t id, ca_peer *peer);
const struct ca_transport *ca_transport_of(const ca_session *session);

#endif
