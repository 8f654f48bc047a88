/* Holders, their TLS clients and their outer signers. A record that was not found has the ID 0. */
#ifndef DB_HOLDER_H
#define DB_HOLDER_H

#include <cvc/date.h>

#include "db/authority.h"

typedef struct {
    int64_t id;
    int64_t issuer_id;
    const char *issuer;
    const char *name;
    const char *role;
    const char *rights;
    int32_t days;
    bool approved_in_advance;
    bool suspended;
    bool incomplete;      /* suspended by an import, and by no operator */
    bool state_suspended; /* it is a DV of a suspended state; only read */
    int32_t enrolment;
    cvc_bytes description;
    cvc_bytes sector_keys;
    cvc_bytes extensions;
    int list_format;
    const char *client;
    int64_t peer_id; /* for callbacks, or 0 */
} db_holder;

typedef struct {
    const db_holder *items;
    size_t count;
} db_holders;

/* Locks the holder until the end of the transaction, which puts its requests in a line. */
CVC_CHECKED cvc_result db_holder_lock(db *connection, int64_t issuer_id, const char *name,
                                      db_holder *holder);

/* An issuer of 0 or a name of NULL matches any. */
CVC_CHECKED cvc_result db_holder_list(db *connection, int64_t issuer_id, const char *name,
                                      db_holders *holders);

/* Inserts if the ID is 0, and then sets it. */
CVC_CHECKED cvc_result db_holder_save(db *connection, db_holder *holder);

/* At any CVCA. */
CVC_CHECKED cvc_result db_dvs_of_country(db *connection, const char *country, db_holders *holders);

/* Those that are not suspended, nor their state. */
CVC_CHECKED cvc_result db_holders_with_callback(db *connection, int64_t issuer_id,
                                                db_holders *holders);

/* The issuer's holders that this TLS client is bound to. */
CVC_CHECKED cvc_result db_holders_of_client(db *connection, int64_t issuer_id,
                                            cvc_bytes fingerprint, db_holders *holders);
CVC_CHECKED cvc_result db_client_list(db *connection, int64_t holder_id, db_blobs *certificates);
CVC_CHECKED cvc_result db_client_bind(db *connection, int64_t holder_id, cvc_bytes certificate);
CVC_CHECKED cvc_result db_client_unbind(db *connection, int64_t holder_id, cvc_bytes fingerprint,
                                        bool *found);

/* Unbinds the unused certificates that this one has asked for, and gives their fingerprints. A
 * successor that an operator has made stays. */
CVC_CHECKED cvc_result db_client_unbind_successors(db *connection, int64_t holder_id,
                                                   cvc_bytes fingerprint, db_blobs *unbound);

typedef struct {
    bool countersigner; /* or else a request signer */
    const char *name;
    cvc_bytes public_key;
    cvc_date effective, expiry;
    cvc_bytes encoded;
} db_signer;

typedef struct {
    const db_signer *items;
    size_t count;
} db_signers;

CVC_CHECKED cvc_result db_signer_list(db *connection, int64_t holder_id, db_signers *signers);
CVC_CHECKED cvc_result db_signer_add(db *connection, int64_t holder_id, const db_signer *signer);
CVC_CHECKED cvc_result db_signer_clear(db *connection, int64_t holder_id, bool countersigners);

#endif
