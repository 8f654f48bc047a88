/* The `list-signer` commands. */
#include "cli/commands.h"
#include "cli/files.h"

#include "core/list_signer.h"

static cvc_result finish_pem(cvc_file *out, const char *label, cvc_bytes der)
{
    CVC_BUF(pem);
    CVC_TRY(cvc_pem_write(label, der, &pem));
    return cli_output_finish(out, cvc_buf_bytes(&pem));
}

static cvc_result show_into(cli *c, cvc_file *out)
{
    const ca_authority *authority = NULL;
    ca_list_signer signer;
    ca_tls_summary anchor;
    CVC_TRY(ca_authority_load(&c->session, c->operands.items[0], &authority));
    CVC_TRY(ca_list_signer_load(&c->session, authority, &signer));
    CVC_TRY(ca_tls_summarise(signer.anchor, &anchor));
    CVC_TRY(finish_pem(out, "CERTIFICATE", signer.anchor));

    CLI_REPORT(report, c);
    cli_heading(&report, "The list signer of %s", authority->row.name);
    cli_field(&report, "subject", "Subject", json_string(signer.summary.subject));
    cli_field(&report, "fingerprint", "Fingerprint", json_string(signer.summary.fingerprint.text));
    cli_field(&report, "expiry", "Valid until",
              cli_json_date(cvc_date_from_time(signer.summary.until)));
    cli_field(&report, "renews_itself", "Renews itself", json_boolean(signer.own));
    cli_field(&report, "anchor", "Anchor", json_string(anchor.subject));
    cli_field(&report, "anchor_fingerprint", "", json_string(anchor.fingerprint.text));
    cli_field(&report, "anchor_expiry", "Anchor valid until",
              cli_json_date(cvc_date_from_time(anchor.until)));
    cli_print_beside(c, &report);
    return CVC_OK;
}

static cvc_result show(cli *c)
{
    CVC_FILE(out);
    CVC_TRY(cli_output_open(c, &out));
    return show_into(c, &out);
}

const cli_command cli_list_signer_show_command = {
    "list-signer show",
    "AUTHORITY",
    "Show who signs an authority's lists",
    CLI_NEEDS_SESSION,
    show,
    CLI_OPTIONS({"-o", "FILE", 0, "Write the certificate that receivers should trust, in PEM"}),
};

static cvc_result renew(cli *c)
{
    const bool whole = cli_value(c, "--ca") != NULL;
    const bool new_key = cli_value(c, "--new-key") != NULL;
    const bool lost = cli_value(c, "--old-key-lost") != NULL;
    if ((new_key && !whole) || (lost && !new_key))
        return CVC_FAIL(CVC_E_USAGE, "--new-key needs --ca, and --old-key-lost needs both");
    CVC_FILE(out);
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_list_ca_renew(&c->session, c->operands.items[0],
                             lost      ? CA_RENEW_LOST_CA_KEY
                             : new_key ? CA_RENEW_CA_KEY
                             : whole   ? CA_RENEW_CA_CERTIFICATE
                                       : CA_RENEW_SIGNER));
    return show_into(c, &out);
}

const cli_command cli_list_signer_renew_command = {
    "list-signer renew",
    "AUTHORITY",
    "Make a new list signer under the authority's own list CA",
    CLI_NEEDS_SESSION,
    renew,
    CLI_OPTIONS(
        {"--ca", NULL, 0, "Renew the list CA's certificate too; the former anchor goes on working"},
        {"--new-key", NULL, 0,
         "Give that CA a new key; an eIDAS Middleware then needs the new anchor at once"},
        {"--old-key-lost", NULL, 0,
         "The token has lost the CA's key; everybody then needs the new anchor at once"},
        {"-o", "FILE", 0, "Write the certificate that receivers should trust, in PEM"}),
};

static cvc_result request(cli *c)
{
    CVC_FILE(out);
    CVC_BUF(der);
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(
        ca_list_signer_request(&c->session, c->operands.items[0], cli_value(c, "--subject"), &der));
    CVC_TRY(finish_pem(&out, "CERTIFICATE REQUEST", cvc_buf_bytes(&der)));
    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote %s; `cvpki list-signer install` takes its certificate",
                cli_value(c, "-o"));
    cli_field(&report, "file", NULL, cli_json_text(cli_value(c, "-o")));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_list_signer_request_command = {
    "list-signer request",
    "AUTHORITY",
    "Make a new list signer key, for an outside CA to certify",
    CLI_NEEDS_SESSION,
    request,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write the PKCS#10 request"},
                {"--subject", "NAME", 0, "Such as C=UT,O=Office,CN=List signer"}),
};

static cvc_result install(cli *c)
{
    CVC_BUF(certificates);
    for (size_t i = 1; i < c->operands.count; i++)
        CVC_TRY(
            cli_read_kind(c->operands.items[i], CVC_KIND_X509_CERTIFICATE, false, &certificates));
    CVC_TRY(
        ca_list_signer_install(&c->session, c->operands.items[0], cvc_buf_bytes(&certificates)));
    return show(c);
}

const cli_command cli_list_signer_install_command = {
    "list-signer install",
    "AUTHORITY FILE...",
    "Install the certificate from that CA, with those above it",
    CLI_NEEDS_SESSION,
    install,
    NULL};
