/* The audit keys of one trail, each handed over to the next. Needs no installation.
 *
 * Both keys sign a handover, which names them and the trail's hash at that point. So whichever of
 * them an auditor has pinned vouches for those after it and for those before it. If the old key was
 * lost, only the new one signs, and no earlier key vouches for it. */
#ifndef CORE_AUDIT_LINEAGE_H
#define CORE_AUDIT_LINEAGE_H

#include <cvc/key.h>

#include "db/audit_chain.h"
#include "support/buf.h"

/* Start it with `pinned`, and the rest zero. */
typedef struct {
    const cvc_key *pinned;
    bool has_pinned;
    cvc_buf terms, keys;
    int64_t handovers, losses;
    int64_t position; /* of the last handover */
} ca_audit_lineage;

void ca_audit_lineage_free(ca_audit_lineage *lineage);

/* Takes the handovers from the oldest on. The second ends them, and fails unless the pinned key is
 * among theirs. */
CVC_CHECKED cvc_result ca_audit_lineage_add(ca_audit_lineage *lineage,
                                            const db_audit_key *handover);
CVC_CHECKED cvc_result ca_audit_lineage_close(const ca_audit_lineage *lineage);

/* The key that signs a checkpoint at this position. */
CVC_CHECKED cvc_result ca_audit_lineage_key(const ca_audit_lineage *lineage, int64_t position,
                                            cvc_key *key);

/* Fails if a handover at this position names another hash. */
CVC_CHECKED cvc_result ca_audit_lineage_check(const ca_audit_lineage *lineage, int64_t position,
                                              cvc_bytes hash);

#endif
