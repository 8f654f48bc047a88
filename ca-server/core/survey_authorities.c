#include "core/survey.h"

#include "core/health.h"
#include "core/survey_renewal.h"
#include "db/peer.h"

static cvc_result hold_key(const ca_survey *s, const ca_branch *branch, const char *subject,
                           ca_keeper keeper)
{
    const db_authority *row = &branch->authority->row;
    if (!branch->key)
        return CVC_OK;
    CVC_BUF(title);
    cvc_buf_printf(&title, "the key %s and its certificate from %s", branch->key->chr,
                   branch->cert.body.car.text);
    if (branch->row.closed)
        cvc_buf_printf(&title, ", which is closed");
    return ca_survey_hold(s, &(ca_holding){.kind = row->is_cvca       ? "cvca-key"
                                                   : row->is_terminal ? "terminal-key"
                                                                      : "dv-key",
                                           .subject = subject,
                                           .title = cvc_buf_text(&title),
                                           .keeper = keeper,
                                           .ends = ca_last_second(branch->cert.body.expiry)});
}

static cvc_result check_numbers_left(const ca_branch *branch, const char **blocked)
{
    cvc_ref last;
    cvc_sequence_style style;
    cvc_sequence next;
    bool wraps = false;
    CVC_TRY(cvc_ref_parse(ca_branch_last_chr(branch), &last));
    CVC_TRY(cvc_sequence_style_parse(branch->row.sequence_style, &style));
    CVC_TRY(cvc_sequence_next(style, cvc_ref_sequence(&last), &next, &wraps));
    if (wraps)
        *blocked = "its sequence has no number left for a next key, so create a CVCA under a new "
                   "name, and give its DVs that parent with `cvpki dv add-parent`";
    return CVC_OK;
}

/* An emergency pushes a valid key out of chips, so it is named but not advised. */
static cvc_result report_cvca(const ca_survey *s, const ca_branch *branch, ca_urgency severity,
                              const char *kind, const char *situation)
{
    const char *name = branch->authority->row.name;
    const char *blocked = NULL;
    cvc_cert obstacle;
    CVC_TRY(ca_step_check_signing(s->session, &blocked));
    CVC_TRY(check_numbers_left(branch, &blocked));
    CVC_TRY(ca_rollover_obstacle(branch, s->today, &obstacle));
    if (blocked)
        return ca_survey_report(s, severity, kind, name, NULL, "%s; %s", situation, blocked);
    if (obstacle.encoded.len == 0)
        return ca_survey_report(s, severity, kind, name, CA_RUN("cvca", "rollover", name),
                                "%s; its DVs and other states need the link to its next key, which "
                                "--dry-run shows first; to make that key, run",
                                situation);
    return ca_survey_report(
        s, severity, kind, name, NULL,
        "%s; chips hold two trust points, so its next key has to wait until %s has expired on %s; "
        "if that is too late, renew its DVs and declare an emergency with --emergency, after which "
        "chips drop a key that is still valid",
        situation, obstacle.body.chr.text, cvc_date_format(obstacle.body.expiry).text);
}

/* A rollover that has to wait is nobody's concern while enough time remains after the wait. */
static cvc_result is_cvca_due(const ca_survey *s, const ca_branch *branch, bool *due)
{
    cvc_date from = 0;
    cvc_cert obstacle;
    CVC_TRY(ca_rollover_date(s->session, branch, &from));
    CVC_TRY(ca_rollover_obstacle(branch, s->today, &obstacle));
    *due = s->today >= from && (obstacle.encoded.len == 0 ||
                                branch->cert.body.expiry - obstacle.body.expiry <= CA_WARNING_DAYS);
    return CVC_OK;
}

static cvc_result check_cvca(const ca_survey *s, const ca_branch *branch)
{
    const char *name = branch->authority->row.name;
    const cvc_body *body = &branch->cert.body;
    CVC_BUF(situation);
    CVC_TRY(hold_key(s, branch, name, CA_KEEPER_OPERATOR));
    if (branch->row.closed)
        return CVC_OK;
    if (!branch->key)
        return ca_survey_report(s, CA_URGENCY_CRITICAL, "cvca-uncertified", name, NULL,
                                "%s has no root and certifies no DV, since its creation was cut "
                                "short; give the same `cvpki cvca create %s` command again",
                                name, name);
    if (s->today > body->expiry) {
        cvc_buf_printf(&situation, "%s expired on %s, so %s certifies no DV", body->chr.text,
                       cvc_date_format(body->expiry).text, name);
        return report_cvca(s, branch, CA_URGENCY_CRITICAL, "cvca-expired",
                           cvc_buf_text(&situation));
    }
    if (branch->row.used_up) {
        cvc_buf_printf(&situation,
                       "%s signs with %s, and chips that know its lost keys up to %s take a link "
                       "from that key only until it expires on %s",
                       name, body->chr.text, branch->row.used_up,
                       cvc_date_format(body->expiry).text);
        return report_cvca(s, branch, CA_URGENCY_CRITICAL, "cvca-key-lost",
                           cvc_buf_text(&situation));
    }
    bool due = false;
    CVC_TRY(is_cvca_due(s, branch, &due));
    cvc_buf_printf(&situation,
                   "%s expires on %s, in %d days, and every DV and terminal under it stops then",
                   body->chr.text, cvc_date_format(body->expiry).text, body->expiry - s->today);
    return due ? report_cvca(s, branch, ca_survey_urgency(s, body->expiry), "cvca-due",
                             cvc_buf_text(&situation))
               : CVC_OK;
}

static cvc_result hold_route(const ca_survey *s, const ca_prospect *p, const char *subject)
{
    const ca_route *route = &p->route;
    db_peer peer = {0};
    CVC_BUF(title);
    if (route->peer_id)
        CVC_TRY(db_peer_find(s->session->db, route->peer_id, &peer));
    cvc_buf_printf(&title, "the route from %s to %s, ", p->branch->authority->row.name,
                   ca_step_issuer(p).text);
    if (route->by_files)
        cvc_buf_printf(&title, "by files");
    else if (route->local_home)
        cvc_buf_printf(&title, "through the SPOC of %s", route->local_home);
    else
        cvc_buf_printf(&title, "%s %s", route->foreign ? "through its home CVCA at" : "at",
                       peer.url);
    return ca_survey_hold(s, &(ca_holding){.kind = "route",
                                           .subject = subject,
                                           .title = cvc_buf_text(&title),
                                           .keeper = CA_KEEPER_OPERATOR});
}

static cvc_result hold_request(const ca_survey *s, const ca_prospect *p, const char *subject,
                               ca_keeper keeper)
{
    const ca_branch *branch = p->branch;
    CVC_BUF(title);
    cvc_buf_printf(&title, "the request %s, whose key waits for its certificate",
                   branch->pending->chr);
    return ca_survey_hold(
        s, &(ca_holding){.kind = "request",
                         .subject = subject,
                         .title = cvc_buf_text(&title),
                         .keeper = keeper,
                         .ends = p->authenticated ? ca_last_second(branch->cert.body.expiry) : 0});
}

static cvc_result check_subordinate(const ca_survey *s, const ca_branch *branch)
{
    CVC_BUF(name);
    ca_prospect p;
    cvc_buf_printf(&name, "%s/%s", branch->row.cvca, branch->authority->row.name);
    const char *subject = cvc_buf_text(&name);
    CVC_TRY(ca_prospect_of(s->session, branch, &p));
    const ca_keeper keeper = branch->row.closed || p.route.by_files ||
                                     ca_settings(s->session->ca)->schedule.lead_days == 0
                                 ? CA_KEEPER_OPERATOR
                                 : CA_KEEPER_SERVER;
    if (branch->row.remote)
        CVC_TRY(hold_route(s, &p, subject));
    if (branch->pending)
        CVC_TRY(hold_request(s, &p, subject, keeper));
    CVC_TRY(hold_key(s, branch, subject, keeper));
    return branch->row.closed ? CVC_OK : ca_survey_renewal(s, &p, subject);
}

cvc_result ca_survey_authorities(const ca_survey *s)
{
    const ca_authorities all = s->authorities;
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        const db_authority *row = &authority->row;
        const ca_survey its = ca_survey_about(s, row->name);
        for (const ca_branch *branch = authority->branches;
             branch < authority->branches + authority->branch_count; branch++)
            CVC_TRY(ca_survey_go_on(&its, row->name,
                                    row->is_cvca ? check_cvca(&its, branch)
                                                 : check_subordinate(&its, branch)));
    }
    return CVC_OK;
}
