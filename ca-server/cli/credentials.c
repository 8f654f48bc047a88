#include "cli/credentials.h"

#include "cli/files.h"

void cli_credentials_free(cli_credentials *credentials)
{
    cvc_file_discard(&credentials->key_file);
    cvc_buf_free(&credentials->authority);
    cvc_buf_free(&credentials->certificate);
    cvc_buf_free(&credentials->key);
}

cvc_result cli_credentials_open(const cli *c, cli_credentials *credentials)
{
    credentials->key_path = cvc_path_join(cli_value(c, "-o"), "client.key");
    CVC_TRY(cvc_file_read(c->settings.tls.ca_certificate, CLI_MAX_FILE, &credentials->authority));
    CVC_TRY(cvc_directory_make(cli_value(c, "-o"), 0700));
    return cvc_file_open(&credentials->key_file, credentials->key_path.text, CVC_FILE_SECRET);
}

cvc_result cli_credentials_finish(const cli *c, cli_credentials *credentials, const char *owner)
{
    const cvc_path cert_path = cvc_path_join(cli_value(c, "-o"), "client.pem");
    const cvc_path ca_path = cvc_path_join(cli_value(c, "-o"), "ca.pem");
    CVC_TRY(cvc_file_append(&credentials->key_file, cvc_buf_bytes(&credentials->key)));
    CVC_TRY(cvc_file_commit(&credentials->key_file));
    CVC_TRY(
        cvc_file_write(cert_path.text, CVC_FILE_PUBLIC, cvc_buf_bytes(&credentials->certificate)));
    CVC_TRY(cvc_file_write(ca_path.text, CVC_FILE_PUBLIC, cvc_buf_bytes(&credentials->authority)));

    CLI_REPORT(report, c);
    cli_heading(&report, "Bound a new TLS client to %s", owner);
    cli_field(&report, "certificate", "Certificate", cli_json_text(cert_path.text));
    cli_field(&report, "key", "Key", cli_json_text(credentials->key_path.text));
    cli_field(&report, "ca", "Server's CA", cli_json_text(ca_path.text));
    cli_print(&report);
    return CVC_OK;
}
