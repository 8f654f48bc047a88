/* What is hashed and signed in the audit trail, and the check of a trail. Needs no installation. */
#ifndef CORE_AUDIT_CHAIN_H
#define CORE_AUDIT_CHAIN_H

#include <cvc/key.h>

#include "core/audit_lineage.h"
#include "db/audit_chain.h"
#include "support/buf.h"

#define CA_AUDIT_ALGORITHM "ecdsa-sha256"
#define CA_AUDIT_CURVE "secp256r1"

/* `previous` is empty at position 1. */
CVC_CHECKED cvc_result ca_audit_hash(cvc_bytes previous, int64_t position, const db_event *event,
                                     cvc_digest *hash);

/* Appends what a checkpoint's signature covers. */
CVC_CHECKED cvc_result ca_checkpoint_message(const db_checkpoint *checkpoint, cvc_buf *message);
CVC_CHECKED cvc_result ca_checkpoint_verify(const db_checkpoint *checkpoint, const cvc_key *key);

/* Appends what both signatures of a handover cover. */
CVC_CHECKED cvc_result ca_handover_message(const db_audit_key *handover, bool lost,
                                           cvc_buf *message);

/* Start it with the pinned key, and `earlier` if there is one, and the rest zero. */
typedef struct {
    ca_audit_lineage keys;
    const db_checkpoint *earlier; /* kept outside the database */

    int64_t position, event_id; /* of the latest link */
    cvc_digest hash;
    int64_t signed_position; /* of the latest checkpoint */
    int64_t checkpoints, unsealed;
} ca_audit_check;

void ca_audit_check_free(ca_audit_check *check);

/* A db_trail_entry_visitor. Both fail with CVC_E_CHAIN or CVC_E_SIGNATURE, and name the place. */
CVC_CHECKED cvc_result ca_audit_check_entry(void *context, const db_trail_entry *entry);
CVC_CHECKED cvc_result ca_audit_check_end(const ca_audit_check *check);

#endif
