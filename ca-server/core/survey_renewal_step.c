/* The one thing to do next for the certificate of a DV or terminal. */
#include "core/survey_renewal.h"

#include <ctype.h>
#include <string.h>

#include "core/clock.h"
#include "core/list_health.h"
#include "core/renewal.h"
#include "support/text.h"

/* After so long, a request in a file is taken for lost or refused. */
enum {
    OVERDUE_DAYS = 10
};

typedef struct {
    const ca_prospect *p;
    const char *kind, *name, *cvca;
    cvc_ref issuer;
    bool needs_time; /* any later expiry would help */
    ca_step *step;
} adviser;

void ca_step_free(ca_step *step)
{
    cvc_buf_free(&step->text);
    cvc_buf_free(&step->file);
}

cvc_ref ca_step_issuer(const ca_prospect *prospect)
{
    return prospect->issuer_key.text[0] ? cvc_ref_holder(&prospect->issuer_key)
                                        : (cvc_ref){"its DV"};
}

#define SAY(a, ...) cvc_buf_printf(&(a)->step->text, __VA_ARGS__)

static void run(const adviser *a, ca_advice words)
{
    for (size_t i = 0; words[i]; i++)
        a->step->words[i] = words[i];
}

static void run_renew(const adviser *a, bool initial)
{
    run(a, CA_RUN(a->kind, "renew", a->name, "--parent", a->cvca, initial ? "--initial" : NULL));
}

static void run_install(const adviser *a)
{
    run(a, CA_RUN(a->kind, "install", a->name, CA_ADVICE_FILE));
}

/* A mnemonic may hold any character of Latin-1. */
static const char *request_file(const adviser *a)
{
    cvc_buf *file = &a->step->file;
    cvc_buf_printf(file, "%s-%s", a->name, a->cvca);
    for (size_t i = 0; i < file->len; i++)
        file->data[i] = isalnum(file->data[i]) || file->data[i] == '-' ? file->data[i] : '_';
    cvc_buf_printf(file, ".cvreq");
    return cvc_buf_text(file);
}

static void write_request(const adviser *a, bool initial)
{
    const bool vouched = (initial || !a->p->may_sign) &&
                         !a->p->branch->authority->row.is_terminal &&
                         strncmp(a->name, a->cvca, 2) != 0;
    SAY(a,
        "%stake the request to the operator of %s, and bring its chain back with the answer; to "
        "write the request, run",
        vouched ? "have your own state's CVCA countersign with `cvpki request countersign`, and "
                : "",
        a->issuer.text);
    run(a, CA_RUN(a->kind, "renew", a->name, "--parent", a->cvca, "-o", request_file(a),
                  initial ? "--initial" : NULL));
}

/* Whether the issuer has to change its own key before a renewal is of any use. */
static bool explain_issuer_ends(const adviser *a)
{
    const ca_prospect *p = a->p;
    const bool issuer_behind = !cvc_ref_equal(&p->issuer_reached, &p->newest);
    if (p->gains && (a->needs_time || !issuer_behind))
        return false;
    if (!p->issuer_key.text[0])
        SAY(a, "it knows no DV under %s yet; ", a->cvca);
    else if (issuer_behind)
        SAY(a, "as far as is known here, %s has no certificate from %s yet; ", a->issuer.text,
            p->newest.text);
    else
        SAY(a, "a renewal cannot help, since %s, the newest known key of %s, %s on %s; ",
            p->issuer_key.text, a->issuer.text,
            p->issuer_expiry < ca_today() ? "expired" : "expires",
            cvc_date_format(p->issuer_expiry).text);
    return true;
}

/* Nobody here sees why no answer comes. An issuer that has suspended the holder takes only an
 * initial request, and any other only a successive one, so the two forms take turns. Both are for
 * one key. */
static void chase_file(const adviser *a)
{
    const ca_prospect *p = a->p;
    SAY(a,
        "the request %s was written on %s, and if its certificate has come, `cvpki %s install` "
        "takes it; otherwise it was lost or refused%s, so ",
        p->branch->pending->chr, cvc_date_format(cvc_date_from_time(p->progress.since)).text,
        a->kind,
        p->authenticated ? " (after a suspension, only an initial request is granted)" : "");
    write_request(a, p->authenticated);
}

static void by_files(const adviser *a)
{
    const ca_prospect *p = a->p;
    const bool out = p->progress.stage == DB_REQUEST_WRITTEN;
    const bool outdated = p->misfit || p->signer_expired;
    const bool overdue = ca_today() - cvc_date_from_time(p->progress.since) >= OVERDUE_DAYS;
    if (out && !outdated && !overdue) {
        SAY(a, "the request %s was written on %s; ", p->branch->pending->chr,
            cvc_date_format(cvc_date_from_time(p->progress.since)).text);
        if (p->authenticated)
            SAY(a,
                "if %s refuses its outer signature, as after a suspension, write it again with "
                "`cvpki %s renew %s --parent %s --initial -o %s`; ",
                a->issuer.text, a->kind, a->name, a->cvca, request_file(a));
        SAY(a, "get the certificate and the chain of %s from its operator, and run",
            a->issuer.text);
        run_install(a);
    } else if (explain_issuer_ends(a)) {
        SAY(a, "ask the operator of %s for its chain with a new key, and run", a->issuer.text);
        run_install(a);
    } else if (out && !outdated) {
        chase_file(a);
    } else {
        if (out)
            SAY(a,
                "the request %s can no longer be granted, since %s; if it was granted before, "
                "`cvpki %s install` takes its certificate, now or later; otherwise ",
                p->branch->pending->chr,
                p->misfit ? "the issuer has changed its parameters"
                          : "the key that signed it has expired",
                a->kind);
        write_request(a, false);
    }
}

static cvc_result await_decision(const adviser *a)
{
    const ca_prospect *p = a->p;
    cvc_key key;
    cvc_digest fingerprint;
    CVC_TRY(cvc_key_parse(p->branch->pending->public_key, &key));
    CVC_TRY(cvc_key_fingerprint(&key, &fingerprint));
    SAY(a, "its request %s has waited %s for approval at %s; give its operator the fingerprint %s",
        p->branch->pending->chr, ca_duration_format(ca_seconds_since(p->progress.since)).text,
        a->issuer.text, cvc_hex_format(cvc_digest_bytes(&fingerprint)).text);
    return CVC_OK;
}

static cvc_result by_calls(ca_session *session, const adviser *a)
{
    const ca_prospect *p = a->p;
    const char *error = NULL;
    CVC_TRY(db_job_last_error(session->db, CA_JOB_RENEW, p->branch->row.id, &error));
    if (p->progress.stage == DB_REQUEST_WAITING) {
        CVC_TRY(await_decision(a));
    } else if (ca_prospect_is_refused(p)) {
        SAY(a,
            "its request %s was refused (%s); ask the operator of %s to remove the cause, such as "
            "a suspension; if this request can never be granted, as when its key was rejected, "
            "make way for a new one with `cvpki %s drop-request %s --parent %s`",
            p->branch->pending->chr, p->progress.detail ? p->progress.detail : "without a reason",
            a->issuer.text, a->kind, a->name, a->cvca);
    } else if (error && p->progress.stage == DB_REQUEST_WRITTEN) {
        by_files(a);
        return CVC_OK;
    } else if (error) {
        SAY(a,
            "its renewal fails (%s); remove the cause, or write the request to a file with `cvpki "
            "%s renew %s --parent %s -o %s`",
            error, a->kind, a->name, a->cvca, request_file(a));
    } else if (p->issuer_key.text[0] && explain_issuer_ends(a)) {
        SAY(a, "ask the operator of %s to %s", a->issuer.text,
            p->branch->authority->row.is_terminal ? "renew it" : "roll it over");
    } else {
        SAY(a, "run");
        run_renew(a, !p->may_sign);
        return CVC_OK;
    }
    if (ca_settings(session->ca)->schedule.lead_days == 0)
        SAY(a, "; after that, ask again with `cvpki %s renew %s --parent %s`", a->kind, a->name,
            a->cvca);
    return CVC_OK;
}

/* The rollover is advised by the CVCA's own item, and to end a suspension is a decision. */
static void under_own_cvca(const adviser *a, ca_restraint restraint)
{
    if (restraint == CA_RESTRAINT_SUSPENDED) {
        SAY(a,
            "it is suspended at %s and is not renewed; an operator of %s can end that with `cvpki "
            "holder resume %s --issuer %s`",
            a->cvca, a->cvca, a->name, a->cvca);
    } else if (explain_issuer_ends(a)) {
        SAY(a, "an operator of %s has to roll it over first", a->cvca);
    } else {
        SAY(a, "%s",
            restraint == CA_RESTRAINT_APPROVAL
                ? "its next certificate is an initial one, which the server does not "
                  "issue by itself; to approve it, run"
                : "run");
        run_renew(a, false);
    }
}

/* A suspension that this installation has made itself needs no refusal to be known. */
static cvc_result elsewhere(ca_session *session, const adviser *a)
{
    const cvc_result allowed = ca_branch_check_may_ask(session, a->p->branch);
    if (allowed != CVC_OK && cvc_result_class(allowed) != CVC_CLASS_POLICY)
        return allowed;
    if (allowed != CVC_OK)
        SAY(a, "it may not ask %s until an operator here ends the suspension (%s)", a->cvca,
            cvc_reason());
    else if (a->p->route.by_files)
        by_files(a);
    else
        return by_calls(session, a);
    return CVC_OK;
}

cvc_result ca_step_check_signing(ca_session *session, const char **text)
{
    cvc_result result = ca_hold_check(session);
    if (result == CVC_OK)
        result = ca_clock_check(session, ca_now());
    *text = result == CVC_E_ON_HOLD ? "no key can be made until the installation's hold has ended"
            : result == CVC_E_CLOCK ? "no key can be made until the clock is right"
                                    : NULL;
    return *text ? CVC_OK : result;
}

cvc_result ca_step_find(ca_session *session, const ca_prospect *prospect, ca_restraint restraint,
                        ca_step *step)
{
    const ca_branch *branch = prospect->branch;
    const db_authority *row = &branch->authority->row;
    const adviser a = {
        .p = prospect,
        .kind = db_authority_kind(row),
        .name = row->name,
        .cvca = branch->row.cvca,
        .issuer = ca_step_issuer(prospect),
        .needs_time = !branch->key || ca_prospect_is_late(ca_settings(session->ca), prospect),
        .step = step,
    };
    const char *blocked = NULL;
    CVC_TRY(ca_step_check_signing(session, &blocked));
    if (blocked)
        SAY(&a, "%s", blocked);
    else if (prospect->put_off && restraint != CA_RESTRAINT_SUSPENDED)
        SAY(&a, "a renewal now would stop terminals, so it waits until they are ready for the new "
                "key; see the items description-hash and dv-unverifiable");
    else if (!branch->row.remote)
        under_own_cvca(&a, restraint);
    else
        CVC_TRY(elsewhere(session, &a));
    CVC_TRY(cvc_buf_check(&step->file));
    return cvc_buf_check(&step->text);
}
