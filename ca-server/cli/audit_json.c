#include "cli/audit_json.h"

#include <string.h>

#include "cli/files.h"
#include "cli/text_file.h"
#include "support/text.h"

static const char *const types[] = {
    [DB_TRAIL_EVENT] = "event",       [DB_TRAIL_CHECKPOINT] = "checkpoint",
    [DB_TRAIL_REMOVED] = "removed",   [DB_TRAIL_STRAY] = "stray",
    [DB_TRAIL_UNSEALED] = "unsealed", [DB_TRAIL_KEY] = "key",
};

json_t *cli_audit_json_event(const db_event *event)
{
    const db_event *e = event;
    return json_pack("{s:I, s:s, s:s, s:s, s:s, s:s, s:s, s:s, s:s}", "id", (json_int_t)e->id, "at",
                     e->at, "actor", e->actor, "action", e->action, "authority", e->authority,
                     "subject", e->subject, "outcome", e->outcome, "detail", e->detail,
                     "request_id", e->request_id);
}

static json_t *hex(cvc_bytes bytes)
{
    CVC_BUF(text);
    cvc_hex_encode(bytes, &text);
    return text.failed ? NULL : json_string(cvc_buf_text(&text));
}

static json_t *members_of(const db_trail_entry *entry)
{
    const db_checkpoint *c = &entry->checkpoint;
    if (entry->kind == DB_TRAIL_CHECKPOINT)
        return json_pack("{s:I, s:s, s:o}", "settled", (json_int_t)c->settled, "at",
                         c->at ? c->at : "", "signature", hex(c->signature));
    const db_audit_key *k = &entry->key;
    if (entry->kind == DB_TRAIL_KEY)
        return json_pack("{s:s, s:o, s:o, s:o, s:o}", "at", k->at ? k->at : "", "previous",
                         hex(k->previous), "key", hex(k->public_key), "signature",
                         hex(k->signature), "countersignature", hex(k->countersignature));
    if (entry->kind == DB_TRAIL_REMOVED)
        return json_pack("{s:I}", "id", (json_int_t)entry->event.id);
    return cli_audit_json_event(&entry->event);
}

static int append(const char *text, size_t len, void *out)
{
    cvc_buf_append(out, (cvc_bytes){(const uint8_t *)text, len});
    return 0;
}

cvc_result cli_audit_json_write(const db_trail_entry *entry, cvc_buf *out)
{
    json_auto_t *line = json_pack("{s:s, s:I, s:o}", "type", types[entry->kind], "position",
                                  (json_int_t)entry->position, "hash", hex(entry->hash));
    json_auto_t *members = members_of(entry);
    CVC_BUF(text);
    if (json_object_update(line, members) != 0 ||
        json_dump_callback(line, append, &text, JSON_COMPACT | JSON_ENSURE_ASCII) != 0)
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_buf_check(&text));
    cvc_text_escape(cvc_buf_bytes(&text), out);
    cvc_buf_byte(out, '\n');
    return cvc_buf_check(out);
}

static cvc_result visit_handover(json_t *line, db_trail_entry *entry, db_trail_entry_visitor visit,
                                 void *context)
{
    json_error_t error;
    db_audit_key *key = &entry->key;
    const char *texts[4] = {0};
    if (json_unpack_ex(line, &error, JSON_STRICT, "{s:s, s:s, s:s, s:s, s:s}", "at", &key->at,
                       "previous", &texts[0], "key", &texts[1], "signature", &texts[2],
                       "countersignature", &texts[3]) != 0)
        return CVC_FAIL(CVC_E_MALFORMED, "not a line of an audit export: %s", error.text);
    CVC_BUF(previous);
    CVC_BUF(next);
    CVC_BUF(signature);
    CVC_BUF(countersignature);
    cvc_buf *decoded[] = {&previous, &next, &signature, &countersignature};
    cvc_bytes *members[] = {&key->previous, &key->public_key, &key->signature,
                            &key->countersignature};
    for (size_t i = 0; i < CVC_COUNT(texts); i++) {
        CVC_TRY(cvc_hex_decode(cvc_bytes_of_text(texts[i]), decoded[i]));
        *members[i] = cvc_buf_bytes(decoded[i]);
    }
    key->position = entry->position;
    key->hash = entry->hash;
    return visit(context, entry);
}

/* A repeated or unknown member is refused, since a reader would take it for signed. */
static cvc_result visit_line(cvc_bytes text, db_trail_entry_visitor visit, void *context)
{
    json_error_t error;
    json_auto_t *line = json_loadb(text.len > 0 ? (const char *)text.data : "", text.len,
                                   JSON_REJECT_DUPLICATES, &error);
    const char *type = NULL;
    const char *hash_text = NULL;
    json_int_t position = 0;
    if (!line || json_unpack_ex(line, &error, 0, "{s:s, s:I, s:s}", "type", &type, "position",
                                &position, "hash", &hash_text) != 0)
        return CVC_FAIL(CVC_E_MALFORMED, "not a line of an audit export: %s", error.text);
    size_t kind = 0;
    CVC_BUF(hash);
    CVC_TRY(cvc_name_find("type", type, types, CVC_COUNT(types), &kind));
    CVC_TRY(cvc_hex_decode(cvc_bytes_of_text(hash_text), &hash));
    json_object_del(line, "type");
    json_object_del(line, "position");
    json_object_del(line, "hash");

    db_trail_entry entry = {
        .kind = (db_trail_entry_kind)kind, .position = position, .hash = cvc_buf_bytes(&hash)};
    if (kind == DB_TRAIL_KEY)
        return visit_handover(line, &entry, visit, context);
    db_event *e = &entry.event;
    json_int_t number = 0;
    const char *signature_text = "";
    int status = 0;
    if (kind == DB_TRAIL_CHECKPOINT)
        status = json_unpack_ex(line, &error, JSON_STRICT, "{s:I, s:s, s:s}", "settled", &number,
                                "at", &e->at, "signature", &signature_text);
    else if (kind == DB_TRAIL_REMOVED)
        status = json_unpack_ex(line, &error, JSON_STRICT, "{s:I}", "id", &number);
    else
        status = json_unpack_ex(line, &error, JSON_STRICT,
                                "{s:I, s:s, s:s, s:s, s:s, s:s, s:s, s:s, s:s}", "id", &number,
                                "at", &e->at, "actor", &e->actor, "action", &e->action, "authority",
                                &e->authority, "subject", &e->subject, "outcome", &e->outcome,
                                "detail", &e->detail, "request_id", &e->request_id);
    if (status != 0)
        return CVC_FAIL(CVC_E_MALFORMED, "not a line of an audit export: %s", error.text);
    if (kind == DB_TRAIL_UNSEALED)
        return CVC_FAIL(CVC_E_CHAIN, "event %lld is not sealed, so nothing vouches for it", number);
    CVC_BUF(signature);
    CVC_TRY(cvc_hex_decode(cvc_bytes_of_text(signature_text), &signature));
    e->id = number;
    entry.checkpoint =
        (db_checkpoint){position, entry.hash, number, e->at, cvc_buf_bytes(&signature)};
    return visit(context, &entry);
}

typedef struct {
    db_trail_entry_visitor visit;
    void *context;
    cvc_buf line;
    size_t number;
} reading;

static cvc_result end_line(reading *r)
{
    CVC_TRY(cvc_buf_check(&r->line));
    if (strspn(cvc_buf_text(&r->line), " \t\r") < r->line.len)
        CVC_TRY(visit_line(cvc_buf_bytes(&r->line), r->visit, r->context));
    cvc_buf_truncate(&r->line, 0);
    r->number++;
    return CVC_OK;
}

static cvc_result take_block(void *context, cvc_bytes block)
{
    reading *r = context;
    for (const uint8_t *end; block.len > 0 && (end = memchr(block.data, '\n', block.len));) {
        const size_t len = (size_t)(end - block.data);
        cvc_buf_append(&r->line, (cvc_bytes){block.data, len});
        CVC_TRY(end_line(r));
        block = cvc_bytes_from(block, len + 1);
    }
    cvc_buf_append(&r->line, block);
    return r->line.len <= CLI_MAX_FILE ? CVC_OK
                                       : CVC_FAIL(CVC_E_MALFORMED, "too long for an audit export");
}

cvc_result cli_audit_json_read(const char *path, db_trail_entry_visitor visit, void *context)
{
    CVC_INPUT_FILE(file);
    CVC_TRY(cvc_input_file_open(&file, path));
    reading r = {visit, context, {0}, 1};
    cvc_result result = cli_read_text_blocks(&file, take_block, &r);
    if (result == CVC_OK)
        result = end_line(&r);
    cvc_buf_free(&r.line);
    return result == CVC_OK
               ? result
               : CVC_FAIL(result, "%s, line %zu: %s", cli_file_name(path), r.number, cvc_reason());
}
