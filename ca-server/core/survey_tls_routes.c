/* The TLS certificates on the ways to our issuers and to holders' callbacks. */
#include "core/survey_tls.h"

#include <string.h>

#include <cvc/input.h>

#include "core/clock.h"
#include "core/tls_server.h"
#include "db/peer.h"
#include "db/tls.h"

typedef struct {
    const char *kind;
    const char *what; /* leads up to the route's name */
    bool is_choice;   /* any one of the certificates will do, or else they are a chain */
    const char *effect, *remedy;
    const char *option; /* of `connection update` */
} part;

static const part issuer_ca = {
    "tls-peer-ca",
    "the TLS CA on",
    true,
    "no certificate or list comes that way",
    "ask the issuer's operator for its present CA file, as from `cvpki tls export-ca`, and run",
    "--ca"};
static const part issuer_caller = {"tls-peer-caller",
                                   "the TLS certificate that callbacks are known by on",
                                   true,
                                   "the issuer's callbacks are refused",
                                   "ask the issuer's operator for the next one, which in cvpki is "
                                   "tls/server.pem on each node, and run",
                                   "--caller"};
static const part issuer_credentials = {
    "tls-peer",
    "the TLS certificate that is shown on",
    false,
    "the issuer refuses every request",
    "ask the issuer's operator for a folder from `cvpki holder credentials`, and run",
    "--credentials"};
static const part issuer_pin = {
    "tls-peer",
    "the server's TLS certificate that is shown on",
    false,
    "the issuer refuses every request",
    "if the issuer has bound the server's next one, `cvpki connection update --server-certificate` "
    "changes to that; otherwise ask its operator for a folder from `cvpki holder credentials`, and "
    "run",
    "--credentials"};
static const part callback_ca = {
    "tls-callback-ca",
    "the TLS CA on",
    true,
    "no callback or announcement reaches that holder",
    "ask the holder for its present CA file, as from `cvpki tls export-ca`, and run",
    "--ca"};
static const part callback_credentials = {
    "tls-callback",
    "the TLS certificate that is shown on",
    false,
    "that holder refuses callbacks and announcements",
    "ask the holder for a folder with a new client.pem and client.key, and run",
    "--credentials"};

/* In place of a CA, the certificate of a cvpki server works only until that server renews it. */
static bool is_pinned_server(const part *p, const ca_tls_summary *summary)
{
    return (p == &issuer_ca || p == &callback_ca) &&
           strcmp(summary->subject, CA_TLS_SERVER_SUBJECT) == 0;
}

static cvc_result summarise_choice(const part *p, cvc_bytes certificates, ca_tls_summary *latest)
{
    *latest = (ca_tls_summary){0};
    for (cvc_bytes der; cvc_input_next(&certificates, &der);) {
        ca_tls_summary one;
        CVC_TRY(ca_tls_summarise(der, &one));
        if (is_pinned_server(p, &one))
            one.until -= (int64_t)CA_TLS_RENEWAL_DAYS * 86400;
        if (one.until > latest->until)
            *latest = one;
    }
    return CVC_OK;
}

static cvc_result check_part(const ca_survey *s, const db_route *route, const part *p,
                             cvc_bytes certificates)
{
    ca_tls_summary summary;
    CVC_BUF(subject);
    CVC_BUF(title);
    if (certificates.len == 0)
        return CVC_OK;
    CVC_TRY_ABOUT(route->peer.url, p->is_choice ? summarise_choice(p, certificates, &summary)
                                                : ca_tls_summarise_chain(certificates, &summary));
    const char *above = route->is_callback ? route->authority : route->other;
    const char *below = route->is_callback ? route->other : route->authority;
    cvc_buf_printf(&subject, "%s/%s", above, below);
    const char *what =
        is_pinned_server(p, &summary)
            ? "the trust in a self-renewing server's certificate, in place of its CA, on"
            : p->what;
    if (route->is_callback)
        cvc_buf_printf(&title, "%s the callbacks from %s to %s", what, above, below);
    else
        cvc_buf_printf(&title, "%s the connection of %s to its issuer under %s", what, below,
                       above);
    const ca_holding holding = {.kind = p->kind,
                                .subject = cvc_buf_text(&subject),
                                .title = cvc_buf_text(&title),
                                .keeper = p->is_choice ? CA_KEEPER_OWNER : CA_KEEPER_OPERATOR,
                                .ends = summary.until,
                                .certificates = certificates};
    if (route->suspended)
        return ca_survey_hold(s, &holding);
    return ca_survey_watch(s, &holding,
                           &(ca_ending){ca_tls_notice_days(summary.from, summary.until), p->effect,
                                        p->remedy,
                                        CA_RUN("connection", "update", below,
                                               route->is_callback ? "--issuer" : "--parent", above,
                                               p->option, CA_ADVICE_FILE)});
}

/* A holder knows our callbacks by our CA, or else its own survey watches what it has pinned. */
static cvc_result check_route(const ca_survey *s, const db_route *route,
                              const db_tls_formers *formers, cvc_bytes server)
{
    const db_peer *peer = &route->peer;
    CVC_TRY(check_part(s, route, route->is_callback ? &callback_ca : &issuer_ca, peer->ca));
    CVC_TRY(check_part(s, route, &issuer_caller, peer->callers));
    if (route->is_callback)
        return check_part(s, route, &callback_credentials, peer->certificate);
    if (peer->certificate.len > 0)
        return check_part(s, route, &issuer_credentials, peer->certificate);
    size_t i = 0;
    while (i < formers->count && formers->items[i].id < peer->shows_from)
        i++;
    return check_part(s, route, &issuer_pin,
                      i < formers->count ? formers->items[i].certificate : server);
}

static cvc_result hold_former(const ca_survey *s, const db_tls_former *former)
{
    ca_tls_summary summary;
    CVC_TRY(ca_tls_summarise_chain(former->certificate, &summary));
    return ca_survey_hold(
        s,
        &(ca_holding){.kind = "tls-server-former",
                      .subject = summary.fingerprint.text,
                      .title = "a replaced TLS certificate of the server, for peers that know it",
                      .keeper = CA_KEEPER_SERVER,
                      .ends = former->ends,
                      .certificates = former->certificate});
}

cvc_result ca_survey_tls_routes(const ca_survey *s, cvc_bytes server)
{
    db_routes routes;
    db_tls_formers formers;
    CVC_TRY(db_route_list(s->session->db, &routes));
    CVC_TRY(db_tls_former_list(s->session->db, 0, ca_now(), &formers));
    for (const db_route *route = routes.items; route < routes.items + routes.count; route++) {
        const ca_survey about = ca_survey_about(s, route->authority);
        CVC_TRY(ca_survey_go_on(&about, "peers", check_route(&about, route, &formers, server)));
    }
    for (size_t i = 0; i < formers.count; i++)
        CVC_TRY(hold_former(s, &formers.items[i]));
    return CVC_OK;
}
