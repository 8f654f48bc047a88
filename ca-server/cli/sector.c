/* The `sector` commands. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"
#include "cli/standing.h"

#include "core/list_build.h"
#include "core/sector.h"

#define KEY_FILE_OPTION                                         \
    {                                                           \
        "-o", "FILE", 0, "Where to write the public key object" \
    }
#define DV_OPTION                                          \
    {                                                      \
        "--dv", "DV", CLI_REQUIRED, "The DV that keeps it" \
    }

static cvc_result print_sector(cli *c, cvc_file *out)
{
    db_sector sector;
    cvc_sector_key key;
    CVC_TRY(ca_sector_find(&c->session, c->operands.items[0], &sector));
    CVC_TRY(cvc_sector_key_parse(sector.public_key, &key));
    CVC_TRY(cli_output_finish(out, sector.public_key));
    CLI_REPORT(report, c);
    cli_heading(&report, "The sector %s", sector.name);
    CVC_TRY(cli_describe_sector(&c->session, &sector, &report));
    CVC_TRY(cli_describe_sector_key(&report, &key));
    cli_print_beside(c, &report);
    return CVC_OK;
}

static ca_sector_order read_order(const cli *c)
{
    return (ca_sector_order){.name = c->operands.items[0],
                             .dv = cli_value(c, "--dv"),
                             .cvca = cli_value(c, "--parent"),
                             .custody = cli_value(c, "--custody")};
}

static cvc_result create(cli *c)
{
    ca_sector_order order = read_order(c);
    CVC_BUF(seed);
    CVC_FILE(out);
    CVC_TRY(cli_hex(c, "--seed", &seed));
    CVC_TRY(CLI_PARSE(c, "--hash", cvc_hash_parse, &order.hash));
    order.has_hash = cli_value(c, "--hash") != NULL;
    order.seed = cvc_buf_bytes(&seed);
    order.group = cli_value(c, "--group");
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_sector_create(&c->session, &order));
    return print_sector(c, &out);
}

const cli_command cli_sector_create_command = {
    "sector create",
    "NAME",
    "Make a sector key",
    CLI_NEEDS_SESSION,
    create,
    CLI_OPTIONS(
        DV_OPTION,
        {"--custody", "token|host|none", 0,
         "Where its private key is used; none for a verifiably random key"},
        KEY_FILE_OPTION,
        {"--hash", "NAME", 0, "The hash of its identifiers; by default the revocation key's"},
        {"--seed", "HEX", 0, "With none: the seed; random by default"},
        {"--group", "NAME", 0, "With none: the chips' curve or DH group"}, CLI_PARENT_OPTION),
};

static cvc_result show(cli *c)
{
    CVC_FILE(out);
    CVC_TRY(cli_output_open(c, &out));
    return print_sector(c, &out);
}

const cli_command cli_sector_show_command = {
    "sector show",     "NAME", "Show a sector and the state of its list",
    CLI_NEEDS_SESSION, show,   CLI_OPTIONS(KEY_FILE_OPTION)};

cvc_result cli_print_sectors(cli *c, const ca_authority *dv)
{
    db_sectors sectors;
    CVC_TRY(db_sector_list(c->session.db, &(db_sector){.dv_id = dv ? dv->row.id : 0}, &sectors));
    CLI_ROWS(rows);
    for (size_t i = 0; i < sectors.count; i++) {
        CLI_REPORT(report, c);
        CVC_TRY(cli_describe_sector(&c->session, &sectors.items[i], &report));
        json_array_append(rows, report.object);
    }
    cli_print_table(c, rows, "name dv custody list entries to_compute lag", "There is no sector.");
    return CVC_OK;
}

static cvc_result list(cli *c)
{
    const ca_authority *dv = NULL;
    if (cli_value(c, "--dv"))
        CVC_TRY(ca_authority_load_dv(&c->session, cli_value(c, "--dv"), &dv));
    return cli_print_sectors(c, dv);
}

const cli_command cli_sector_list_command = {
    "sector list",     "",   "List sectors, and how far their lists are",
    CLI_NEEDS_SESSION, list, CLI_OPTIONS({"--dv", "DV", 0, "Only those of this DV"})};

static cvc_result check_seed(cli *c)
{
    CVC_BUF(file);
    CVC_BUF(seed);
    CVC_BUF(expected);
    CVC_BUF(actual);
    CVC_GROUP(group);
    cvc_sector_key key;
    CVC_TRY(cli_hex(c, "--seed", &seed));
    CVC_TRY(cli_read_kind(c->operands.items[0], CVC_KIND_SECTOR_KEY, true, &file));
    CVC_TRY(cvc_sector_key_parse(cvc_buf_bytes(&file), &key));
    CVC_TRY(cvc_group_of_key(&key, &group));
    CVC_TRY(cvc_group_from_seed(group, cvc_buf_bytes(&seed), &expected));
    CVC_TRY(cvc_group_normalise(group, key.public_value, &actual));
    if (!cvc_bytes_equal(cvc_buf_bytes(&expected), cvc_buf_bytes(&actual)))
        return CVC_FAIL(CVC_E_INVALID, "the key in %s does not come from this seed",
                        c->operands.items[0]);

    /* Whoever chooses the generator can know a logarithm to it. */
    if (!cvc_group_is_standardized(group))
        return CVC_FAIL(CVC_E_INVALID, "the key comes from this seed, but its domain parameters "
                                       "are not those of Table 4, so that proves nothing");
    CLI_REPORT(report, c);
    cli_heading(&report, "The key in %s comes from this seed, so nobody knows its private key",
                c->operands.items[0]);
    cli_field(&report, "matches", NULL, json_true());
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_sector_check_seed_command = {
    "sector check-seed",
    "FILE",
    "Check that a sector key is verifiably random",
    CLI_NEEDS_NOTHING,
    check_seed,
    CLI_OPTIONS({"--seed", "HEX", CLI_REQUIRED, "The seed that its DV published"})};

static cvc_result make_transport_key(cli *c)
{
    CVC_FILE(out);
    CVC_BUF(file);
    cvc_digest fingerprint;
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_sector_transport_key(&c->session, c->operands.items[0], cli_value(c, "--parent"),
                                    &file));
    CVC_TRY(cli_output_finish(&out, cvc_buf_bytes(&file)));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&file), &fingerprint));
    CLI_REPORT(report, c);
    cli_heading(
        &report,
        "Wrote %s. Send it to the other DV, and tell them its fingerprint over another channel.",
        cli_value(c, "-o"));
    cli_field(&report, "fingerprint", "Fingerprint", cli_json_hex(cvc_digest_bytes(&fingerprint)));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_sector_transport_key_command = {
    "sector transport-key",
    "DV",
    "Make a key that another DV can wrap a sector for",
    CLI_NEEDS_SESSION,
    make_transport_key,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write its public half"}, CLI_PARENT_OPTION),
};

static cvc_result export_sector(cli *c)
{
    CVC_FILE(out);
    CVC_BUF(recipient);
    CVC_BUF(fingerprint);
    CVC_BUF(file);
    CVC_TRY(cli_hex(c, "--fingerprint", &fingerprint));
    CVC_TRY(cli_read_objects(cli_value(c, "--to"), &recipient));
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_sector_export(&c->session, c->operands.items[0], cvc_buf_bytes(&recipient),
                             cvc_buf_bytes(&fingerprint), &file));
    CVC_TRY(cli_output_finish(&out, cvc_buf_bytes(&file)));
    CLI_REPORT(report, c);
    cli_heading(&report,
                "Wrote %s, which only the recipient's token can open. The sector stays here too.",
                cli_value(c, "-o"));
    cli_field(&report, "file", NULL, cli_json_text(cli_value(c, "-o")));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_sector_export_command = {
    "sector export",
    "NAME",
    "Wrap a sector's key for a terminal's new DV",
    CLI_NEEDS_SESSION,
    export_sector,
    CLI_OPTIONS(
        {"--to", "FILE", CLI_REQUIRED, "That DV's transport key"},
        {"--fingerprint", "HEX", CLI_REQUIRED, "Its fingerprint, as that DV's operator told you"},
        {"-o", "FILE", CLI_REQUIRED, "Where to write the wrapped sector"}),
};

static cvc_result import_sector(cli *c)
{
    const ca_sector_order order = read_order(c);
    CVC_BUF(file);
    CVC_FILE(none);
    CVC_TRY(cli_read_objects(c->operands.items[1], &file));
    CVC_TRY(ca_sector_import(&c->session, &order, cvc_buf_bytes(&file)));
    return print_sector(c, &none);
}

const cli_command cli_sector_import_command = {
    "sector import",
    "NAME FILE",
    "Take over a sector that another DV has wrapped",
    CLI_NEEDS_SESSION,
    import_sector,
    CLI_OPTIONS(
        DV_OPTION,
        {"--custody", "token|host", 0, "Where its private key is used; the token by default"},
        CLI_PARENT_OPTION),
};
