/* Sealing the audit trail: chaining committed events, and signing checkpoints in the token. */
#ifndef CORE_AUDIT_SEAL_H
#define CORE_AUDIT_SEAL_H

#include "core/audit_chain.h"
#include "core/ca.h"

#define CA_JOB_SEAL "seal-audit"
#define CA_SEAL_SECONDS 60

/* Makes the key in the token, for the caller to record. */
CVC_CHECKED cvc_result ca_audit_key_generate(ca_session *session, db_audit_key *key);

/* The newest public key that the database holds. */
CVC_CHECKED cvc_result ca_audit_key(ca_session *session, cvc_key *key);

/* The second is the failure for a key that the token does not hold. */
CVC_CHECKED cvc_result ca_audit_key_is_held(ca_session *session, const db_audit_key *key,
                                            bool *held);
CVC_CHECKED cvc_result ca_audit_key_missing(void);

CVC_CHECKED cvc_result ca_audit_sign(ca_session *session, const db_audit_key *key,
                                     cvc_bytes message, cvc_bytes *signature);

/* Verifies a checkpoint with the key that the database holds for it. One of all zeros passes. */
CVC_CHECKED cvc_result ca_audit_check_stored(ca_session *session, const db_checkpoint *checkpoint);

/* Seals the events that are committed by now, and gives the newest checkpoint. Call it outside a
 * transaction; any number of nodes may do so at once. */
CVC_CHECKED cvc_result ca_audit_seal(ca_session *session, db_checkpoint *newest);

/* Refuses, on the record, a caller who may not read that authority's events, or with NULL all. */
CVC_CHECKED cvc_result ca_audit_admit(ca_session *session, const char *authority);

#endif
