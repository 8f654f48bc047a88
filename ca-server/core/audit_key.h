/* Replacing the key that signs the audit trail. See core/audit_lineage.h. */
#ifndef CORE_AUDIT_KEY_H
#define CORE_AUDIT_KEY_H

#include "core/ca.h"

/* A critical act, and one for the schema's owner: `owner` is as for ca_as_owner(). With `lost`, the
 * token must not hold the old key. Otherwise that key stays there, so that an older backup of the
 * database can still be sealed. */
CVC_CHECKED cvc_result ca_audit_key_replace(ca_session *session, const char *owner, bool lost);

#endif
