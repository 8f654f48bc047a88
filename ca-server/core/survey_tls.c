/* The certificates in this node's files, and those that running servers show. */
#include "core/survey_tls.h"

#include <string.h>

#include "core/act.h"
#include "core/clock.h"
#include "core/tls_server.h"
#include "db/state.h"
#include "db/tls.h"
#include "support/file.h"

enum {
    DAY = 86400,
    LONGEST_NOTICE_DAYS = 180,
    HAND_OUT_DAYS = 365,
};

int32_t ca_tls_notice_days(int64_t from, int64_t until)
{
    const int64_t days = (until - from) / DAY / 9;
    return days < CA_WARNING_DAYS       ? CA_WARNING_DAYS
           : days > LONGEST_NOTICE_DAYS ? LONGEST_NOTICE_DAYS
                                        : (int32_t)days;
}

static cvc_result check_old_ca(const ca_survey *s, const ca_tls_cas *cas, const db_tls_ca *state)
{
    static const char kind[] = "tls-ca-old";
    const char *path = ca_settings(s->session->ca)->tls.ca_certificate;
    const ca_tls_identity *old = ca_tls_old_ca(cas);
    CVC_BUF(der);
    CVC_BUF(file);
    cvc_buf_printf(&file, "tls-ca-%s.pem", cvc_date_format(s->today).text);
    const ca_advice hand_out = CA_RUN("tls", "export-ca", "-o", cvc_buf_text(&file));
    if (!old && !state->exported && cas->count > 0 &&
        ca_x509_end(ca_tls_newest_ca(cas)->cert) == state->ends)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, kind, path, hand_out,
            "the installation's old TLS CA has expired or was given up, so every reader, browser "
            "and peer that knows only that CA refuses the server; give all of them the file from");
    if (!old)
        return CVC_OK;
    CVC_TRY(cvc_x509_write(old->cert, &der));
    const ca_holding holding = {.kind = kind,
                                .subject = path,
                                .title = "the installation's old TLS CA",
                                .ends = ca_x509_end(old->cert),
                                .certificates = cvc_buf_bytes(&der)};
    return state->exported
               ? ca_survey_hold(s, &holding)
               : ca_survey_watch(
                     s, &holding,
                     &(ca_ending){HAND_OUT_DAYS,
                                  "every reader, browser and peer that knows only this CA "
                                  "refuses the server",
                                  "give all of them the file with both CAs, from", hand_out});
}

static cvc_result check_ca(const ca_survey *s, const ca_tls_cas *cas)
{
    const char *path = ca_settings(s->session->ca)->tls.ca_certificate;
    const ca_tls_identity *newest = ca_tls_newest_ca(cas);
    db_tls_ca state;
    CVC_BUF(series);
    if (!cvc_file_exists(path))
        return CVC_OK;
    CVC_TRY(ca_tls_read_certificates(path, &series));
    CVC_TRY(db_tls_ca_find(s->session->db, false, &state));
    ca_holding holding = {.kind = CA_CONCERN_TLS_CA,
                          .subject = path,
                          .title = "the installation's TLS CA",
                          .certificates = cvc_buf_bytes(&series)};
    ca_ending ending = {
        CA_TLS_ROLLOVER_DAYS,
        "clients refuse a server's certificate from it, and none gets new credentials",
        "the next CA has to reach every client before then, so run", CA_RUN("tls", "rollover")};
    if (newest) {
        holding.ends = ca_x509_end(newest->cert);
    } else {
        CVC_TRY(ca_anchors_end(holding.certificates, &holding.ends));
        ending.days = LONGEST_NOTICE_DAYS;
        ending.remedy = "its key is not in the file that `ca_key` in [tls] names, so put the key "
                        "there for `cvpki tls rollover`, or set another CA";
        ending.advice = NULL;
    }
    if (newest && state.ends > holding.ends) {
        /* At once, since the other node may give this CA up on any day. */
        ending.days = INT32_MAX;
        ending.remedy =
            "this node's files lack the CA from the last `cvpki tls rollover`, so copy the files "
            "of `ca_certificate` and `ca_key` in [tls] from the node where that ran, or from a "
            "later backup; only if they are lost, make another with `cvpki tls rollover --again`";
        ending.advice = NULL;
    }
    CVC_TRY(ca_survey_watch(s, &holding, &ending));
    return check_old_ca(s, cas, &state);
}

/* Another node may have other files, and a server may have failed to take up new ones. */
static cvc_result check_listeners(const ca_survey *s, bool spoc, const ca_tls_summary *in_file)
{
    db_tls_listeners all;
    CVC_TRY(db_tls_listener_list(s->session->db, &all));
    for (const db_tls_listener *one = all.items; one < all.items + all.count; one++) {
        CVC_BUF(title);
        if (one->is_spoc != spoc || (strcmp(one->fingerprint, in_file->fingerprint.text) == 0 &&
                                     one->ends == in_file->until))
            continue;
        cvc_buf_printf(&title, "the TLS certificate that the server at %s shows", one->name);
        CVC_TRY(ca_survey_watch(
            s,
            &(ca_holding){.kind = spoc ? CA_CONCERN_TLS_SPOC : CA_CONCERN_TLS_SERVER,
                          .subject = one->name,
                          .title = cvc_buf_text(&title),
                          .ends = one->ends},
            &(ca_ending){
                CA_WARNING_DAYS, "clients refuse that server",
                "it is not the certificate in this node's file, so run `cvpki status` on "
                "that machine, and see in that server's log why it has not taken a newer one",
                NULL}));
    }
    return CVC_OK;
}

static cvc_result check_server(const ca_survey *s, const ca_tls_cas *cas, ca_tls_files *server)
{
    const config *settings = ca_settings(s->session->ca);
    const char *path = settings->tls.certificate;
    const ca_failure loaded = ca_failure_save(ca_tls_files_load(path, settings->tls.key, server));
    const ca_advice renew = CA_RUN("tls", "renew");
    const bool ours = server->id.cert && ca_tls_issuer_of(cas, server->id.cert);
    const bool renewable =
        ours && !ca_x509_ends_within(ca_x509_end(ca_tls_server_ca(cas)->cert), CA_WARNING_DAYS + 1);
    ca_tls_summary summary = {0};
    ca_holding holding = {.kind = CA_CONCERN_TLS_SERVER,
                          .subject = path,
                          .title = "the server's TLS certificate",
                          .keeper = ours ? CA_KEEPER_SERVER : CA_KEEPER_OPERATOR};
    if (server->id.cert) {
        holding.certificates = cvc_buf_bytes(&server->chain);
        CVC_TRY(ca_tls_summarise_chain(holding.certificates, &summary));
        CVC_TRY(ca_tls_server_end(cas, server, &holding.ends));
    }
    const char *remedy =
        renewable ? "`cvpki serve` renews it while it runs; to do so now, run"
        : ours    ? "its CA ends as well, and has to be replaced first"
                  : "get a new certificate and chain from its CA and put them in that file, which "
                    "the server reads again by itself";
    if (loaded.outcome != CVC_OK || summary.from > ca_now()) {
        CVC_TRY(ca_survey_hold(s, &holding));
        CVC_TRY(ca_survey_report(
            s, CA_URGENCY_CRITICAL, holding.kind, path, renewable ? renew : NULL,
            "%s, so a server that starts now cannot be reached; %s",
            loaded.outcome != CVC_OK ? loaded.reason
                                     : "the server's TLS certificate is not valid yet",
            renewable ? "run" : "put a valid certificate and its key in place"));
    } else {
        CVC_TRY(ca_survey_watch(
            s, &holding,
            &(ca_ending){ours ? CA_WARNING_DAYS : ca_tls_notice_days(summary.from, summary.until),
                         "every client refuses the server", remedy, renewable ? renew : NULL}));
    }
    return check_listeners(s, false, &summary);
}

static cvc_result check_spoc_file(const ca_survey *s, bool is_server, bool used)
{
    const config *settings = ca_settings(s->session->ca);
    const char *path = is_server ? settings->spoc.certificate : settings->spoc.client_certificate;
    ca_tls_summary summary = {0};
    CA_TLS_FILES(files);
    const cvc_result loaded =
        ca_tls_files_load(path, is_server ? settings->spoc.key : settings->spoc.client_key, &files);
    if (used && cvc_file_exists(path))
        CVC_TRY(loaded);
    if (files.id.cert) {
        CVC_TRY(ca_tls_summarise_chain(cvc_buf_bytes(&files.chain), &summary));
        const ca_holding holding = {.kind = CA_CONCERN_TLS_SPOC,
                                    .subject = path,
                                    .title = is_server ? "our SPOC's TLS server certificate"
                                                       : "our SPOC's TLS client certificate",
                                    .ends = summary.until,
                                    .certificates = cvc_buf_bytes(&files.chain)};
        const ca_ending ending = {
            ca_tls_notice_days(summary.from, summary.until),
            is_server ? "no other state can call us" : "other states refuse our calls",
            "get a new certificate and chain from the SPOC CA and put them in that file, which the "
            "server reads again by itself; if that CA has a new root, first wait until every other "
            "state has added it, since they refuse us until then",
            NULL};
        CVC_TRY(used ? ca_survey_watch(s, &holding, &ending) : ca_survey_hold(s, &holding));
    }
    return is_server ? check_listeners(s, true, &summary) : CVC_OK;
}

static cvc_result check_spoc(const ca_survey *s)
{
    const bool listens = ca_settings(s->session->ca)->spoc.port != 0;
    bool calls = listens;
    db_states states;
    CVC_TRY(db_state_list(s->session->db, &states));
    for (size_t i = 0; i < states.count; i++)
        calls = calls || states.items[i].peer_id;
    CVC_TRY(ca_survey_go_on(s, "spoc", check_spoc_file(s, true, listens)));
    return ca_survey_go_on(s, "spoc-client", check_spoc_file(s, false, calls));
}

cvc_result ca_survey_tls(const ca_survey *s)
{
    CA_TLS_CAS(cas);
    CA_TLS_FILES(server);

    /* An installation may do without a CA of its own. */
    if (ca_tls_cas_load(ca_settings(s->session->ca), &cas) != CVC_OK)
        ca_tls_cas_free(&cas);
    CVC_TRY(ca_survey_go_on(s, "tls-ca", check_ca(s, &cas)));
    CVC_TRY(ca_survey_go_on(s, "tls-server", check_server(s, &cas, &server)));
    CVC_TRY(ca_survey_tls_clients(s, &cas));
    CVC_TRY(ca_survey_go_on(s, "peers", ca_survey_tls_routes(s, cvc_buf_bytes(&server.chain))));
    return check_spoc(s);
}
