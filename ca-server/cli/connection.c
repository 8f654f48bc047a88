/* `connection update`. */
#include "cli/commands.h"
#include "cli/files.h"
#include "cli/peer_options.h"

#include "core/connection.h"

static cvc_result update(cli *c)
{
    const char *directory = cli_value(c, "--credentials");
    const bool show_server = cli_value(c, "--server-certificate") != NULL;
    CLI_PEER(peer);
    if (directory && show_server)
        return CVC_FAIL(CVC_E_USAGE, "give --credentials or --server-certificate, not both");
    if (!directory && !show_server && !cli_value(c, "--ca") && !cli_value(c, "--caller"))
        return CVC_FAIL(CVC_E_USAGE, "nothing to change was given");
    CVC_TRY(cli_read_all(c, "--ca", CVC_KIND_X509_CERTIFICATE, &peer.ca));
    if (directory)
        CVC_TRY(cvc_file_exists(cvc_path_join(directory, "ca.pem").text)
                    ? cli_peer_read_credentials(directory, &peer)
                    : cli_peer_read_identity(directory, &peer));

    /* The file of a server may hold its chain too, which is no caller. */
    const cli_words callers = cli_values(c, "--caller");
    for (size_t i = 0; i < callers.count; i++)
        CVC_TRY(cli_read_x509(callers.items[i], &peer.callers));

    const ca_connection_change change = {.name = c->operands.items[0],
                                         .cvca = cli_value(c, "--parent"),
                                         .issuer = cli_value(c, "--issuer"),
                                         .ca = cvc_buf_bytes(&peer.ca),
                                         .callers = cvc_buf_bytes(&peer.callers),
                                         .certificate = cvc_buf_bytes(&peer.certificate),
                                         .key = cvc_buf_bytes(&peer.key),
                                         .show_server = show_server};
    const char *url = NULL;
    CVC_TRY(ca_connection_update(&c->session, &change, &url));
    cli_print_done(c, "Updated the connection to %s", url);
    return CVC_OK;
}

const cli_command cli_connection_update_command = {
    "connection update",
    "NAME",
    "Renew the TLS certificates of a connection to an issuer or to a holder's callbacks",
    CLI_NEEDS_SESSION,
    update,
    CLI_OPTIONS(
        {"--parent", "CVCA", 0, "NAME is a DV or terminal, and this is the CVCA of its chain"},
        {"--issuer", "AUTHORITY", 0, "NAME is a holder with callbacks, and this is its issuer"},
        {"--credentials", "DIR", 0, "Show this client.pem and client.key, and add any ca.pem"},
        {"--server-certificate", NULL, 0, "Or show the server's present certificate"},
        {"--ca", "FILE", CLI_REPEATED, "Add a CA for its server's certificate"},
        {"--caller", "FILE", CLI_REPEATED, "Add a certificate that the issuer calls back with"}),
};
