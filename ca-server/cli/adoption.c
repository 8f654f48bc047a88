/* `cvca adopt`, `dv adopt` and `cert import`. */
#include "cli/commands.h"
#include "cli/files.h"
#include "cli/key_file.h"

#include "core/adoption.h"
#include "core/import.h"

#define ADOPTION_OPTIONS                                                                          \
    {"--key", "FILE", 0, "Import the newest certificate's private key into the token"},           \
        {"--passphrase-file", "FILE", 0, "Holds the passphrase of an encrypted --key"},           \
        {"--key-label", "LABEL", 0, "Try only the token's keys with this label, instead of all"}, \
        {"--key-id", "HEX", 0, "Or only those with this CKA_ID"},                                 \
        {"--policy", "NAME", 0,                                                                   \
         "eu-travel (default for is), icao-lds2, eid (default otherwise) or legacy"},             \
    {                                                                                             \
        "--sequence", "STYLE", 0, "numeric, alphanumeric, country or country-alphanumeric"        \
    }

static void print_adopted(const cli *c, const ca_adopted *adopted)
{
    const cvc_body *body = &adopted->cert.body;
    CLI_REPORT(report, c);
    cli_heading(&report, "Adopted %s", adopted->name);
    cli_field(&report, "name", NULL, cli_json_text(adopted->name));
    cli_field(&report, "cvca", "CVCA", cli_json_text(adopted->cvca));
    cli_field(&report, "chr", "Signs as", cli_json_ref(&body->chr));
    cli_field(&report, "expiry", "Valid through", cli_json_date(body->expiry));
    cli_field(&report, "key_id", "Key ID", cli_json_hex(adopted->token_id));
    cli_field(&report, "earlier_keys", "Earlier keys",
              json_integer((json_int_t)adopted->key_count - 1));
    cli_field(&report, "policy", "Policy", cli_json_text(adopted->policy));
    cli_field(&report, "sequence", "Sequence", cli_json_text(adopted->sequence_style));
    cli_print(&report);
}

static cvc_result adopt_with(cli *c, cvc_result (*adopt)(ca_session *, const ca_adoption_order *,
                                                         ca_adopted *))
{
    const char *key_path = cli_value(c, "--key");
    const char *passphrase_path = cli_value(c, "--passphrase-file");
    const char *label = cli_value(c, "--key-label");
    if ((key_path != NULL) + (label != NULL) + (cli_value(c, "--key-id") != NULL) > 1)
        return CVC_FAIL(CVC_E_USAGE, "give only one of --key, --key-label and --key-id");
    if (passphrase_path && !key_path)
        return CVC_FAIL(CVC_E_USAGE, "--passphrase-file needs --key");

    CVC_CERTS(certs);
    CVC_BUF(id);
    CVC_OWNED(EVP_PKEY) key = NULL;
    ca_adoption_order order = {.certs = &certs,
                               .policy = cli_value(c, "--policy"),
                               .sequence_style = cli_value(c, "--sequence"),
                               .rights = cli_value(c, "--rights")};
    CVC_TRY(cli_days(c, &order.days));
    CVC_TRY(cli_hex(c, "--key-id", &id));
    CVC_TRY(cli_read_certs(c, c->operands, &certs));
    if (key_path)
        CVC_TRY(cli_read_key_file(key_path, passphrase_path, &key));
    order.private_key = key;
    order.filter = (hsm_key_filter){label, cvc_buf_bytes(&id)};

    ca_adopted adopted;
    CVC_TRY(adopt(&c->session, &order, &adopted));
    print_adopted(c, &adopted);
    return CVC_OK;
}

static cvc_result adopt_cvca(cli *c)
{
    return adopt_with(c, ca_cvca_adopt);
}

const cli_command cli_cvca_adopt_command = {
    "cvca adopt",      "FILE...",  "Take over a running CVCA, from its roots, links and newest key",
    CLI_NEEDS_SESSION, adopt_cvca, CLI_OPTIONS(ADOPTION_OPTIONS),
};

static cvc_result adopt_dv(cli *c)
{
    return adopt_with(c, ca_dv_adopt);
}

const cli_command cli_dv_adopt_command = {
    "dv adopt",
    "FILE...",
    "Take over a running DV, from its certificates and newest key",
    CLI_NEEDS_SESSION,
    adopt_dv,
    CLI_OPTIONS(ADOPTION_OPTIONS,
                {"--rights", "LIST", 0, "Under a CVCA here: the rights of its next certificates"},
                {"--days", "N", 0, "Under a CVCA here: their days of validity"}),
};

static cvc_result import_certificates(cli *c)
{
    CVC_CERTS(certs);
    ca_import_order order = {.issuer = cli_value(c, "--issuer"),
                             .certs = &certs,
                             .register_holders = cli_value(c, "--register") != NULL};
    CVC_TRY(cli_days(c, &order.days));
    if (order.days && !order.register_holders)
        return CVC_FAIL(CVC_E_USAGE, "--days needs --register");
    CVC_TRY(cli_read_certs(c, c->operands, &certs));
    ca_import_tally tally;
    CVC_TRY(ca_import_certificates(&c->session, &order, &tally));

    CLI_REPORT(report, c);
    cli_heading(&report, "Certificates of %s", order.issuer);
    cli_field(&report, "imported", "Imported", json_integer(tally.imported));
    cli_field(&report, "known", "Known already", json_integer(tally.known));
    cli_field(&report, "passed_over", "Its own chain", json_integer(tally.passed_over));
    cli_field(&report, "registered", "New holders", json_integer(tally.registered));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_cert_import_command = {
    "cert import",
    "FILE...",
    "Record certificates that an adopted authority issued before",
    CLI_NEEDS_SESSION,
    import_certificates,
    CLI_OPTIONS({"--issuer", "AUTHORITY", CLI_REQUIRED, "The CVCA or DV that issued them"},
                {"--register", NULL, 0, "Register unknown holders from their newest certificates"},
                {"--days", "N", 0, "Their days of validity, instead of that certificate's"}),
};
