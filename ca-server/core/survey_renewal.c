/* What stops, and when, if a DV or terminal gets no next certificate. */
#include "core/survey_renewal.h"

#include "core/clock.h"

enum {
    CALLBACK_SECONDS = 3600, /* that an answer may take when no person is needed for it */
};

static const char *victims(const ca_branch *branch)
{
    return branch->authority->row.is_terminal ? "its readers" : "its terminals";
}

static void describe_end(const ca_survey *s, const ca_branch *branch, cvc_buf *text)
{
    const cvc_body *own = &branch->cert.body;
    const bool over = s->today > own->expiry;
    cvc_buf_printf(text, "%s %s on %s%s %s %s the chips of %s", own->chr.text,
                   over ? "expired" : "expires", cvc_date_format(own->expiry).text,
                   over ? ", so" : ", and without a successor", victims(branch),
                   over ? "cannot read" : "then cannot read", branch->row.cvca);
}

/* Whether an operator has to take the request's fate up with the issuer, due or not. */
static bool is_held_up(const ca_prospect *p)
{
    return !p->route.by_files &&
           (ca_prospect_is_refused(p) ||
            (p->progress.stage == DB_REQUEST_WAITING &&
             (!p->authenticated || ca_now() - p->progress.since > CALLBACK_SECONDS)));
}

static const char *kind_of(const ca_survey *s, const ca_prospect *p, ca_restraint restraint)
{
    const ca_branch *branch = p->branch;
    if (!branch->key)
        return "dv-uncertified";
    if (s->today > branch->cert.body.expiry)
        return "dv-expired";
    const bool late = ca_prospect_is_late(ca_settings(s->session->ca), p);
    const bool behind = !cvc_ref_equal(&p->reached, &p->newest);
    if (restraint == CA_RESTRAINT_SUSPENDED)
        return late || behind ? "dv-suspended" : NULL;
    if (restraint == CA_RESTRAINT_APPROVAL && p->gains)
        return "dv-needs-approval";
    return late ? "dv-due" : behind ? "dv-behind" : is_held_up(p) ? "request-pending" : NULL;
}

static ca_urgency describe(const ca_survey *s, const ca_prospect *p, cvc_buf *text)
{
    const ca_branch *branch = p->branch;
    const cvc_body *own = &branch->cert.body;
    if (!branch->key) {
        cvc_buf_printf(text, "%s has no certificate under %s yet, so %s cannot read those chips",
                       branch->authority->row.name, branch->row.cvca, victims(branch));
        return CA_URGENCY_CRITICAL;
    }
    if (s->today <= own->expiry && !cvc_ref_equal(&p->reached, &p->newest))
        cvc_buf_printf(text,
                       "chips that hold only %s refuse %s, whose chain goes no further than %s; ",
                       p->newest.text, branch->authority->row.name, p->reached.text);
    describe_end(s, branch, text);
    return ca_survey_urgency(s, own->expiry);
}

/* Its successor could be asked for only when it can no longer sign the request. */
static bool lasts_one_day(const ca_survey *s, const ca_prospect *p)
{
    const cvc_body *own = &p->branch->cert.body;
    return p->branch->key && own->effective == s->today && own->expiry == s->today && p->gains;
}

static cvc_result report_one_day(const ca_survey *s, const ca_prospect *p, const char *subject)
{
    const ca_branch *branch = p->branch;
    const char *name = branch->authority->row.name;
    const cvc_ref issuer = ca_step_issuer(p);
    return ca_survey_report(
        s, CA_URGENCY_CRITICAL, "validity-short", subject, NULL,
        "%s is valid for one day only, so no successor can overlap it: at midnight GMT %s stop, "
        "and "
        "its next request needs approval; ask the operator of %s to allow more days, as with "
        "`cvpki holder update %s --issuer %s --days 14`, and then run `cvpki %s renew %s --parent "
        "%s` today",
        branch->key->chr, victims(branch), issuer.text, name, issuer.text,
        db_authority_kind(&branch->authority->row), name, branch->row.cvca);
}

cvc_result ca_survey_renewal(const ca_survey *s, const ca_prospect *prospect, const char *subject)
{
    CVC_BUF(text);
    CA_STEP(step);
    ca_restraint restraint;
    if (lasts_one_day(s, prospect))
        return report_one_day(s, prospect, subject);
    CVC_TRY(ca_branch_restraint(s->session, prospect->branch, &restraint));
    const char *kind = kind_of(s, prospect, restraint);
    if (!kind)
        return CVC_OK;
    const ca_urgency severity = describe(s, prospect, &text);
    CVC_TRY(cvc_buf_check(&text));
    CVC_TRY(ca_step_find(s->session, prospect, restraint, &step));
    return ca_survey_report(s, severity, kind, subject, step.words[0] ? step.words : NULL, "%s; %s",
                            cvc_buf_text(&text), cvc_buf_text(&step.text));
}
