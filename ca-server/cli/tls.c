/* The `tls` commands. */
#include "cli/commands.h"
#include "cli/output.h"

#include "core/install.h"
#include "core/tls.h"

static cvc_result renew_tls(cli *c)
{
    const cli_words hosts = cli_values(c, "--host");
    ca_tls_summary server;
    CVC_TRY(ca_renew_server(&c->session, hosts.items, hosts.count, &server));
    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote %s; `cvpki serve` uses it after SIGHUP",
                c->settings.tls.certificate);
    cli_field(&report, "fingerprint", "Fingerprint", json_string(server.fingerprint.text));
    cli_field(&report, "expiry", "Valid until", cli_json_date(cvc_date_from_time(server.until)));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_tls_renew_command = {
    "tls renew",
    "",
    "Make a new TLS certificate and key for the server",
    CLI_NEEDS_SESSION,
    renew_tls,
    CLI_OPTIONS({"--host", "NAME", CLI_REPEATED,
                 "The server's names or addresses; by default those that it has"}),
};
