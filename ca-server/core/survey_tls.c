#include "core/survey.h"

#include <cvc/input.h>

#include "core/clock.h"
#include "core/tls.h"
#include "db/attention.h"
#include "support/file.h"

typedef struct {
    const char *kind;
    const char *title;
    const char *remedy;
} x509_use;

static cvc_result check_expiry(const ca_survey *s, const x509_use *use, const char *subject,
                               int64_t until)
{
    const cvc_date expiry = cvc_date_from_time(until);
    if (expiry - s->today >= CA_WARNING_DAYS)
        return CVC_OK;
    return ca_survey_report(s, ca_survey_urgency(s, expiry), use->kind, subject, NULL,
                            "%s %s on %s; %s", use->title, ca_now() > until ? "expired" : "expires",
                            cvc_date_format(expiry).text, use->remedy);
}

static cvc_result check_tls_server(const ca_survey *s)
{
    static const x509_use use = {CA_CONCERN_TLS_SERVER, "the server's TLS certificate",
                                 "run `cvpki tls renew` and send the server SIGHUP"};
    const config *settings = ca_settings(s->session->ca);
    ca_tls_summary server;
    if (ca_tls_check_server(settings, &server) != CVC_OK)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, use.kind, settings->tls.certificate, NULL,
                                "%s", cvc_reason());
    return check_expiry(s, &use, settings->tls.certificate, server.until);
}

/* A chain ends with the first of its certificates to expire. */
static cvc_result check_stored(const ca_survey *s, db_x509_use stored, const x509_use *use)
{
    db_x509s all;
    CVC_TRY(db_x509_list(s->session->db, stored, &all));
    for (const db_x509 *x509 = all.items; x509 < all.items + all.count; x509++) {
        int64_t until = INT64_MAX;
        for (cvc_bytes rest = x509->certificates, der; cvc_input_next(&rest, &der);) {
            ca_tls_summary summary;
            CVC_TRY_ABOUT(x509->subject, ca_tls_summarise(der, &summary));
            until = summary.until < until ? summary.until : until;
        }
        if (until != INT64_MAX)
            CVC_TRY(check_expiry(s, use, x509->subject, until));
    }
    return CVC_OK;
}

static cvc_result check_tls_clients(const ca_survey *s)
{
    static const x509_use use = {"tls-client", "the holder's TLS certificate",
                                 "bind another, then `cvpki holder update --unbind` this one"};
    return check_stored(s, DB_X509_BOUND_CLIENTS, &use);
}

static cvc_result check_peers(const ca_survey *s)
{
    static const x509_use use = {"tls-peer", "the TLS certificate that the DV shows its CVCA",
                                 "give `cvpki dv connect` new credentials"};
    return check_stored(s, DB_X509_PEER_CLIENTS, &use);
}

static cvc_result check_spoc(const ca_survey *s)
{
    static const x509_use use = {"tls-spoc", "our SPOC's TLS certificate",
                                 "get a new one from the SPOC CA"};
    config settings = *ca_settings(s->session->ca);
    char *const files[][2] = {{settings.spoc.certificate, settings.spoc.key},
                              {settings.spoc.client_certificate, settings.spoc.client_key}};
    for (size_t i = 0; i < CVC_COUNT(files) && settings.spoc.port; i++) {
        ca_tls_summary summary;
        settings.tls.certificate = files[i][0];
        settings.tls.key = files[i][1];
        if (cvc_file_exists(files[i][0])) {
            CVC_TRY(ca_tls_check_server(&settings, &summary));
            CVC_TRY(check_expiry(s, &use, files[i][0], summary.until));
        }
    }
    return CVC_OK;
}

cvc_result ca_survey_tls(const ca_survey *s)
{
    CVC_TRY(ca_survey_go_on(s, "tls-server", check_tls_server(s)));
    CVC_TRY(ca_survey_go_on(s, "tls-clients", check_tls_clients(s)));
    CVC_TRY(ca_survey_go_on(s, "peers", check_peers(s)));
    return ca_survey_go_on(s, "spoc", check_spoc(s));
}
