/* The `revocation` commands. */
#include "cli/chip_keys.h"
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/list_file.h"
#include "cli/progress.h"
#include "cli/standing.h"

#include "core/copy.h"
#include "core/follow.h"
#include "support/text.h"

#define KEY_FILE_OPTION                                         \
    {                                                           \
        "-o", "FILE", 0, "Where to write the public key object" \
    }

static cvc_result show_list(cli *c, const char *cvca, cvc_file *out)
{
    CA_LIST(list);
    db_version latest;
    db_list_states states;
    CVC_TRY(ca_list_load(&c->session, cvca, 0, &list));
    CVC_TRY(db_list_state_list(c->session.db, cvca, &states));
    CVC_TRY(db_version_latest(c->session.db, list.row.id, &latest));
    CVC_TRY(cli_output_finish(out, list.row.public_key));

    CLI_REPORT(report, c);
    cli_heading(&report, "The revocation sector of %s", cvca);
    cli_field(&report, "cvca", NULL, cli_json_text(cvca));
    CVC_TRY(cli_describe_sector_key(&report, &list.key));
    cli_field(&report, "entries", "Revoked chips",
              latest.version ? json_integer(latest.entries) : json_null());
    cli_field(&report, "upstream_id", "Copy of the list",
              list.row.upstream_id.len > 0 ? cli_json_hex(list.row.upstream_id) : json_null());
    if (states.count > 0)
        cli_describe_copy(states.items, &report);
    if (!latest.version)
        cli_line(&report, "List", "none has arrived yet");
    cli_print_beside(c, &report);
    return CVC_OK;
}

static cvc_result init(cli *c)
{
    cvc_hash hash = CVC_SHA256;
    CVC_FILE(out);
    CVC_TRY(CLI_PARSE(c, "--hash", cvc_hash_parse, &hash));
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_revocation_init(&c->session, c->operands.items[0], cli_value(c, "--group"), hash));
    return show_list(c, c->operands.items[0], &out);
}

const cli_command cli_revocation_init_command = {
    "revocation init",
    "CVCA",
    "Make a CVCA's revocation sector key and its empty list",
    CLI_NEEDS_SESSION,
    init,
    CLI_OPTIONS(
        KEY_FILE_OPTION,
        {"--group", "NAME", 0,
         "The chips' curve, or dh-2048-256 and the like; by default the CVCA's curve"},
        {"--hash", "NAME", 0, "The usual hash for its sectors' identifiers; sha256 by default"}),
};

static cvc_result show(cli *c)
{
    CVC_FILE(out);
    CVC_TRY(cli_output_open(c, &out));
    return show_list(c, c->operands.items[0], &out);
}

const cli_command cli_revocation_show_command = {
    "revocation show", "CVCA", "Show a revocation sector key and the size of its list",
    CLI_NEEDS_SESSION, show,   CLI_OPTIONS(KEY_FILE_OPTION)};

static void print_change(const cli *c, const ca_list_change *change)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "The list of %s is up to date", c->operands.items[0]);
    cli_field(&report, "given", "Keys given", json_integer(change->given));
    cli_field(&report, "duplicates", change->given > change->distinct ? "Duplicates" : NULL,
              json_integer(change->given - change->distinct));
    cli_field(&report, "added", "Revoked", json_integer(change->added));
    cli_field(&report, "removed", "Reinstated", json_integer(change->removed));
    cli_field(&report, "kept", change->kept > 0 ? "Kept" : NULL, json_integer(change->kept));
    cli_field(&report, "entries", "Now on the list", json_integer(change->version.entries));
    cli_print(&report);
}

static cvc_result change_list(cli *c, bool revoke)
{
    if (c->operands.count < 2 && !cli_value(c, "--key"))
        return CVC_FAIL(CVC_E_USAGE, "give a FILE of keys, or --key HEX");
    CVC_BUF(source);
    cvc_buf_list(&source,
                 c->operands.count > 1 ? c->operands.items[1] : "keys on the command line");
    for (const cli_option *option = c->command->options; option->name; option++) {
        const cli_words values = cli_values(c, option->name);
        for (size_t i = 0; i < values.count; i++)
            cvc_buf_printf(&source, " %s %s", option->name, values.items[i]);
    }
    cli_meter meter;
    const ca_revocation_order order = {c->operands.items[0], revoke, cvc_buf_text(&source),
                                       cli_supply_chip_keys, c,      cli_progress(&meter, "keys")};
    ca_list_change change;
    CVC_TRY(ca_revocation_change(&c->session, &order, &change));
    const int64_t unchanged = change.distinct - change.added - change.removed;
    if (unchanged > 0)
        cli_note("cvpki: %lld of the keys %s", (long long)unchanged,
                 revoke ? "were on the list already" : "were not on the list");
    print_change(c, &change);
    return CVC_OK;
}

static const cli_option change_options[] = {
    {"--key", "HEX", CLI_REPEATED, "A chip's public key, in place of a file"},
    {"--reference", "TEXT", 0, "Such as a case number, for keys that have none in the file"},
    {"--reason", "TEXT", 0, "Likewise"},
    {NULL, NULL, 0, NULL},
};

static cvc_result add(cli *c)
{
    return change_list(c, true);
}

const cli_command cli_revocation_add_command = {
    "revocation add",
    "CVCA [FILE]",
    "Revoke chips, by their public keys in hex: one a line, or a CSV column",
    CLI_NEEDS_SESSION,
    add,
    change_options};

static cvc_result reinstate(cli *c)
{
    return change_list(c, false);
}

const cli_command cli_revocation_remove_command = {"revocation remove", "CVCA [FILE]",
                                                   "Reinstate chips",   CLI_NEEDS_SESSION,
                                                   reinstate,           change_options};

static cvc_result search(cli *c)
{
    const ca_authority *cvca = NULL;
    CA_LIST(list);
    CVC_BUF(given);
    CVC_BUF(element);
    int64_t before = 0;
    int64_t limit = 100;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &before));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &limit));
    CVC_TRY(ca_authority_load_cvca(&c->session, c->operands.items[0], &cvca));
    CVC_TRY(ca_list_load(&c->session, cvca->row.name, 0, &list));
    CVC_TRY(cli_hex(c, "--key", &given));
    if (given.len > 0)
        CVC_TRY_ABOUT("--key", cvc_group_normalise(list.group, cvc_buf_bytes(&given), &element));

    db_entries found;
    CVC_TRY(db_entry_search(c->session.db, list.row.id, cvc_buf_bytes(&element),
                            cli_value(c, "--reference"), before, limit, &found));
    CLI_ROWS(rows);
    for (const db_entry *e = found.items; e < found.items + found.count; e++)
        json_array_append_new(rows, json_pack("{s:I, s:s, s:s, s:s?, s:s?, s:o}", "id",
                                              (json_int_t)e->slot, "state",
                                              e->listed ? "revoked" : "reinstated", "since",
                                              e->changed_at, "reference", e->reference, "reason",
                                              e->reason, "key", cli_json_hex(e->element)));
    cli_print_table(c, rows, "id state since reference reason key", "No chip matches.");
    return CVC_OK;
}

const cli_command cli_revocation_list_command = {
    "revocation list",
    "CVCA",
    "List chips that are or were revoked, the newest first",
    CLI_NEEDS_SESSION,
    search,
    CLI_OPTIONS({"--key", "HEX", 0, "Only this chip"},
                {"--reference", "TEXT", 0, "Only those with this reference"}, CLI_PAGE_OPTIONS),
};

static cvc_result follow(cli *c)
{
    CVC_BUF(anchors);
    CVC_BUF(key);
    CVC_TRY(cli_read_all(c, "--anchor", CVC_KIND_X509_CERTIFICATE, &anchors));
    if (cli_value(c, "--key"))
        CVC_TRY(cli_read_kind(cli_value(c, "--key"), CVC_KIND_SECTOR_KEY, true, &key));
    const ca_follow_order order = {c->operands.items[0], cli_value(c, "--parent"),
                                   cvc_buf_bytes(&anchors), cvc_buf_bytes(&key),
                                   cli_value(c, "--keep-anchors") != NULL};
    const char *cvca = NULL;
    CVC_FILE(none);
    CVC_TRY(ca_follow(&c->session, &order, &cvca));
    CVC_TRY(ca_follow_fetch(&c->session, cvca, 0));
    return show_list(c, cvca, &none);
}

const cli_command cli_revocation_follow_command = {
    "revocation follow",
    "DV",
    "Keep a copy of the list of a CVCA that runs elsewhere",
    CLI_NEEDS_SESSION,
    follow,
    CLI_OPTIONS(
        {"--anchor", "FILE", CLI_REQUIRED | CLI_REPEATED,
         "The X.509 certificate of its list signer, or of that one's CA"},
        {"--keep-anchors", NULL, 0, "Go on trusting the present anchors too, until they expire"},
        {"--key", "FILE", 0, "Its revocation key; a connected DV can ask for it"},
        CLI_PARENT_OPTION),
};

typedef struct {
    cli_list_file halves[2];
} list_files;

static void list_files_close(list_files *files)
{
    for (size_t i = 0; i < CVC_COUNT(files->halves); i++)
        cli_list_file_close(&files->halves[i]);
}

static cvc_result import(cli *c)
{
    __attribute__((cleanup(list_files_close))) list_files files = {0};
    cvc_source sources[CVC_COUNT(files.halves)];
    const size_t count = c->operands.count - 1;
    for (size_t i = 0; i < count && i < CVC_COUNT(sources); i++)
        CVC_TRY(cli_list_file_open(&files.halves[i], c->operands.items[1 + i], &sources[i]));
    ca_list_change change;
    const ca_copy_way way =
        cli_value(c, "--any-id") ? CA_COPY_FROM_FILES_WITH_ANY_ID : CA_COPY_FROM_FILES;
    CVC_TRY(ca_copy_import(&c->session, c->operands.items[0], way, sources, count, &change));
    print_change(c, &change);
    return CVC_OK;
}

const cli_command cli_revocation_import_command = {
    "revocation import",
    "CVCA FILE [FILE]",
    "Apply a CVCA's complete list, or both halves of a delta, from files",
    CLI_NEEDS_SESSION,
    import,
    CLI_OPTIONS({"--any-id", NULL, 0, "Take a newer list although its ID is a lower number"}),
};

static cvc_result unblock(cli *c)
{
    ca_list_change change;
    CVC_TRY(ca_copy_unblock(&c->session, c->operands.items[0], &change));
    print_change(c, &change);
    return CVC_OK;
}

const cli_command cli_revocation_unblock_command = {
    "revocation unblock",
    "CVCA",
    "Unblock the cards that a copy has kept, once its CVCA confirms that they were reinstated",
    CLI_NEEDS_SESSION,
    unblock,
    NULL};
