#include "core/survey_trust.h"

#include <string.h>

#include "core/clock.h"
#include "core/spoc_tls.h"
#include "core/state.h"
#include "db/job.h"
#include "db/trust.h"

enum {
    DAY = 86400,
    CRL_WARNING_DAYS = 14,
    CRL_FRESHLY_CHECKED = 2 * 3600,

    /* A CRL that was last asked for this long before the state's others is named by no certificate
     * that is in use. */
    CRL_IN_USE = DAY,
};

cvc_result ca_survey_can_fetch(const ca_survey *s, const char *country, bool *can)
{
    db_state state;
    db_job_failure_list failures = {0};
    CVC_TRY(db_state_find(s->session->db, 0, country, &state));
    *can = state.peer_id && !state.suspended;
    if (*can)
        CVC_TRY(db_job_failures(s->session->db, &failures));
    for (size_t i = 0; i < failures.count; i++) {
        const db_job *job = &failures.items[i].job;
        *can = *can && !(strcmp(job->kind, CA_JOB_STATE) == 0 && job->subject == state.id);
    }
    return CVC_OK;
}

/* Nothing is exchanged with a suspended state, so nothing of it can stop. */
static cvc_result watch(const ca_survey *s, const db_state *state, const ca_holding *holding,
                        const ca_ending *ending)
{
    return state->suspended ? ca_survey_hold(s, holding) : ca_survey_watch(s, holding, ending);
}

static cvc_result check_anchors(const ca_survey *s, const db_state *state, const db_peer *spoc)
{
    CVC_BUF(title);
    cvc_buf_printf(&title, "the last CA certificate of the SPOC of %s", state->country);
    ca_holding holding = {.kind = "state-ca",
                          .subject = state->country,
                          .title = cvc_buf_text(&title),
                          .keeper = CA_KEEPER_OWNER,
                          .certificates = spoc->ca};
    CVC_TRY(ca_anchors_end(spoc->ca, &holding.ends));
    return watch(
        s, state, &holding,
        &(ca_ending){
            CA_FOREIGN_WARNING_DAYS, "no request or certificate passes to or from that state",
            "ask its operator for the next CA certificate, and add it beside this one with",
            CA_RUN("state", "update", state->country, "--add-ca", CA_ADVICE_FILE)});
}

static cvc_result check_identity(const ca_survey *s, const db_state *state, const db_peer *spoc)
{
    CVC_BUF(title);
    if (spoc->certificate.len == 0)
        return CVC_OK;
    cvc_buf_printf(&title, "the TLS certificate that we show the SPOC of %s", state->country);
    ca_holding holding = {.kind = "state-credentials",
                          .subject = state->country,
                          .title = cvc_buf_text(&title),
                          .keeper = CA_KEEPER_OPERATOR,
                          .certificates = spoc->certificate};
    CVC_TRY(ca_chain_end(spoc->certificate, &holding.ends));
    return watch(
        s, state, &holding,
        &(ca_ending){CA_WARNING_DAYS, "that state refuses our calls",
                     "get a folder with a new client.pem and client.key from your SPOC CA, and run",
                     CA_RUN("state", "update", state->country, "--credentials", CA_ADVICE_FILE)});
}

/* A CA issues its next CRL late in the life of the last, so only the last sixth counts as late. */
static cvc_result judge_crl(const ca_survey *s, const db_state *state, const db_crl *row,
                            const ca_spoc_crl *crl, bool latest, const char *subject)
{
    const int64_t sixth = (crl->next_update - crl->issued) / 6;
    const int64_t lead =
        sixth < (int64_t)CRL_WARNING_DAYS * DAY ? sixth : (int64_t)CRL_WARNING_DAYS * DAY;
    const bool late = crl->next_update - ca_now() < lead;
    const cvc_date last_day = cvc_date_from_time(crl->next_update);
    const ca_urgency urgency = late ? ca_survey_urgency(s, last_day) : CA_URGENCY_WARNING;
    CVC_BUF(effect);
    if (crl->next_update > ca_now())
        cvc_buf_printf(&effect, "the one on hand ends on %s, and then that SPOC is refused",
                       cvc_date_format(last_day).text);
    else
        cvc_buf_printf(&effect, "no current one is on hand, so that SPOC is refused");

    if (row->failure && (late || row->seconds_failing >= DAY))
        return ca_survey_report(
            s, urgency, "state-crl", subject, NULL,
            "the CRL of the SPOC CA of %s cannot be had from %s (%s); %s; check "
            "the way to that address, or tell the operator of %s",
            state->country, row->url, row->failure, cvc_buf_text(&effect), state->country);
    const bool checked = row->seconds_unchecked < CRL_FRESHLY_CHECKED;
    if (late && checked)
        return ca_survey_report(s, urgency, "state-crl", subject, NULL,
                                "the SPOC CA of %s has published no new CRL at %s; %s; ask the "
                                "operator of %s to publish one",
                                state->country, row->url, cvc_buf_text(&effect), state->country);

    /* A CRL is fetched when it is needed, and only the latest is known to be needed by a fetch. */
    bool can_fetch = false;
    if (late && latest)
        CVC_TRY(ca_survey_can_fetch(s, state->country, &can_fetch));
    if (!can_fetch)
        return CVC_OK;
    return ca_survey_report(s, CA_URGENCY_WARNING, "state-crl", subject,
                            CA_RUN("state", "fetch", state->country),
                            "the CRL of the SPOC CA of %s that is on hand lasts until %s, and that "
                            "SPOC is refused unless %s has a newer one; to find out, run",
                            state->country, cvc_date_format(last_day).text, row->url);
}

static cvc_result check_crls(const ca_survey *s, const db_state *state, const db_peer *spoc,
                             const db_crls *crls)
{
    const db_crl *latest = NULL;
    for (const db_crl *row = crls->items; row < crls->items + crls->count; row++) {
        ca_spoc_crl crl;
        CVC_BUF(der);
        CVC_BUF(subject);
        CVC_BUF(title);
        if (row->country && strcmp(row->country, state->country) != 0)
            continue;
        CVC_TRY(ca_spoc_read_crl(row->encoded, spoc->ca, &crl, &der));
        if (der.len == 0 && !row->failure)
            continue;
        latest = latest ? latest : row;
        const bool in_use = row->seconds_unchecked - latest->seconds_unchecked < CRL_IN_USE;
        if (!in_use && crl.next_update < ca_now())
            continue;
        cvc_buf_printf(&subject, "%s/%s", state->country, row->url);
        cvc_buf_printf(&title, "the CRL of the SPOC CA of %s", state->country);
        CVC_TRY(ca_survey_hold(s, &(ca_holding){.kind = "state-crl",
                                                .subject = cvc_buf_text(&subject),
                                                .title = cvc_buf_text(&title),
                                                .keeper = CA_KEEPER_SERVER,
                                                .ends = crl.next_update,
                                                .certificates = cvc_buf_bytes(&der)}));
        if (in_use && !state->suspended)
            CVC_TRY(judge_crl(s, state, row, &crl, row == latest, cvc_buf_text(&subject)));
    }
    return CVC_OK;
}

/* Once a CVCA of the state is trusted, the end of its newest key says when the next file is due. */
static cvc_result check_by_files(const ca_survey *s, const db_state *state)
{
    db_blobs names;
    bool needed = state->rights && !state->suspended;
    CVC_TRY(db_cvca_list_remote(s->session->db, &names));
    for (size_t i = 0; i < names.count; i++)
        needed = needed && strncmp((const char *)names.items[i].data, state->country, 2) != 0;
    if (!needed)
        return CVC_OK;
    return ca_survey_report(
        s, CA_URGENCY_WARNING, "state-route", state->country, NULL,
        "no CVCA of %s is trusted and it has no SPOC address to fetch one from, so its new DVs are "
        "refused; ask its operator for the root and its SHA-256, and run `cvpki trust add FILE "
        "--fingerprint HEX`",
        state->country);
}

/* A route that fails shows as a failing job. */
static cvc_result check_state(const ca_survey *s, const db_state *state, const db_crls *crls)
{
    db_peer spoc;
    CVC_BUF(title);
    CVC_TRY(db_peer_find(s->session->db, state->peer_id, &spoc));
    cvc_buf_printf(&title, "the route to the state %s, %s%s", state->country,
                   spoc.id ? "at " : "by files", spoc.id ? spoc.url : "");
    CVC_TRY(ca_survey_hold(s, &(ca_holding){.kind = "state-route",
                                            .subject = state->country,
                                            .title = cvc_buf_text(&title),
                                            .keeper = CA_KEEPER_OPERATOR}));
    if (!spoc.id)
        return check_by_files(s, state);
    CVC_TRY(check_anchors(s, state, &spoc));
    CVC_TRY(check_identity(s, state, &spoc));
    return check_crls(s, state, &spoc, crls);
}

cvc_result ca_survey_states(const ca_survey *s)
{
    db_states states;
    db_crls crls = {0};
    CVC_TRY(db_state_list(s->session->db, &states));
    if (states.count > 0)
        CVC_TRY(db_crl_list(s->session->db, &crls));
    for (const db_state *state = states.items; state < states.items + states.count; state++) {
        const ca_survey its = ca_survey_about(s, state->cvca);
        CVC_TRY(ca_survey_go_on(&its, state->country, check_state(&its, state, &crls)));
    }
    return CVC_OK;
}
