/* A DV under a CVCA that runs elsewhere, or a terminal under its DV. Its key and sequence number
 * are reserved with the request, and the key is kept for as long as its certificate may come. */
#ifndef CORE_DV_REMOTE_H
#define CORE_DV_REMOTE_H

#include "core/dv.h"
#include "core/peer.h"

/* Makes the DV, or gives one that exists this further CVCA, and reserves its first request. The
 * order's role, rights and days are for that CVCA to decide. */
CVC_CHECKED cvc_result ca_dv_create_remote(ca_session *session, const ca_dv_order *order,
                                           bool to_file, cvc_request *request);

typedef struct {
    bool initial; /* without an outer signature, even if the present key could give one */
    bool to_file; /* the caller writes it out */
} ca_request_order;

/* The request that waits for a certificate, with today's CAR and outer signer. A new key is made if
 * none is waiting, or if that one is out of date. */
CVC_CHECKED cvc_result ca_dv_request(ca_session *session, const char *dv, const char *cvca,
                                     ca_request_order order, cvc_request *request);

/* Takes in the CVCAs' new links among `certs`, and the certificate of a requested key if it chains
 * to a trusted one. `installed` is empty if there was none for such a key. */
CVC_CHECKED cvc_result ca_dv_install(ca_session *session, const char *dv, const cvc_certs *certs,
                                     cvc_cert *installed);

/* The same within an act, whose authority is the DV. */
CVC_CHECKED cvc_result ca_dv_take(ca_act *act, const cvc_certs *certs, cvc_cert *installed);

/* Gives the waiting request up. Its key is destroyed, and its sequence number stays used. With
 * `restart`, the next request is an initial one, as after a suspension. */
CVC_CHECKED cvc_result ca_dv_drop_request(ca_session *session, const char *dv, const char *cvca,
                                          bool restart);

/* `order` is NULL to go back to files. */
CVC_CHECKED cvc_result ca_dv_connect(ca_session *session, const char *dv, const char *cvca,
                                     const ca_peer_order *order);

#endif
