/* The commands for master and defect lists. */
#include "core/passive.h"
#include "cli/commands.h"
#include "cli/files.h"
#include "support/text.h"

static cvc_result list(cli *c)
{
    const ca_authority *authority = NULL;
    CVC_TRY(ca_authority_load(&c->session, c->operands.items[0], &authority));
    CLI_ROWS(rows);
    for (cvc_passive_kind kind = 0; kind < CVC_PASSIVE_KINDS; kind++) {
        db_passive_list row;
        const cvc_result found = ca_passive_current(&c->session, authority, kind, &row);
        if (found == CVC_E_NOT_FOUND)
            continue;
        CVC_TRY(found);
        json_array_append_new(
            rows, json_pack("{s:s, s:I, s:o, s:I, s:s}", "kind", row.kind, "entries",
                            (json_int_t)row.entries, "signed_on",
                            row.signed_at ? cli_json_date(cvc_date_from_time(row.signed_at))
                                          : json_null(),
                            "bytes", (json_int_t)row.encoded.len, "held_by", row.authority));
    }
    cli_print_table(c, rows, "kind entries signed_on bytes held_by", "No list is on hand.");
    return CVC_OK;
}

const cli_command cli_passive_list_command = {
    "passive list",    "AUTHORITY", "Show the master and defect lists that an authority gives out",
    CLI_NEEDS_SESSION, list,        NULL};

static cvc_result trust(cli *c)
{
    CVC_BUF(anchors);
    CVC_TRY(cli_read_all(c, "--anchor", CVC_KIND_X509_CERTIFICATE, &anchors));
    CVC_TRY(ca_passive_trust(&c->session, c->operands.items[0], cli_value(c, "--parent"),
                             cvc_buf_bytes(&anchors), cli_value(c, "--add") != NULL));
    cli_print_done(c, "%s takes master and defect lists that are signed under these anchors.",
                   c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_passive_trust_command = {
    "passive trust",
    "AUTHORITY",
    "Set the anchors for master and defect lists, in place of any earlier ones",
    CLI_NEEDS_SESSION,
    trust,
    CLI_OPTIONS(
        {"--anchor", "FILE", CLI_REQUIRED | CLI_REPEATED,
         "The X.509 certificate of a CSCA, or of a list signer"},
        {"--add", NULL, 0, "Keep the earlier anchors beside these"},
        {"--parent", "CVCA", 0, "The CVCA that a DV takes them from; its first by default"}),
};

static cvc_result import(cli *c)
{
    CVC_BUF(encoded);
    const char *path = c->operands.items[1];
    CVC_TRY(cli_read_kind(path, CVC_KIND_CMS, true, &encoded));
    const cvc_passive_kind kind = cvc_passive_kind_of(cvc_buf_bytes(&encoded));
    if (kind == CVC_PASSIVE_KINDS)
        return CVC_FAIL(CVC_E_MALFORMED, "%s is neither a master list nor a defect list",
                        cli_file_name(path));
    CVC_TRY(ca_passive_import(&c->session, c->operands.items[0], kind, cvc_buf_bytes(&encoded),
                              cli_value(c, "--as-signed") != NULL));
    return list(c);
}

const cli_command cli_passive_import_command = {
    "passive import",
    "AUTHORITY FILE",
    "Verify a master or defect list, and give it out from now on",
    CLI_NEEDS_SESSION,
    import,
    CLI_OPTIONS({"--as-signed", NULL, 0,
                 "Judge the signer at the list's signing time, if it has expired since"}),
};

static cvc_result fetch(cli *c)
{
    CVC_TRY(ca_passive_fetch(&c->session, c->operands.items[0]));
    return list(c);
}

const cli_command cli_passive_fetch_command = {
    "passive fetch",   "DV",  "Ask a connected DV's CVCA for both lists now",
    CLI_NEEDS_SESSION, fetch, NULL};

static cvc_result export(cli *c)
{
    const char *const names[] = {cvc_passive_name(CVC_MASTER_LIST),
                                 cvc_passive_name(CVC_DEFECT_LIST)};
    const ca_authority *authority = NULL;
    db_passive_list row;
    size_t kind = 0;
    CVC_FILE(file);
    CVC_TRY(cli_usage("KIND",
                      cvc_name_find("list", c->operands.items[1], names, CVC_COUNT(names), &kind)));
    CVC_TRY(ca_authority_load(&c->session, c->operands.items[0], &authority));
    CVC_TRY(ca_passive_current(&c->session, authority, (cvc_passive_kind)kind, &row));
    CVC_TRY(cli_output_open(c, &file));
    return cli_output_finish(&file, row.encoded);
}

const cli_command cli_passive_export_command = {
    "passive export",
    "AUTHORITY KIND",
    "Write the master-list or the defect-list, as it was signed",
    CLI_NEEDS_SESSION,
    export,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write it"}),
};
