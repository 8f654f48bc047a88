/* The `cvca` commands, `authority close` and `chain`. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"
#include "cli/forecast.h"
#include "cli/numbering.h"

#include <string.h>

#include "core/closure.h"
#include "core/cvca.h"

#define KEY_OPTIONS                                                                          \
    {"--algorithm", "NAME", 0, "ecdsa-, rsa- or rsa-pss- and a hash, such as ecdsa-sha256"}, \
        {"--curve", "NAME", 0, "For ECDSA, a curve of Table 4, such as brainpoolP256r1"},    \
    {                                                                                        \
        "--bits", "N", 0, "For RSA, the size of the key: 1024, 1280, 1536, 2048 or 3072"     \
    }

static cvc_result read_key_order(const cli *c, ca_cvca_key_order *order)
{
    int64_t bits = 0;
    order->rights = cli_value(c, "--rights");
    CVC_TRY(cli_days(c, &order->days));
    CVC_TRY(CLI_PARSE(c, "--algorithm", cvc_algorithm_parse, &order->algorithm));
    CVC_TRY(CLI_PARSE(c, "--curve", cvc_curve_parse, &order->curve));
    CVC_TRY(cli_number(c, "--bits", 1024, 4096, &bits));
    order->bits = (unsigned)bits;
    return CVC_OK;
}

static cvc_result create_cvca(cli *c)
{
    ca_cvca_order order = {.name = c->operands.items[0],
                           .policy = cli_value(c, "--policy"),
                           .numbering = cli_numbering(c),
                           .mask_tag = CVC_MASK_TAG_CONTEXT};
    CVC_TRY(CLI_PARSE(c, "--type", cvc_type_parse, &order.type));
    CVC_TRY(read_key_order(c, &order.key));
    const char *tag = cli_value(c, "--mask-tag");
    if (tag && strcmp(tag, "53") == 0)
        order.mask_tag = CVC_MASK_TAG_DISCRETIONARY;
    else if (tag && strcmp(tag, "80") != 0)
        return CVC_FAIL(CVC_E_USAGE, "--mask-tag is 80 or 53");

    cvc_cert root;
    CVC_TRY(ca_cvca_create(&c->session, &order, &root));
    cli_print_issued(c, "Issued", &root);
    return CVC_OK;
}

const cli_command cli_cvca_create_command = {
    "cvca create",
    "NAME",
    "Make a CVCA: its key and its self-signed root",
    CLI_NEEDS_SESSION,
    create_cvca,
    CLI_OPTIONS(
        {"--type", "is|at|st", CLI_REQUIRED,
         "Inspection systems, authentication or signature terminals"},
        {"--rights", "LIST", CLI_REQUIRED, "Names from `cvpki rights`, all or none"},
        {"--days", "N", CLI_REQUIRED, "Days of validity, today included"}, KEY_OPTIONS,
        {"--policy", "NAME", 0,
         "eu-travel (default for is), icao-lds2, eid (default otherwise) or legacy"},
        CLI_NUMBERING_OPTIONS,
        {"--mask-tag", "80|53", 0, "The tag of masks in authorization extensions; 80 by default"}),
};

static cvc_result roll_over(cli *c)
{
    ca_rollover_order order = {.name = c->operands.items[0],
                               .emergency = cli_value(c, "--emergency"),
                               .drop_rights = cli_value(c, "--drop-rights") != NULL};
    CVC_TRY(read_key_order(c, &order.key));
    if (cli_value(c, "--dry-run")) {
        ca_forecast forecast;
        CVC_TRY(ca_cvca_rehearse(&c->session, &order, &forecast));
        cli_print_forecast(c, &forecast);
        if (!c->json)
            cli_note("This was a dry run: nothing has changed.");
        return CVC_OK;
    }
    ca_rollover rollover;
    CVC_TRY(ca_cvca_rollover(&c->session, &order, &rollover));
    cli_print_link(c, &rollover.link, &rollover.stops);
    cli_print_issued(c, "Issued", &rollover.root);
    return CVC_OK;
}

const cli_command cli_cvca_rollover_command = {
    "cvca rollover",
    "NAME",
    "Make a CVCA's next key, its root and the link; what is not given stays",
    CLI_NEEDS_SESSION,
    roll_over,
    CLI_OPTIONS(
        {"--days", "N", 0, "Days of validity, today included"},
        {"--rights", "LIST", 0, "Added rights do not reach chips already issued"}, KEY_OPTIONS,
        {"--drop-rights", NULL, 0,
         "Allow --rights to leave some out, which chips then lose for good"},
        {"--emergency", "REASON", 0, "Allow a third valid key, with this reason on the record"},
        {"--dry-run", NULL, 0,
         "Show the link, what chips make of it and whom it stops; change nothing"}),
};

static cvc_result close_authority(cli *c)
{
    const char *name = c->operands.items[0];
    const bool undo = cli_value(c, "--undo") != NULL;
    CVC_TRY(ca_branch_set_closed(&c->session, name, cli_value(c, "--parent"), !undo));
    if (undo)
        cli_print_done(c, "%s is renewed and watched again", name);
    else
        cli_print_done(c, "%s ends with its present certificate, and gets no more reminders", name);
    return CVC_OK;
}

const cli_command cli_authority_close_command = {
    "authority close",
    "NAME",
    "Let a CVCA end, or a DV or terminal under one CVCA: no more renewals or reminders",
    CLI_NEEDS_SESSION,
    close_authority,
    CLI_OPTIONS({"--parent", "CVCA", 0, "For a DV or terminal that has several"},
                {"--undo", NULL, 0, "Renew and watch it again"}),
};

static cvc_result write_chain(cli *c)
{
    const ca_authority *authority = NULL;
    CVC_CERTS(chain);
    CVC_TRY(ca_authority_load(&c->session, c->operands.items[0], &authority));
    CVC_TRY(ca_authority_chain(&c->session, authority, &chain));
    return cli_export_certs(c, &chain);
}

const cli_command cli_chain_command = {
    "chain",
    "AUTHORITY",
    "Write an authority's root, links and own certificate",
    CLI_NEEDS_SESSION,
    write_chain,
    CLI_OPTIONS({"-o", "DIR", CLI_REQUIRED, "Where to write them, as CAR_CHR.cvcert"}),
};
