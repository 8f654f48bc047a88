#include "core/attention.h"

#include <inttypes.h>

#include <cvc/input.h>

#include "core/array.h"
#include "core/client.h"
#include "core/clock.h"
#include "core/health.h"
#include "core/queue.h"
#include "core/survey.h"
#include "core/tls.h"
#include "core/trust.h"
#include "db/attention.h"
#include "db/job.h"
#include "db/request.h"
#include "db/state.h"
#include "support/file.h"

enum {
    CRITICAL_DAYS = 7,
    X509_WARNING_DAYS = 30,
    CRITICAL_FAILURES = 5,
};

const char *ca_urgency_name(ca_urgency severity)
{
    return severity == CA_URGENCY_CRITICAL ? "critical" : "warning";
}

static ca_urgency urgency_of(const ca_survey *s, cvc_date expiry)
{
    return expiry - s->today < CRITICAL_DAYS ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING;
}

static cvc_result check_cvca(const ca_survey *s, const ca_branch *branch, const char *subject)
{
    const cvc_body *body = &branch->cert.body;
    if (!branch->key)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "cvca-uncertified", subject,
                                "%s has no root; run `cvpki cvca create %s` again", subject,
                                subject);
    if (s->today > body->expiry)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, "cvca-expired", subject,
            "%s expired on %s, and certifies no DV until `cvpki cvca rollover %s`", body->chr.text,
            cvc_date_format(body->expiry).text, subject);
    if (branch->row.used_up)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, "cvca-key-lost", subject,
            "it signs with %s, and chips may know lost keys up to %s; see `cvpki cvca "
            "rollover %s --dry-run`",
            body->chr.text, branch->row.used_up, subject);
    cvc_date due = 0;
    CVC_TRY(ca_rollover_date(s->session, branch, &due));
    if (s->today < due)
        return CVC_OK;
    return ca_survey_report(
        s, urgency_of(s, body->expiry), "cvca-due", subject,
        "%s expires on %s, which leaves %d days to distribute a link; see `cvpki cvca "
        "rollover %s --dry-run`",
        body->chr.text, cvc_date_format(body->expiry).text, body->expiry - s->today, subject);
}

/* A renewal that happens by itself on its day is nobody's concern. */
static cvc_result check_dv_dates(const ca_survey *s, const ca_branch *branch, const char *subject)
{
    const cvc_body *body = &branch->cert.body;
    const char *name = branch->authority->row.name;
    const char *kind = db_authority_kind(&branch->authority->row);
    if (!branch->key)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-uncertified", subject,
                                "%s has no certificate from %s yet", name, branch->row.cvca);
    if (s->today > body->expiry)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-expired", subject,
                                "%s expired on %s, and signs nothing until `cvpki %s renew %s`",
                                body->chr.text, cvc_date_format(body->expiry).text, kind, name);
    const cvc_date renewal =
        ca_renewal_date(ca_settings(s->session->ca), body->effective, body->expiry);
    if (renewal ? s->today <= renewal : ca_branch_standing(branch, s->today) == CA_STANDING_VALID)
        return CVC_OK;
    return ca_survey_report(s, urgency_of(s, body->expiry), "dv-due", subject,
                            "%s expires on %s and has no successor; see `cvpki %s renew %s`",
                            body->chr.text, cvc_date_format(body->expiry).text, kind, name);
}

static cvc_result check_dv_issuer(const ca_survey *s, const ca_branch *branch, const char *subject)
{
    const cvc_body *body = &branch->cert.body;
    if (!branch->key || s->today > body->expiry || branch->authority->row.is_terminal)
        return CVC_OK;
    CVC_CERTS(known);
    cvc_cert newest;
    CVC_TRY(ca_trust_load(s->session, branch->row.cvca, &known, &newest));
    if (cvc_ref_equal(&body->car, &newest.body.chr))
        return CVC_OK;
    return ca_survey_report(
        s, CA_URGENCY_WARNING, "dv-behind", subject,
        "%s is signed by %s, so chips that hold only %s refuse it; see `cvpki dv renew %s`",
        body->chr.text, body->car.text, newest.body.chr.text, branch->authority->row.name);
}

static cvc_result check_dv_clients(const ca_survey *s, const ca_branch *branch, const char *subject)
{
    const cvc_result fit = ca_clients_check_branch(s->session, branch);
    return fit == CVC_E_POLICY ? ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-unverifiable",
                                                  subject, "%s", cvc_reason())
                               : fit;
}

static cvc_result check_branch(const ca_survey *s, const ca_branch *branch)
{
    const db_authority *row = &branch->authority->row;
    if (row->is_cvca)
        return check_cvca(s, branch, row->name);
    CVC_BUF(subject);
    cvc_buf_printf(&subject, "%s/%s", branch->row.cvca, row->name);
    CVC_TRY(check_dv_dates(s, branch, cvc_buf_text(&subject)));
    CVC_TRY(check_dv_clients(s, branch, cvc_buf_text(&subject)));
    return check_dv_issuer(s, branch, cvc_buf_text(&subject));
}

static cvc_result check_authorities(const ca_survey *s)
{
    ca_authorities all;
    CVC_TRY(ca_authority_load_all(s->session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        const ca_survey its = ca_survey_about(s, authority->row.name);
        for (size_t b = 0; b < authority->branch_count; b++)
            CVC_TRY(check_branch(&its, &authority->branches[b]));
    }
    return CVC_OK;
}

static cvc_result check_jobs(const ca_survey *s)
{
    db_jobs jobs;
    CVC_TRY(db_job_failures(s->session->db, &jobs));
    for (const db_job *job = jobs.items; job < jobs.items + jobs.count; job++) {
        CVC_BUF(subject);
        cvc_buf_printf(&subject, "%s", job->kind);
        if (job->subject)
            cvc_buf_printf(&subject, "/%" PRId64, job->subject);
        CVC_TRY(ca_survey_report(
            s, job->failures < CRITICAL_FAILURES ? CA_URGENCY_WARNING : CA_URGENCY_CRITICAL,
            CA_CONCERN_JOB, cvc_buf_text(&subject), "the job has failed %d time%s: %s",
            job->failures, job->failures == 1 ? "" : "s", job->last_error));
    }
    return CVC_OK;
}

typedef struct {
    const char *kind;
    const char *title;
    const char *remedy;
} x509_use;

static cvc_result check_expiry(const ca_survey *s, const x509_use *use, const char *subject,
                               int64_t until)
{
    const cvc_date expiry = cvc_date_from_time(until);
    if (expiry - s->today >= X509_WARNING_DAYS)
        return CVC_OK;
    return ca_survey_report(s, urgency_of(s, expiry), use->kind, subject, "%s %s on %s; %s",
                            use->title, ca_now() > until ? "expired" : "expires",
                            cvc_date_format(expiry).text, use->remedy);
}

static cvc_result check_tls_server(const ca_survey *s)
{
    static const x509_use use = {CA_CONCERN_TLS_SERVER, "the server's TLS certificate",
                                 "run `cvpki tls renew` and send the server SIGHUP"};
    const config *settings = ca_settings(s->session->ca);
    ca_tls_summary server;
    if (ca_tls_check_server(settings, &server) != CVC_OK)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, use.kind, settings->tls.certificate, "%s",
                                cvc_reason());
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

static cvc_result check_list_signers(const ca_survey *s)
{
    static const x509_use use = {"list-signer", "a certificate of the list signer's chain",
                                 "see `cvpki list-signer request`"};
    return check_stored(s, DB_X509_OUTSIDE_SIGNERS, &use);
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

static cvc_result check_exchange(const ca_survey *s)
{
    db_requests open;
    db_messages unread;
    db_letters failed;
    CVC_TRY(db_request_search(s->session->db, &(db_request_filter){.open = true}, &open));
    for (const db_request *r = open.items; r < open.items + open.count; r++) {
        const ca_survey its = ca_survey_about(s, r->authority);
        if (ca_request_is(r, "waiting"))
            CVC_TRY(ca_survey_report(
                &its, CA_URGENCY_WARNING, "request-waiting", r->chr,
                "it has waited at %s since %s; see `cvpki request show %" PRId64 "`", r->authority,
                r->received_at, r->id));
    }
    CVC_TRY(db_message_list(s->session->db, true, 0, 1, &unread));
    if (unread.count > 0)
        CVC_TRY(ca_survey_report(s, CA_URGENCY_WARNING, "message-unread", unread.items[0].country,
                                 "it has sent a message; see `cvpki state messages`"));
    CVC_TRY(db_letter_failures(s->session->db, CRITICAL_DAYS, &failed));
    for (const db_letter *l = failed.items; l < failed.items + failed.count; l++)
        CVC_TRY(ca_survey_report(s, CA_URGENCY_WARNING, "delivery-failed", l->name,
                                 "a message of %s was given up: %s", l->created_at, l->error));
    return CVC_OK;
}

static cvc_result check_signing(const ca_survey *s)
{
    const cvc_result held = ca_hold_check(s->session);
    CVC_TRY(held == CVC_E_ON_HOLD ? ca_survey_report(s, CA_URGENCY_CRITICAL, "on-hold", "database",
                                                     "%s", cvc_reason())
                                  : held);
    const cvc_result clock = ca_clock_check(s->session, ca_now());
    return clock == CVC_E_CLOCK
               ? ca_survey_report(s, CA_URGENCY_CRITICAL, "clock", "machine", "%s", cvc_reason())
               : clock;
}

static const struct {
    const char *name;
    cvc_result (*run)(const ca_survey *s);
} checks[] = {
    {"signing", check_signing},
    {"authorities", check_authorities},
    {"jobs", check_jobs},
    {"tls-server", check_tls_server},
    {"tls-clients", check_tls_clients},
    {"peers", check_peers},
    {"spoc", check_spoc},
    {"exchange", check_exchange},
    {"list-signers", check_list_signers},
    {"lists", ca_survey_lists},
    {"terminals", ca_survey_terminals},
};

cvc_result ca_attention(ca_session *session, ca_concerns *concerns)
{
    CVC_BUF(found);
    CVC_BUF(warnings);
    const ca_survey s = {session, ca_today(), &found, &warnings, ""};
    for (size_t i = 0; i < CVC_COUNT(checks); i++) {
        /* One record that cannot be read must not hide everything else. */
        const cvc_result result = checks[i].run(&s);
        if (result == CVC_E_DATABASE)
            return result;
        if (result != CVC_OK)
            CVC_TRY(ca_survey_report(&s, CA_URGENCY_CRITICAL, "check-failed", checks[i].name, "%s",
                                     cvc_reason()));
    }
    CVC_TRY(cvc_buf_check(&warnings));
    cvc_buf_append(&found, cvc_buf_bytes(&warnings));
    return CA_ARRAY_KEEP(session, &found, concerns);
}
