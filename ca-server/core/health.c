#include "core/health.h"

#include <sys/stat.h>

#include "core/clock.h"
#include "core/key.h"
#include "core/plan.h"
#include "core/tls.h"
#include "db/holder.h"
#include "db/role.h"
#include "db/token_ids.h"
#include "hsm/presence.h"
#include "support/text.h"

ca_standing ca_standing_of(cvc_date effective, cvc_date expiry, cvc_date today)
{
    if (today > expiry)
        return CA_STANDING_EXPIRED;
    return 3 * (expiry - today) < expiry - effective + 1 ? CA_STANDING_DUE : CA_STANDING_VALID;
}

ca_standing ca_branch_standing(const ca_branch *branch, cvc_date today)
{
    const cvc_body *body = &branch->cert.body;
    return branch->key ? ca_standing_of(body->effective, body->expiry, today)
                       : CA_STANDING_UNCERTIFIED;
}

const char *ca_standing_name(ca_standing standing)
{
    static const char *const names[] = {"valid", "due", "expired", "uncertified"};
    return names[standing];
}

cvc_date ca_renewal_date(const config *settings, cvc_date effective, cvc_date expiry)
{
    const int32_t lead = (int32_t)settings->schedule.lead_days;
    const int32_t half = (expiry - effective + 1) / 2;
    return lead == 0 ? 0 : expiry - (lead < half ? lead : half);
}

cvc_result ca_rollover_date(ca_session *session, const ca_branch *cvca, cvc_date *due)
{
    const cvc_body *body = &cvca->cert.body;
    const int32_t days = body->expiry - body->effective + 1;
    int32_t lead = (days - 1) / 3;
    db_holders dvs;
    CVC_TRY(db_holder_list(session->db, cvca->authority->row.id, NULL, &dvs));
    for (const db_holder *dv = dvs.items; dv < dvs.items + dvs.count; dv++)
        lead = !dv->suspended && dv->days > lead ? dv->days : lead;
    *due = body->expiry - (lead < days / 2 ? lead : days / 2);
    return CVC_OK;
}

cvc_result ca_holder_census(ca_session *session, const ca_authority *issuer, cvc_date today,
                            ca_census *census)
{
    db_holders holders;
    CVC_TRY(db_holder_list(session->db, issuer->row.id, NULL, &holders));
    *census = (ca_census){.holders = (int64_t)holders.count};
    for (const db_holder *holder = holders.items; holder < holders.items + holders.count;
         holder++) {
        const void *mark = db_mark(session->db);
        db_certificate longest;
        CVC_TRY(db_certificate_longest(session->db, holder->id, holder->enrolment, (cvc_bytes){0},
                                       &longest));
        census->due +=
            longest.id && !holder->suspended &&
            ca_standing_of(longest.effective, longest.expiry, today) != CA_STANDING_VALID;
        db_forget(session->db, mark);
    }
    return CVC_OK;
}

typedef struct {
    ca_doctor_report report;
    void *context;
    cvc_buf detail;
    ca_failure first;
} examination;

static bool note(examination *e, const char *check, cvc_result outcome)
{
    if (e->first.outcome == CVC_OK)
        e->first = ca_failure_save(outcome);
    e->report(e->context, check, outcome,
              outcome == CVC_OK ? cvc_buf_text(&e->detail) : cvc_reason());
    cvc_buf_free(&e->detail);
    return outcome == CVC_OK;
}

static cvc_result check_secrets(const config *settings, cvc_buf *detail)
{
    const char *const paths[] = {settings->token.pin_file, settings->token.softhsm,
                                 settings->tls.key, settings->tls.ca_key,
                                 settings->database.embedded};
    for (size_t i = 0; i < CVC_COUNT(paths); i++) {
        struct stat status;
        if (paths[i] && stat(paths[i], &status) == 0 && (status.st_mode & S_IRWXO) != 0)
            return CVC_FAIL(CVC_E_CONFIG, "any user can open %s; run `chmod o=` on it", paths[i]);
    }
    cvc_buf_printf(detail, "%s", settings->path);
    return CVC_OK;
}

static cvc_result check_tls(const config *settings, cvc_buf *detail)
{
    ca_tls_summary server;
    CVC_TRY(ca_tls_check_server(settings, &server));
    if (ca_tls_check_unexpired(&server) != CVC_OK)
        return CVC_FAIL(CVC_E_EXPIRED, "%s; run `cvpki tls renew`", cvc_reason());
    cvc_buf_printf(detail, "the server's certificate is valid until %s",
                   cvc_date_format(cvc_date_from_time(server.until)).text);
    return CVC_OK;
}

static cvc_result check_database(const config *settings, const ca_hooks *hooks, ca **installation,
                                 ca_session *session, cvc_buf *detail)
{
    const ca_caller caller = ca_caller_operator();
    db_server server;
    CVC_TRY(ca_open(settings, hooks, installation));
    CVC_TRY(ca_session_open(*installation, &caller, session));
    CVC_TRY(db_schema_check(session->db));
    CVC_TRY(db_server_describe(session->db, &server));
    if (!server.durable)
        return CVC_FAIL(CVC_E_CONFIG, "PostgreSQL runs with fsync off, so a crash can lose the "
                                      "record of released certificates");
    cvc_buf_printf(detail, "PostgreSQL %s, schema version %d", server.version, db_schema_latest());
    bool too_strong = false;
    CVC_TRY(db_role_too_strong(session->db, &too_strong));
    if (too_strong)
        cvc_buf_printf(detail, "; the service's role is too strong, and can alter events and "
                               "certificates: see `cvpki migrate --help`");
    return ca_recover(session);
}

static cvc_result check_clock(ca_session *session, cvc_buf *detail)
{
    db_authorities all;
    cvc_date today = 0;
    CVC_TRY(ca_clock_check(session, ca_now()));
    CVC_TRY(db_authority_list(session->db, &all));
    for (size_t i = 0; i < all.count; i++)
        CVC_TRY_ABOUT(all.items[i].name, ca_signing_date(session, all.items[i].id, &today));
    cvc_buf_printf(detail, "%s in GMT, as in the database", cvc_date_format(ca_today()).text);
    return CVC_OK;
}

static cvc_result check_token(ca *installation, cvc_buf *detail)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(installation, &token));
    cvc_buf_printf(detail, "logged in to \"%s\" (%s)", ca_settings(installation)->token.label,
                   hsm_description(token));
    return CVC_OK;
}

/* The message cannot be taken for a certificate body or a request, which start with 7F. */
static cvc_result check_key(ca_session *session, const ca_branch *branch, cvc_buf *detail)
{
    const cvc_bytes message = cvc_bytes_of_text("cvpki doctor");
    cvc_signer signer;
    cvc_cert cert;
    CVC_BUF(signature);
    CVC_TRY(ca_branch_check_certified(branch));
    CVC_TRY(ca_key_signer(session, branch->key, &signer));
    CVC_TRY_ABOUT(branch->key->chr, cvc_signer_sign(&signer, message, &signature));
    CVC_TRY(cvc_cert_parse(branch->key->certificate, &cert));
    const cvc_key certified = cvc_key_inherit(&cert.body.key, &signer.key);
    CVC_TRY_ABOUT(branch->key->chr, cvc_key_verify(&certified, message, cvc_buf_bytes(&signature)));
    cvc_buf_printf(detail, "the key %s signs, and matches its certificate", branch->key->chr);
    return CVC_OK;
}

static cvc_result check_keys(examination *e, ca_session *session)
{
    db_authorities all;
    CVC_TRY(db_authority_list(session->db, &all));
    for (size_t i = 0; i < all.count; i++) {
        const ca_authority *authority = NULL;
        CVC_TRY(ca_authority_load(session, all.items[i].name, &authority));
        for (size_t b = 0; b < authority->branch_count; b++)
            note(e, authority->row.name, check_key(session, &authority->branches[b], &e->detail));
    }
    return CVC_OK;
}

typedef struct {
    examination *examination;
    db *db;
} inventory;

/* No failure: the key may be another program's, or that of a step which is still running. */
static cvc_result note_if_stray(void *context, cvc_bytes id, cvc_bytes label)
{
    const inventory *i = context;
    cvc_buf *detail = &i->examination->detail;
    bool known = false;
    CVC_TRY(db_token_id_known(i->db, id, &known));
    if (known)
        return CVC_OK;
    cvc_buf_printf(detail, "no record names the key with the ID %s and the label ",
                   cvc_hex_format(id).text);
    cvc_text_escape(label, detail);
    note(i->examination, "stray-key", CVC_OK);
    return CVC_OK;
}

static cvc_result check_strays(examination *e, ca_session *session)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(session->ca, &token));
    return hsm_each_key(token, note_if_stray, &(inventory){e, session->db});
}

cvc_result ca_doctor(const config *settings, const ca_hooks *hooks, ca_doctor_report report,
                     void *context)
{
    examination e = {.report = report, .context = context};
    ca *installation = NULL;
    ca_session session = {0};
    note(&e, "configuration", check_secrets(settings, &e.detail));
    note(&e, "tls", check_tls(settings, &e.detail));
    const bool database =
        note(&e, "database", check_database(settings, hooks, &installation, &session, &e.detail));
    if (database)
        note(&e, "clock", check_clock(&session, &e.detail));
    if (installation && note(&e, "token", check_token(installation, &e.detail)) && database) {
        cvc_result listed = check_keys(&e, &session);
        if (listed == CVC_OK)
            listed = check_strays(&e, &session);
        if (listed != CVC_OK)
            note(&e, "keys", listed);
    }
    ca_session_close(&session);
    ca_close(installation);
    return ca_failure_restore(&e.first);
}
