/* The `tls` commands. */
#include "cli/commands.h"
#include "cli/files.h"

#include "core/tls_upkeep.h"

static cvc_result renew_tls(cli *c)
{
    const cli_words hosts = cli_values(c, "--host");
    ca_tls_summary server;
    CVC_TRY(ca_renew_server(&c->session, hosts.items, hosts.count, &server));
    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote %s; a running `cvpki serve` takes it up by itself",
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

static cvc_result roll_over(cli *c)
{
    ca_tls_succession cas;
    CVC_TRY(ca_tls_rollover(&c->session, cli_value(c, "--again") != NULL, &cas));
    CLI_REPORT(report, c);
    cli_heading(
        &report,
        "Added the next TLS CA. Every client needs the file with both before the old one ends.");
    cli_field(&report, "file", "Both CAs", cli_json_text(c->settings.tls.ca_certificate));
    cli_field(&report, "old_expiry", "Old CA until",
              cli_json_date(cvc_date_from_time(cas.old_ends)));
    cli_field(&report, "expiry", "New CA until", cli_json_date(cvc_date_from_time(cas.ends)));
    cli_line(&report, "Backup", "make one now, since the last one lacks the new CA's key");
    cli_line(&report, "Other nodes", "copy that file and %s to them", c->settings.tls.ca_key);
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_tls_rollover_command = {
    "tls rollover",
    "",
    "Make the next TLS CA; the old one works until it ends",
    CLI_NEEDS_SESSION,
    roll_over,
    CLI_OPTIONS(
        {"--again", NULL, 0, "Even though another node has made one, whose files are lost"}),
};

static cvc_result export_ca(cli *c)
{
    CVC_FILE(out);
    CVC_BUF(pem);
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_tls_export_ca(&c->session, &pem));
    CVC_TRY(cli_output_finish(&out, cvc_buf_bytes(&pem)));
    CLI_REPORT(report, c);
    cli_heading(&report,
                "Give this file to every reader, browser and peer, in place of its ca.pem");
    cli_field(&report, "file", "TLS CAs", cli_json_text(cli_value(c, "-o")));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_tls_export_ca_command = {
    "tls export-ca",
    "",
    "Write the TLS CAs that clients need, and end the reminder to hand them out",
    CLI_NEEDS_SESSION,
    export_ca,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write them, in PEM"}),
};

static cvc_result retire_ca(cli *c)
{
    const bool dry_run = cli_value(c, "--dry-run") != NULL;
    CVC_BUF(stopped);
    CVC_TRY(ca_tls_retire_ca(&c->session, dry_run, &stopped));
    CLI_REPORT(report, c);
    cli_heading(&report, "%s",
                dry_run ? "Would give up the old TLS CA. A client that lacks the new one would "
                          "refuse the server."
                        : "Gave up the old TLS CA. A client that lacks the new one refuses the "
                          "server from now on.");
    cli_field(&report, "done", NULL, json_boolean(!dry_run));
    cli_field(&report, "stopped", stopped.len > 0 ? "May lack it" : NULL,
              cli_json_lines(cvc_buf_text(&stopped)));
    if (!dry_run)
        cli_line(&report, "Other nodes",
                 "copy the four files of [tls] to them, or they go on under the old CA");
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_tls_retire_ca_command = {
    "tls retire-ca",
    "",
    "Give up the old TLS CA before its end, as when its key was exposed",
    CLI_NEEDS_SESSION,
    retire_ca,
    CLI_OPTIONS({"--dry-run", NULL, 0, "Only name the clients that may lack the new CA"}),
};
