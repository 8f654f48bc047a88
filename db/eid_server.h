/* What eID servers fetch and renew: descriptions, request signers and TLS certificates. */
#ifndef DB_EID_SERVER_H
#define DB_EID_SERVER_H

#include "db/holder.h"

/* Superseded ones too. */
CVC_CHECKED cvc_result db_description_list(db *connection, int64_t holder_id,
                                           db_blobs *descriptions);

/* Those that are in force beside the registered one, one after another. */
CVC_CHECKED cvc_result db_description_spares(db *connection, int64_t holder_id, cvc_bytes *spares);
CVC_CHECKED cvc_result db_description_spares_clear(db *connection, int64_t holder_id);
CVC_CHECKED cvc_result db_description_spare_add(db *connection, int64_t holder_id, cvc_bytes spare);

/* Records that the holder fetches its chain, and tells whether it does so for the first time since
 * its newest certificate. */
CVC_CHECKED cvc_result db_chain_fetch_note(db *connection, int64_t holder_id, bool *first);

/* Puts a request signer in the place of the one with the certificate `predecessor`. */
CVC_CHECKED cvc_result db_signer_succeed(db *connection, int64_t holder_id, cvc_bytes predecessor,
                                         const db_signer *successor);

/* Empty unless `successor` is a request signer of the holder that took another's place. */
CVC_CHECKED cvc_result db_signer_predecessor(db *connection, int64_t holder_id, cvc_bytes successor,
                                             cvc_bytes *predecessor);

typedef struct {
    int64_t holder_id;
    cvc_bytes request; /* SHA-256 */
    cvc_bytes certificate;
} db_tls_renewal;

/* Binds the certificate. `replaces` is a fingerprint. */
CVC_CHECKED cvc_result db_tls_renewal_add(db *connection, const char *message_id,
                                          cvc_bytes replaces, const db_tls_renewal *renewal);

/* The holder's ID is 0 if there is none whose certificate is still bound. */
CVC_CHECKED cvc_result db_tls_renewal_find(db *connection, int64_t holder_id,
                                           const char *message_id, db_tls_renewal *renewal);

typedef struct {
    int64_t id; /* of the authority; 0 if there is none */
    bool is_cvca, is_terminal;

    /* The holder for which the client's certificate is in use for the first time, or NULL. */
    const char *holder, *issuer;
    int64_t issuer_id;
} db_arrival;

/* One query, since every request needs it. */
CVC_CHECKED cvc_result db_arrival_find(db *connection, const char *authority, cvc_bytes fingerprint,
                                       db_arrival *arrival);

/* Marks a certificate as used. Unbinds the one that it replaces and any unused ones that were to
 * replace the same, and gives their fingerprints. */
CVC_CHECKED cvc_result db_tls_renewal_finish(db *connection, int64_t holder_id,
                                             cvc_bytes fingerprint, db_blobs *unbound);

#endif
