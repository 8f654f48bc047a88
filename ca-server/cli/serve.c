/* `serve`. */
#include "cli/commands.h"
#include "cli/monitor.h"
#include "cli/output.h"
#include "cli/request_log.h"

#include "console/console.h"
#include "core/background.h"
#include "soap/endpoint.h"

static cvc_result serve(cli *c)
{
    /* A wrong PIN stops the start, rather than the first request. */
    hsm_token *token = NULL;
    CVC_TRY(ca_token(c->installation, &token));
    ca_session_close(&c->session);

    CLI_MONITOR(monitor);
    CVC_TRY(cli_monitor_start(c->installation, &monitor));

    const config *s = &c->settings;
    const http_service service = {{{"", s->server.address, s->server.port, s->tls.certificate,
                                    s->tls.key, WS_CLIENT_CIPHERS, ws_handle, NULL, false},
                                   {"for SPOCs", s->spoc.address, s->spoc.port, s->spoc.certificate,
                                    s->spoc.key, WS_SPOC_CIPHERS, ws_handle_spoc, NULL, false},
                                   {"for operators", s->console.address, s->console.port,
                                    s->tls.certificate, s->tls.key, NULL, con_handle, NULL, false},
                                   cli_monitor_site(s, &monitor)},
                                  cli_log,
                                  c->installation,
                                  cli_request_record};

    ca_background *background = NULL;
    cvc_result result = ca_background_start(c->installation, &background);
    if (result == CVC_OK)
        result = http_serve(s, &service);
    ca_background_stop(background);
    return result;
}

const cli_command cli_serve_command = {
    "serve",           "",    "Answer TR-03129 requests over mutual TLS, until SIGTERM",
    CLI_NEEDS_SERVICE, serve, NULL};
