/* The `trust` commands. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include "core/trust_change.h"

static cvc_result add_rows(cli *c, const char *cvca, json_t *rows)
{
    CVC_CERTS(certs);
    CVC_TRY(ca_trust_load(&c->session, cvca, &certs, NULL));
    for (size_t i = 0; i < certs.count; i++) {
        cvc_digest digest;
        CVC_TRY(cvc_hash_bytes(CVC_SHA256, certs.items[i].encoded, &digest));
        json_t *row = cli_cert_summary(&certs.items[i].body);
        json_object_set_new(row, "cvca", cli_json_text(cvca));
        json_object_set_new(row, "sha256", cli_json_hex(cvc_digest_bytes(&digest)));
        json_array_append_new(rows, row);
    }
    return CVC_OK;
}

static const char columns[] = "cvca car chr effective expiry sha256";

static cvc_result add(cli *c)
{
    CVC_CERTS(certs);
    CVC_BUF(fingerprint);
    CLI_ROWS(rows);
    const char *cvca = NULL;
    CVC_TRY(cli_hex(c, "--fingerprint", &fingerprint));
    if (c->operands.count == 0 && fingerprint.len == 0)
        return CVC_FAIL(CVC_E_USAGE, "`trust add` needs FILE..., or the --fingerprint of a root "
                                     "that a state or an issuer has shown");
    CVC_TRY(cli_read_certs(c, c->operands, &certs));
    CVC_TRY(ca_trust_add(&c->session, &certs, cvc_buf_bytes(&fingerprint),
                         cli_value(c, "--replace") != NULL, &cvca));
    CVC_TRY(add_rows(c, cvca, rows));
    cli_print_table(c, rows, columns, "");
    return CVC_OK;
}

const cli_command cli_trust_add_command = {
    "trust add",
    "[FILE...]",
    "Trust a CVCA that runs elsewhere, or add its links and further roots",
    CLI_NEEDS_SESSION,
    add,
    CLI_OPTIONS({"--replace", NULL, 0,
                 "Follow a fork to the confirmed key, and drop the keys that its CVCA has lost"},
                {"--fingerprint", "HEX", 0,
                 "The SHA-256 of a root that no trusted key leads to, as its operator told you"}),
};

static cvc_result list(cli *c)
{
    db_blobs names;
    CLI_ROWS(rows);
    CVC_TRY(db_cvca_list_remote(c->session.db, &names));
    for (size_t i = 0; i < names.count; i++)
        CVC_TRY(add_rows(c, (const char *)names.items[i].data, rows));
    cli_print_table(c, rows, columns, "No CVCA from elsewhere is trusted.");
    return CVC_OK;
}

const cli_command cli_trust_list_command = {
    "trust list",      "",   "List the trusted certificates of CVCAs that run elsewhere",
    CLI_NEEDS_SESSION, list, NULL};

static cvc_result remove_trust(cli *c)
{
    const char *cvca = c->operands.items[0];
    if (!cli_value(c, "--shown")) {
        CVC_TRY(ca_trust_remove(&c->session, cvca, cli_value(c, "--key")));
        return list(c);
    }
    if (cli_value(c, "--key"))
        return CVC_FAIL(CVC_E_USAGE, "give either --key or --shown");
    CVC_TRY(ca_trust_decline(&c->session, cvca));
    cli_print_done(c, "The untrusted certificates of %s are no longer reported", cvca);
    return CVC_OK;
}

const cli_command cli_trust_remove_command = {
    "trust remove",
    "CVCA",
    "End the trust in a CVCA that runs elsewhere, or in some of its keys",
    CLI_NEEDS_SESSION,
    remove_trust,
    CLI_OPTIONS({"--key", "CHR", 0, "Only in this key, and in those that follow from it"},
                {"--shown", NULL, 0,
                 "Keep what is trusted, and decline the untrusted roots that `status` names"}),
};
