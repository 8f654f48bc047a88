/* Reading, exporting and verifying the audit trail. */
#include "cli/audit_csv.h"
#include "cli/audit_json.h"
#include "cli/commands.h"
#include "cli/files.h"

#include <cvc/input.h>
#include <openssl/pem.h>

#include "core/act.h"
#include "core/audit_key.h"
#include "core/audit_seal.h"
#include "core/x509.h"
#include "support/text.h"

enum {
    PAGE = 100,
    BLOCK = 65536,
};

static cvc_result list_events(cli *c)
{
    int64_t before = 0;
    int64_t limit = PAGE;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &before));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &limit));
    CVC_TRY(ca_audit_admit(&c->session, cli_value(c, "--authority")));
    db_events events;
    CVC_TRY(db_event_list(c->session.db, cli_value(c, "--authority"), before, limit, &events));
    CLI_ROWS(rows);
    for (size_t i = 0; i < events.count; i++)
        json_array_append_new(rows, cli_audit_json_event(&events.items[i]));
    cli_print_table(c, rows, "id at action authority subject outcome actor detail",
                    "No event matches.");
    return CVC_OK;
}

const cli_command cli_audit_list_command = {
    "audit list",
    "",
    "List decisions, the newest first",
    CLI_NEEDS_SESSION,
    list_events,
    CLI_OPTIONS({"--authority", "NAME", 0, "Only those of this authority"}, CLI_PAGE_OPTIONS),
};

static cvc_result write_key(cli *c)
{
    cvc_key key;
    CVC_OWNED(EVP_PKEY) pkey = NULL;
    CVC_FILE(file);
    const bool replace = cli_value(c, "--replace") != NULL;
    const bool lost = cli_value(c, "--old-key-lost") != NULL;
    if (!replace && (lost || cli_value(c, "--owner")))
        return CVC_FAIL(CVC_E_USAGE, "--old-key-lost and --owner need --replace");
    CVC_TRY(ca_audit_admit(&c->session, NULL));
    CVC_TRY(cli_output_open(c, &file));
    if (replace)
        CVC_TRY(ca_audit_key_replace(&c->session, cli_value(c, "--owner"), lost));
    CVC_TRY(ca_audit_key(&c->session, &key));
    CVC_TRY(ca_x509_public_key(&key, &pkey));
    CVC_OWNED(BIO) memory = BIO_new(BIO_s_mem());
    if (!memory || !PEM_write_bio_PUBKEY(memory, pkey))
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot encode the audit key");
    CVC_BUF(pem);
    CVC_TRY(cvc_buf_bio(&pem, memory));
    CVC_TRY(cli_output_finish(&file, cvc_buf_bytes(&pem)));
    CLI_REPORT(report, c);
    cli_heading(&report, "%s",
                replace ? "Replaced the audit key, and wrote the new public key"
                        : "Wrote the audit trail's public key");
    cli_field(&report, "file", "File", cli_json_text(cli_value(c, "-o")));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_audit_key_command = {
    "audit key",
    "",
    "Write the public key that verifies the trail, or replace the key",
    CLI_NEEDS_SESSION,
    write_key,
    CLI_OPTIONS(
        {"-o", "FILE", CLI_REQUIRED, "Where to write it, as PEM"},
        {"--replace", NULL, 0, "Make a new key first; the old one signs over to it"},
        {"--old-key-lost", NULL, 0,
         "The token has lost the old key, so auditors have to pin the new one"},
        {"--owner", "CONNINFO", 0, "An external database as the role that owns the tables"}),
};

static cvc_result write_checkpoint(cli *c)
{
    db_checkpoint newest;
    CVC_FILE(file);
    CVC_BUF(line);
    CVC_TRY(ca_audit_admit(&c->session, NULL));
    CVC_TRY(cli_output_open(c, &file));
    CVC_TRY(ca_audit_seal(&c->session, &newest));
    if (newest.position == 0)
        return CVC_FAIL(CVC_E_CHAIN, "the trail holds no sealed event");
    CVC_TRY(ca_audit_check_stored(&c->session, &newest));
    const db_trail_entry entry = {.kind = DB_TRAIL_CHECKPOINT,
                                  .position = newest.position,
                                  .hash = newest.hash,
                                  .checkpoint = newest};
    CVC_TRY(cli_audit_json_write(&entry, &line));
    CVC_TRY(cli_output_finish(&file, cvc_buf_bytes(&line)));
    CLI_REPORT(report, c);
    cli_heading(&report, "The audit trail is sealed");
    cli_field(&report, "position", "Events", json_integer(newest.position));
    cli_field(&report, "hash", "Hash", cli_json_hex(newest.hash));
    cli_field(&report, "at", "Signed at", cli_json_text(newest.at));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_audit_checkpoint_command = {
    "audit checkpoint",
    "",
    "Seal the trail now, and give its newest checkpoint",
    CLI_NEEDS_SESSION,
    write_checkpoint,
    CLI_OPTIONS({"-o", "FILE", 0, "Where to write the checkpoint, to be kept elsewhere"}),
};

/* A trail that cannot be sealed any further is the one that most needs to be read, so this failure
 * is returned after the work. */
static ca_failure try_to_seal(cli *c)
{
    db_checkpoint newest;
    const cvc_result result = ca_audit_seal(&c->session, &newest);
    return ca_failure_save(
        result == CVC_OK
            ? result
            : CVC_FAIL(result, "the newest events cannot be sealed: %s", cvc_reason()));
}

typedef struct {
    bool csv;
    cvc_file *file;
    cvc_buf *block;
    int64_t events;
} exporter;

static cvc_result export_entry(void *context, const db_trail_entry *entry)
{
    exporter *e = context;
    const bool has_event = entry->kind != DB_TRAIL_CHECKPOINT && entry->kind != DB_TRAIL_REMOVED &&
                           entry->kind != DB_TRAIL_KEY;
    if (e->csv ? !has_event : entry->kind == DB_TRAIL_UNSEALED)
        return CVC_OK;
    e->events += has_event;
    if (e->csv)
        cli_audit_csv_row(&entry->event, e->block);
    else
        CVC_TRY(cli_audit_json_write(entry, e->block));
    CVC_TRY(cvc_buf_check(e->block));
    if (e->block->len >= BLOCK) {
        CVC_TRY(cvc_file_append(e->file, cvc_buf_bytes(e->block)));
        cvc_buf_truncate(e->block, 0);
    }
    return CVC_OK;
}

static cvc_result export_trail(cli *c)
{
    static const char *const formats[] = {"jsonl", "csv"};
    const char *name = cli_value(c, "--format");
    size_t format = 0;
    if (name)
        CVC_TRY(cli_usage("--format",
                          cvc_name_find("format", name, formats, CVC_COUNT(formats), &format)));
    CVC_FILE(file);
    CVC_BUF(block);
    exporter e = {.csv = format == 1, .file = &file, .block = &block};
    CVC_TRY(ca_audit_admit(&c->session, NULL));
    CVC_TRY(cli_output_open(c, &file));
    const ca_failure sealing = e.csv ? ca_failure_save(CVC_OK) : try_to_seal(c);
    if (e.csv)
        cli_audit_csv_header(&block);
    CVC_TRY(db_trail_walk(c->session.db, export_entry, &e));
    CVC_TRY(cli_output_finish(&file, cvc_buf_bytes(&block)));
    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote the audit trail to %s", cli_value(c, "-o"));
    cli_field(&report, "events", "Events", json_integer(e.events));
    cli_print_beside(c, &report);
    return ca_failure_restore(&sealing);
}

const cli_command cli_audit_export_command = {
    "audit export",
    "",
    "Write the whole trail",
    CLI_NEEDS_SESSION,
    export_trail,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write it"},
                {"--format", "FORMAT", 0, "jsonl, the default, which can be verified; or csv"}),
};

static cvc_result read_key(const char *path, cvc_buf *storage, cvc_key *key)
{
    const cvc_algorithm *algorithm = NULL;
    CVC_BUF(file);
    CVC_BUF(der);
    CVC_TRY(cvc_file_read(path, BLOCK, &file));
    const unsigned char *next =
        cvc_input_decode(cvc_buf_bytes(&file), &der) == CVC_OK ? der.data : NULL;
    CVC_OWNED(EVP_PKEY) pkey = next ? d2i_PUBKEY(NULL, &next, (long)der.len) : NULL;
    if (!pkey || !EVP_PKEY_is_a(pkey, "EC"))
        return CVC_FAIL(CVC_E_MALFORMED, "%s is not a public key from `cvpki audit key`",
                        cli_file_name(path));
    CVC_TRY(cvc_algorithm_parse(CA_AUDIT_ALGORITHM, &algorithm));
    CVC_TRY(cvc_key_from_pkey(pkey, algorithm, storage));
    return cvc_key_parse(cvc_buf_bytes(storage), key);
}

typedef struct {
    cvc_buf *hash, *at, *signature;
    db_checkpoint checkpoint;
} keeper;

static cvc_result keep_checkpoint(void *context, const db_trail_entry *entry)
{
    keeper *k = context;
    if (entry->kind != DB_TRAIL_CHECKPOINT || k->checkpoint.at)
        return CVC_FAIL(CVC_E_INVALID,
                        "--checkpoint takes the one line from `cvpki audit checkpoint`");
    cvc_buf_append(k->signature, entry->checkpoint.signature);
    cvc_buf_append(k->hash, entry->hash);
    cvc_buf_printf(k->at, "%s", entry->checkpoint.at);
    k->checkpoint =
        (db_checkpoint){entry->position, cvc_buf_bytes(k->hash), entry->checkpoint.settled,
                        cvc_buf_text(k->at), cvc_buf_bytes(k->signature)};
    CVC_TRY(cvc_buf_check(k->signature));
    CVC_TRY(cvc_buf_check(k->hash));
    return cvc_buf_check(k->at);
}

static void print_verdict(const cli *c, const ca_audit_check *check)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "The sealed audit trail is intact");
    cli_field(&report, "events", "Events", json_integer(check->position));
    cli_field(&report, "checkpoints", "Checkpoints", json_integer(check->checkpoints));
    cli_field(&report, "unsealed", "Not yet sealed", json_integer(check->unsealed));
    cli_field(&report, "hash", "Hash", cli_json_hex(cvc_digest_bytes(&check->hash)));
    cli_field(&report, "key_changes", check->keys.handovers ? "Changes of key" : NULL,
              json_integer(check->keys.handovers));
    cli_field(&report, "keys_lost", check->keys.losses ? "Keys lost" : NULL,
              json_integer(check->keys.losses));
    if (!cli_value(c, "--key"))
        cli_heading(&report, "Without --key, this trusts the key in the database.");
    if (!check->earlier)
        cli_heading(&report,
                    "Without --checkpoint, a tail that was cut or sealed anew does not show.");
    cli_print(&report);
}

static cvc_result verify_trail(cli *c)
{
    const char *path = c->operands.count > 0 ? c->operands.items[0] : NULL;
    const char *key_path = cli_value(c, "--key");
    const char *earlier_path = cli_value(c, "--checkpoint");
    if (path && !key_path)
        return CVC_FAIL(CVC_E_USAGE, "an export needs --key, the file from `cvpki audit key`");
    if (!path) {
        CVC_TRY(cli_open(c, CLI_NEEDS_SESSION));
        CVC_TRY(ca_audit_admit(&c->session, NULL));
    }
    cvc_key key;
    CVC_BUF(storage);
    CVC_TRY(key_path ? read_key(key_path, &storage, &key) : ca_audit_key(&c->session, &key));

    CVC_BUF(hash);
    CVC_BUF(at);
    CVC_BUF(signature);
    keeper earlier = {.hash = &hash, .at = &at, .signature = &signature};
    if (earlier_path)
        CVC_TRY(cli_audit_json_read(earlier_path, keep_checkpoint, &earlier));
    if (earlier_path && !earlier.checkpoint.at)
        return CVC_FAIL(CVC_E_INVALID, "%s holds no checkpoint", cli_file_name(earlier_path));

    __attribute__((cleanup(ca_audit_check_free))) ca_audit_check check = {
        .keys.pinned = &key, .earlier = earlier_path ? &earlier.checkpoint : NULL};
    const ca_failure sealing = path ? ca_failure_save(CVC_OK) : try_to_seal(c);
    CVC_TRY(path ? cli_audit_json_read(path, ca_audit_check_entry, &check)
                 : db_trail_walk(c->session.db, ca_audit_check_entry, &check));

    /* A new installation whose token is away has nothing sealed, and nothing wrong. */
    if (check.position == 0 && !check.earlier)
        CVC_TRY(ca_failure_restore(&sealing));
    CVC_TRY(ca_audit_check_end(&check));
    print_verdict(c, &check);
    return ca_failure_restore(&sealing);
}

const cli_command cli_audit_verify_command = {
    "audit verify",
    "[FILE]",
    "Check the installation's trail, or an export, which needs no installation",
    CLI_NEEDS_NOTHING,
    verify_trail,
    CLI_OPTIONS(
        {"--key", "FILE", 0, "The public key, from `audit key`"},
        {"--checkpoint", "FILE", 0, "An earlier checkpoint, which the trail has to contain"}),
};
