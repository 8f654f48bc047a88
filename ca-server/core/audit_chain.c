#include "core/audit_chain.h"

#include <inttypes.h>
#include <stdio.h>

static void put_bytes(cvc_buf *out, cvc_bytes field)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        cvc_buf_byte(out, (uint8_t)(field.len >> shift));
    cvc_buf_append(out, field);
}

static void put_text(cvc_buf *out, const char *text)
{
    put_bytes(out, cvc_bytes_of_text(text));
}

static void put_number(cvc_buf *out, int64_t number)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRId64, number);
    put_text(out, text);
}

cvc_result ca_audit_hash(cvc_bytes previous, int64_t position, const db_event *event,
                         cvc_digest *hash)
{
    const char *const texts[] = {event->at,      event->actor,   event->action, event->authority,
                                 event->subject, event->outcome, event->detail, event->request_id};
    CVC_BUF(input);
    put_text(&input, "cvpki audit event 1");
    put_bytes(&input, previous);
    put_number(&input, position);
    put_number(&input, event->id);
    for (size_t i = 0; i < CVC_COUNT(texts); i++)
        put_text(&input, texts[i]);
    CVC_TRY(cvc_buf_check(&input));
    return cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&input), hash);
}

cvc_result ca_checkpoint_message(const db_checkpoint *checkpoint, cvc_buf *message)
{
    put_text(message, "cvpki audit checkpoint 1");
    put_bytes(message, checkpoint->hash);
    put_number(message, checkpoint->position);
    put_number(message, checkpoint->settled);
    put_text(message, checkpoint->at);
    return cvc_buf_check(message);
}

cvc_result ca_checkpoint_verify(const db_checkpoint *checkpoint, const cvc_key *key)
{
    CVC_BUF(message);
    CVC_TRY(ca_checkpoint_message(checkpoint, &message));
    const cvc_result result = cvc_key_verify(key, cvc_buf_bytes(&message), checkpoint->signature);
    if (result == CVC_E_SIGNATURE)
        return CVC_FAIL(result,
                        "the checkpoint at position %" PRId64
                        " was changed, or signed with another key",
                        checkpoint->position);
    return result;
}

cvc_result ca_handover_message(const db_audit_key *handover, bool lost, cvc_buf *message)
{
    put_text(message, lost ? "cvpki audit key lost 1" : "cvpki audit key 1");
    put_bytes(message, handover->hash);
    put_number(message, handover->position);
    put_text(message, handover->at);
    put_bytes(message, handover->previous);
    put_bytes(message, handover->public_key);
    return cvc_buf_check(message);
}

void ca_audit_check_free(ca_audit_check *check)
{
    ca_audit_lineage_free(&check->keys);
}

static cvc_result check_signature(const ca_audit_check *check, const db_checkpoint *checkpoint)
{
    cvc_key key;
    CVC_TRY(ca_audit_lineage_key(&check->keys, checkpoint->position, &key));
    return ca_checkpoint_verify(checkpoint, &key);
}

/* The keys are all known once the first event comes, or the trail ends without one. */
static cvc_result close_keys(const ca_audit_check *check)
{
    if (check->position > 0)
        return CVC_OK;
    CVC_TRY(ca_audit_lineage_close(&check->keys));
    if (check->earlier)
        CVC_TRY_ABOUT("the given checkpoint", check_signature(check, check->earlier));
    return CVC_OK;
}

static cvc_result check_event(ca_audit_check *check, const db_trail_entry *entry)
{
    const int64_t position = check->position + 1;
    CVC_TRY(close_keys(check));
    if (entry->position != position)
        return CVC_FAIL(CVC_E_CHAIN,
                        "an event was removed, added or moved at position %" PRId64
                        ": event %" PRId64 " stands there, and belongs at position %" PRId64,
                        position, entry->event.id, entry->position);
    cvc_digest hash;
    CVC_TRY(ca_audit_hash(cvc_digest_bytes(&check->hash), position, &entry->event, &hash));
    if (!cvc_bytes_equal(cvc_digest_bytes(&hash), entry->hash))
        return CVC_FAIL(CVC_E_CHAIN,
                        "event %" PRId64 " at position %" PRId64 " was changed or moved",
                        entry->event.id, position);
    if (check->earlier && check->earlier->position == position &&
        !cvc_bytes_equal(check->earlier->hash, entry->hash))
        return CVC_FAIL(CVC_E_CHAIN,
                        "the trail up to position %" PRId64
                        " was rewritten since the given checkpoint of %s",
                        position, check->earlier->at);
    CVC_TRY(ca_audit_lineage_check(&check->keys, position, entry->hash));
    check->position = position;
    check->event_id = entry->event.id;
    check->hash = hash;
    return CVC_OK;
}

static cvc_result check_checkpoint(ca_audit_check *check, const db_checkpoint *checkpoint)
{
    CVC_TRY(check_signature(check, checkpoint));
    if (checkpoint->position != check->position)
        return CVC_FAIL(CVC_E_CHAIN,
                        "events were removed or moved: the checkpoint of position %" PRId64
                        " follows event %" PRId64 " at position %" PRId64,
                        checkpoint->position, check->event_id, check->position);
    if (!cvc_bytes_equal(checkpoint->hash, cvc_digest_bytes(&check->hash)))
        return CVC_FAIL(CVC_E_CHAIN,
                        "the events at positions %" PRId64 " to %" PRId64
                        " were rewritten with their hashes, and are not those that were signed",
                        check->signed_position + 1, check->position);
    check->signed_position = check->position;
    check->checkpoints++;
    return CVC_OK;
}

cvc_result ca_audit_check_entry(void *context, const db_trail_entry *entry)
{
    ca_audit_check *check = context;
    switch (entry->kind) {
    case DB_TRAIL_EVENT:
        return check_event(check, entry);
    case DB_TRAIL_CHECKPOINT:
        return check_checkpoint(check, &entry->checkpoint);
    case DB_TRAIL_REMOVED:
        return CVC_FAIL(CVC_E_CHAIN, "event %" PRId64 " at position %" PRId64 " was removed",
                        entry->event.id, entry->position);
    case DB_TRAIL_STRAY:
        return CVC_FAIL(CVC_E_CHAIN, "event %" PRId64 " was slipped in, or left out of the chain",
                        entry->event.id);
    case DB_TRAIL_KEY:
        return check->position == 0
                   ? ca_audit_lineage_add(&check->keys, &entry->key)
                   : CVC_FAIL(CVC_E_CHAIN, "a change of the audit key stands among the events, and "
                                           "belongs before the first");
    case DB_TRAIL_UNSEALED:
        check->unsealed++;
        break;
    }
    return CVC_OK;
}

cvc_result ca_audit_check_end(const ca_audit_check *check)
{
    CVC_TRY(close_keys(check));
    if (check->keys.position > check->position)
        return CVC_FAIL(CVC_E_CHAIN,
                        "the tail was cut: the trail ends at position %" PRId64
                        ", and had reached %" PRId64 " when the audit key was replaced",
                        check->position, check->keys.position);
    if (check->earlier && check->earlier->position > check->position)
        return CVC_FAIL(CVC_E_CHAIN,
                        "the tail was cut: the trail ends at position %" PRId64
                        ", and had reached %" PRId64 " at %s",
                        check->position, check->earlier->position, check->earlier->at);
    if (check->signed_position < check->position)
        return CVC_FAIL(CVC_E_CHAIN, "no checkpoint covers positions %" PRId64 " to %" PRId64,
                        check->signed_position + 1, check->position);
    /* An installation's first event is its own making. */
    return check->position > 0 ? CVC_OK : CVC_FAIL(CVC_E_CHAIN, "the trail holds no sealed event");
}
