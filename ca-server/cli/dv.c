/* The `dv` commands. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"
#include "cli/numbering.h"
#include "cli/peer_options.h"

#include <string.h>

#include "core/dv_remote.h"
#include "core/renewal.h"
#include "core/route.h"

#define REQUEST_OPTION                                                        \
    {                                                                         \
        "-o", "FILE", 0, "Under a CVCA elsewhere: where to write the request" \
    }

#define RENEW_OPTIONS                                                             \
    CLI_PARENT_OPTION, REQUEST_OPTION,                                            \
    {                                                                             \
        "--initial", NULL, 0,                                                     \
            "Leave the outer signature out, as after a suspension; the key stays" \
    }

/* `kind` is the first word of the commands for the request's owner. */
static cvc_result print_request(cli *c, const char *kind, const cvc_request *request, cvc_file *out)
{
    CVC_TRY(cli_output_finish(out, request->encoded));
    CLI_REPORT(report, c);
    cli_heading(&report, "The request %s waits for its certificate; `cvpki %s %s",
                request->inner.body.chr.text, kind,
                cli_value(c, "-o") ? "install` takes that"
                                   : "renew` sends it, or with -o writes it out");
    cli_describe_request(&report, request);
    cli_print_beside(c, &report);
    return CVC_OK;
}

static cvc_result create_under(cli *c, bool further_parent)
{
    ca_dv_order order = {.name = c->operands.items[0],
                         .parent = cli_value(c, "--parent"),
                         .further_parent = further_parent,
                         .role = cli_value(c, "--role"),
                         .rights = cli_value(c, "--rights"),
                         .policy = cli_value(c, "--policy"),
                         .numbering = cli_numbering(c)};
    db_authority local;
    db_blobs trusted;
    CVC_TRY(cli_days(c, &order.days));
    CVC_TRY(db_authority_find(c->session.db, order.parent, &local));
    CVC_TRY(db_cvca_certificates(c->session.db, order.parent, &trusted));
    if (local.id || trusted.count == 0) {
        cvc_cert cert;
        if (local.id && (!order.rights || !order.days || order.policy || cli_value(c, "-o")))
            return CVC_FAIL(CVC_E_USAGE, "under a CVCA of this installation a DV needs --rights "
                                         "and --days, and takes no --policy or -o");
        CVC_TRY(ca_dv_create(&c->session, &order, &cert));
        cli_print_issued(c, "Issued", &cert);
        return CVC_OK;
    }
    if (order.rights || order.days || order.role)
        return CVC_FAIL(CVC_E_USAGE, "%s runs elsewhere, and it decides on rights, days and role",
                        order.parent);
    CVC_FILE(out);
    cvc_request request;
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_dv_create_remote(&c->session, &order, cli_value(c, "-o") != NULL, &request));
    return print_request(c, "dv", &request, &out);
}

static const cli_option create_options[] = {
    {"--parent", "CVCA", CLI_REQUIRED, "A CVCA of this installation, or one from `trust add`"},
    {"--rights", "LIST", 0, "Under a CVCA here: names, none, or all that the CVCA has"},
    {"--days", "N", 0, "Under a CVCA here: days of validity of each certificate"},
    {"--role", "ROLE", 0, "dv-domestic or dv-foreign; by default as the country codes say"},
    {"--policy", "NAME", 0, "Under a CVCA elsewhere: the policy for its terminals"},
    REQUEST_OPTION,
    CLI_NUMBERING_OPTIONS,
    {NULL, NULL, 0, NULL},
};

static cvc_result create(cli *c)
{
    return create_under(c, false);
}

const cli_command cli_dv_create_command = {
    "dv create",       "NAME", "Make a DV, with its certificate or its request",
    CLI_NEEDS_SESSION, create, create_options};

static cvc_result add_parent(cli *c)
{
    return create_under(c, true);
}

const cli_command cli_dv_add_parent_command = {
    "dv add-parent",
    "NAME",
    "Put a DV under a further CVCA, with a key and a sequence for it",
    CLI_NEEDS_SESSION,
    add_parent,
    create_options};

/* To wait for approval is what an initial request is for. */
static cvc_result send_request(cli *c, const ca_branch *branch, bool initial)
{
    cvc_cert installed = {0};
    const cvc_result sent = ca_renewal_send(&c->session, branch, initial, &installed);
    if (sent == CVC_E_APPROVAL_REQUIRED && initial)
        cli_print_done(c, "The request waits for approval: %s", cvc_reason());
    else if (sent != CVC_OK)
        return sent;
    else if (installed.encoded.len > 0)
        cli_print_issued(c, "Installed", &installed);
    else
        cli_print_done(c, "The request is on its way to %s, and the answer follows later",
                       branch->row.cvca);
    return CVC_OK;
}

static cvc_result renew(cli *c)
{
    const char *name = c->operands.items[0];
    const char *cvca = cli_value(c, "--parent");
    const ca_request_order order = {.initial = cli_value(c, "--initial") != NULL,
                                    .to_file = cli_value(c, "-o") != NULL};
    const ca_authority *dv = NULL;
    const ca_branch *branch = NULL;
    if (ca_authority_load_subordinate(&c->session, name, &dv) != CVC_OK ||
        ca_authority_branch(dv, cvca, &branch) != CVC_OK || !branch->row.remote) {
        cvc_cert cert;
        if (order.initial && branch && !branch->row.remote)
            return CVC_FAIL(CVC_E_USAGE, "--initial is for an issuer that runs elsewhere");
        CVC_TRY(ca_dv_renew(&c->session, name, cvca, &cert));
        cli_print_issued(c, "Issued", &cert);
        return CVC_OK;
    }
    ca_route route;
    CVC_TRY(ca_route_find(&c->session, branch, &route));
    if (!route.by_files && !order.to_file)
        return send_request(c, branch, order.initial);
    CVC_FILE(out);
    cvc_request request;
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_dv_request(&c->session, name, cvca, order, &request));
    return print_request(c, db_authority_kind(&dv->row), &request, &out);
}

const cli_command cli_dv_renew_command = {
    "dv renew",        "NAME", "Give a DV a new key, and its certificate or its request",
    CLI_NEEDS_SESSION, renew,  CLI_OPTIONS(RENEW_OPTIONS)};

static cvc_result install(cli *c)
{
    CVC_CERTS(certs);
    cvc_cert installed;
    CVC_TRY(cli_read_certs(c, (cli_words){c->operands.items + 1, c->operands.count - 1}, &certs));
    CVC_TRY(ca_dv_install(&c->session, c->operands.items[0], &certs, &installed));
    const bool is_terminal = c->command == &cli_terminal_install_command;
    bool only_chain = true;
    for (size_t i = 0; i < certs.count; i++) {
        const cvc_role role = certs.items[i].body.chat.role;
        only_chain = only_chain && (role == CVC_ROLE_CVCA || (is_terminal && cvc_role_is_dv(role)));
    }
    if (only_chain) {
        cli_print_done(c, "Took in those that follow from a trusted CVCA of %s",
                       c->operands.items[0]);
        return CVC_OK;
    }
    if (installed.encoded.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND,
                        "none of these certificates is for a request of %s that is waiting",
                        c->operands.items[0]);
    cli_print_issued(c, "Installed", &installed);
    return CVC_OK;
}

const cli_command cli_dv_install_command = {
    "dv install",
    "NAME FILE...",
    "Install the certificate from a CVCA elsewhere, with any new links",
    CLI_NEEDS_SESSION,
    install,
    NULL};

static cvc_result drop_request(cli *c)
{
    CVC_TRY(ca_dv_drop_request(&c->session, c->operands.items[0], cli_value(c, "--parent"),
                               cli_value(c, "--initial") != NULL));
    cli_print_done(c, "No request of %s is waiting now", c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_dv_drop_request_command = {
    "dv drop-request",
    "NAME",
    "Give up a request that is stuck, and destroy its key",
    CLI_NEEDS_SESSION,
    drop_request,
    CLI_OPTIONS(CLI_PARENT_OPTION, {"--initial", NULL, 0,
                                    "Make the next request an initial one, as after a suspension"}),
};

static cvc_result connect_to(cli *c)
{
    CLI_PEER(peer);
    const ca_peer_order *address = NULL;
    CVC_TRY(cli_peer_read(c, CA_DIALECT_14, &peer, &address));
    CVC_TRY(ca_dv_connect(&c->session, c->operands.items[0], cli_value(c, "--parent"), address));
    cli_print_done(c, "%s reaches its issuer %s%s", c->operands.items[0],
                   address ? "at " : "by files", address ? address->url : "");
    return CVC_OK;
}

static const cli_option connect_options[] = {
    {"--url", "URL|none", CLI_REQUIRED, "Such as https://host:8443/UTCVCA/ta"},
    {"--callback", "URL", 0, "Our own address, to take answers by callback"},
    {"--caller", "FILE", CLI_REPEATED,
     "The TLS certificate that it calls back with, if not its server's"},
    CLI_PEER_OPTIONS,
    CLI_PARENT_OPTION,
    {NULL, NULL, 0, NULL}};

const cli_command cli_dv_connect_command = {
    "dv connect",      "NAME",     "Say where a DV reaches its CVCA over SOAP",
    CLI_NEEDS_SESSION, connect_to, connect_options};

/* A terminal whose keys are here does all this as a DV does. */
const cli_command cli_terminal_connect_command = {
    "terminal connect", "NAME",     "Say where a terminal reaches its DV over SOAP",
    CLI_NEEDS_SESSION,  connect_to, connect_options};
const cli_command cli_terminal_renew_command = {
    "terminal renew",  "NAME", "Give a terminal a new key, and its certificate or its request",
    CLI_NEEDS_SESSION, renew,  CLI_OPTIONS(RENEW_OPTIONS)};
const cli_command cli_terminal_install_command = {
    "terminal install", "NAME FILE...", "Install a terminal's certificate, or its DV's chain",
    CLI_NEEDS_SESSION,  install,        NULL};
const cli_command cli_terminal_drop_request_command = {
    "terminal drop-request",
    "NAME",
    "Give up a terminal's request that is stuck, and destroy its key",
    CLI_NEEDS_SESSION,
    drop_request,
    CLI_OPTIONS(CLI_PARENT_OPTION, {"--initial", NULL, 0, "Make the next request an initial one"})};
