/* `serve`. */
#include <signal.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/monitor.h"
#include "cli/output.h"
#include "cli/request_log.h"

#include "console/console.h"
#include "core/background.h"
#include "core/clock.h"
#include "core/tls_keeper.h"
#include "soap/endpoint.h"

enum {
    RETRY_SECONDS = 2,
};

/* A wrong PIN stops the start, rather than the first request. */
static cvc_result open_parts(cli *c)
{
    hsm_token *token = NULL;
    CVC_TRY(cli_open(c, CLI_NEEDS_SERVICE));
    CVC_TRY(ca_token(c->installation, &token));
    if (ca_clock_check(&c->session, ca_now()) != CVC_OK)
        cli_warn(cvc_reason());
    return CVC_OK;
}

static cvc_result await_parts(cli *c)
{
    for (;; sleep(RETRY_SECONDS)) {
        const cvc_result result = open_parts(c);
        if (!cli_value(c, "--wait") || (result != CVC_E_DATABASE && result != CVC_E_TOKEN))
            return result;
        CVC_BUF(line);
        cvc_buf_printf(&line, "waiting: %s", cvc_reason());
        cli_log(cvc_buf_text(&line));
        cli_close(c);
    }
}

static void note_chain(void *keeper, const http_site *site, const char *address, cvc_bytes chain)
{
    ca_tls_keeper_note(keeper, address, site->handle == ws_handle_spoc, chain);
}

static cvc_result serve(cli *c)
{
    /* A reload must not end a server that is still starting. */
    signal(SIGHUP, SIG_IGN);
    CVC_TRY(await_parts(c));
    ca_session_close(&c->session);

    CLI_MONITOR(monitor);
    CVC_TRY(cli_monitor_start(c->installation, &monitor));

    ca_tls_keeper *keeper = NULL;
    cvc_result result = ca_tls_keeper_start(c->installation, &keeper);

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
                                  cli_request_record,
                                  note_chain,
                                  keeper};

    ca_background *background = NULL;
    if (result == CVC_OK)
        result = ca_background_start(c->installation, &background);
    if (result == CVC_OK)
        result = http_serve(s, &service);
    ca_background_stop(background);
    ca_tls_keeper_stop(keeper);
    return result;
}

const cli_command cli_serve_command = {
    "serve",
    "",
    "Answer TR-03129 requests over mutual TLS, until SIGTERM",
    CLI_NEEDS_CONFIG,
    serve,
    CLI_OPTIONS(
        {"--wait", NULL, 0, "Wait for the database and the token if they are not there yet"}),
};
