#include "core/audit_lineage.h"

#include <inttypes.h>
#include <string.h>

#include "core/array.h"
#include "core/audit_chain.h"

/* A key signs the checkpoints after `position`. */
typedef struct {
    int64_t position;
    cvc_digest hash;
    size_t start, len; /* in `keys` */
} term;

void ca_audit_lineage_free(ca_audit_lineage *lineage)
{
    cvc_buf_free(&lineage->terms);
    cvc_buf_free(&lineage->keys);
}

static size_t count_terms(const ca_audit_lineage *lineage)
{
    return lineage->terms.len / sizeof(term);
}

static term term_at(const ca_audit_lineage *lineage, size_t index)
{
    term found;
    memcpy(&found, lineage->terms.data + index * sizeof found, sizeof found);
    return found;
}

static cvc_bytes key_at(const ca_audit_lineage *lineage, size_t index)
{
    const term found = term_at(lineage, index);
    return (cvc_bytes){lineage->keys.data + found.start, found.len};
}

static cvc_result add_term(ca_audit_lineage *lineage, int64_t position, cvc_bytes hash,
                           cvc_bytes encoded)
{
    term next = {position, {.len = hash.len}, lineage->keys.len, encoded.len};
    if (hash.len > sizeof next.hash.data)
        return CVC_FAIL(CVC_E_MALFORMED, "the hash in a change of the audit key is too long");
    if (hash.len > 0)
        memcpy(next.hash.data, hash.data, hash.len);

    cvc_key key;
    cvc_digest ours;
    cvc_digest theirs;
    CVC_TRY(cvc_key_parse(encoded, &key));
    CVC_TRY(cvc_key_fingerprint(lineage->pinned, &ours));
    CVC_TRY(cvc_key_fingerprint(&key, &theirs));
    if (cvc_bytes_equal(cvc_digest_bytes(&ours), cvc_digest_bytes(&theirs))) {
        /* With another generator, anybody could sign for the same point. */
        CVC_TRY(cvc_key_match(&key, lineage->pinned));
        lineage->has_pinned = true;
    }
    cvc_buf_append(&lineage->keys, encoded);
    CA_ARRAY_ADD(&lineage->terms, next);
    CVC_TRY(cvc_buf_check(&lineage->keys));
    return cvc_buf_check(&lineage->terms);
}

static cvc_result verify(const db_audit_key *handover, cvc_bytes encoded, cvc_bytes signature)
{
    cvc_key key;
    CVC_BUF(message);
    CVC_TRY(ca_handover_message(handover, handover->signature.len == 0, &message));
    CVC_TRY(cvc_key_parse(encoded, &key));
    const cvc_result result = cvc_key_verify(&key, cvc_buf_bytes(&message), signature);
    if (result == CVC_E_SIGNATURE)
        return CVC_FAIL(result,
                        "the change of the audit key at position %" PRId64
                        " was altered, or is not signed by the keys that it names",
                        handover->position);
    return result;
}

cvc_result ca_audit_lineage_add(ca_audit_lineage *lineage, const db_audit_key *handover)
{
    const bool lost = handover->signature.len == 0;
    if (lineage->handovers == 0)
        CVC_TRY(add_term(lineage, 0, (cvc_bytes){0}, handover->previous));
    if (handover->position < lineage->position ||
        !cvc_bytes_equal(handover->previous, key_at(lineage, count_terms(lineage) - 1)))
        return CVC_FAIL(
            CVC_E_CHAIN,
            "a change of the audit key was removed or moved before the one at position %" PRId64,
            handover->position);
    CVC_TRY(verify(handover, handover->public_key, handover->countersignature));
    if (!lost)
        CVC_TRY(verify(handover, handover->previous, handover->signature));
    if (lost && lineage->has_pinned)
        return CVC_FAIL(CVC_E_SIGNATURE,
                        "the audit key was replaced as lost at position %" PRId64
                        ", so the given key does not vouch for the new one; have the "
                        "administrators confirm the loss, and verify with the new key",
                        handover->position);
    lineage->handovers++;
    lineage->losses += lost;
    lineage->position = handover->position;
    return add_term(lineage, handover->position, handover->hash, handover->public_key);
}

cvc_result ca_audit_lineage_close(const ca_audit_lineage *lineage)
{
    return lineage->handovers == 0 || lineage->has_pinned
               ? CVC_OK
               : CVC_FAIL(CVC_E_SIGNATURE, "the given key is none of the audit keys of this trail");
}

cvc_result ca_audit_lineage_key(const ca_audit_lineage *lineage, int64_t position, cvc_key *key)
{
    *key = *lineage->pinned;
    size_t count = count_terms(lineage);
    while (count > 1 && term_at(lineage, count - 1).position >= position)
        count--;
    return count > 0 ? cvc_key_parse(key_at(lineage, count - 1), key) : CVC_OK;
}

cvc_result ca_audit_lineage_check(const ca_audit_lineage *lineage, int64_t position, cvc_bytes hash)
{
    for (size_t i = 1; i < count_terms(lineage); i++) {
        const term one = term_at(lineage, i);
        if (one.position == position && !cvc_bytes_equal(cvc_digest_bytes(&one.hash), hash))
            return CVC_FAIL(CVC_E_CHAIN,
                            "the trail up to position %" PRId64
                            " was rewritten since the audit key was replaced there",
                            position);
    }
    return CVC_OK;
}
