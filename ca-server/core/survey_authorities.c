#include "core/survey.h"

#include "core/health.h"
#include "core/trust.h"

static cvc_result check_cvca(const ca_survey *s, const ca_branch *branch, const char *subject)
{
    const cvc_body *body = &branch->cert.body;
    if (!branch->key)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "cvca-uncertified", subject, NULL,
                                "%s has no root; run `cvpki cvca create %s` again", subject,
                                subject);
    if (s->today > body->expiry)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, "cvca-expired", subject, NULL,
            "%s expired on %s, and certifies no DV until `cvpki cvca rollover %s`", body->chr.text,
            cvc_date_format(body->expiry).text, subject);
    if (branch->row.used_up)
        return ca_survey_report(
            s, CA_URGENCY_CRITICAL, "cvca-key-lost", subject, NULL,
            "it signs with %s, and chips may know lost keys up to %s; see `cvpki cvca "
            "rollover %s --dry-run`",
            body->chr.text, branch->row.used_up, subject);
    cvc_date due = 0;
    CVC_TRY(ca_rollover_date(s->session, branch, &due));
    if (s->today < due)
        return CVC_OK;
    return ca_survey_report(
        s, ca_survey_urgency(s, body->expiry), "cvca-due", subject, NULL,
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
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-uncertified", subject, NULL,
                                "%s has no certificate from %s yet", name, branch->row.cvca);
    if (s->today > body->expiry)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "dv-expired", subject, NULL,
                                "%s expired on %s, and signs nothing until `cvpki %s renew %s`",
                                body->chr.text, cvc_date_format(body->expiry).text, kind, name);
    const cvc_date renewal =
        ca_renewal_date(ca_settings(s->session->ca), body->effective, body->expiry);
    if (renewal ? s->today <= renewal : ca_branch_standing(branch, s->today) == CA_STANDING_VALID)
        return CVC_OK;
    return ca_survey_report(s, ca_survey_urgency(s, body->expiry), "dv-due", subject, NULL,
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
        s, CA_URGENCY_WARNING, "dv-behind", subject, NULL,
        "%s is signed by %s, so chips that hold only %s refuse it; see `cvpki dv renew %s`",
        body->chr.text, body->car.text, newest.body.chr.text, branch->authority->row.name);
}

static cvc_result check_branch(const ca_survey *s, const ca_branch *branch)
{
    const db_authority *row = &branch->authority->row;
    if (row->is_cvca)
        return check_cvca(s, branch, row->name);
    CVC_BUF(subject);
    cvc_buf_printf(&subject, "%s/%s", branch->row.cvca, row->name);
    CVC_TRY(check_dv_dates(s, branch, cvc_buf_text(&subject)));
    return check_dv_issuer(s, branch, cvc_buf_text(&subject));
}

cvc_result ca_survey_authorities(const ca_survey *s)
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
