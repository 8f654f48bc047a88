/* What keeps the whole installation from signing, and what waits for one of its operators. */
#include "core/survey.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "core/clock.h"
#include "core/queue.h"
#include "core/withdrawal.h"
#include "db/operator.h"
#include "db/request.h"
#include "db/state.h"

typedef struct {
    char text[24];
} number;

static number number_format(int64_t id)
{
    number n;
    snprintf(n.text, sizeof n.text, "%" PRId64, id);
    return n;
}

/* Only an operator knows what was lost, or whether the clock is right. So no command is given. */
static cvc_result check_signing(const ca_survey *s)
{
    const cvc_result held = ca_hold_check(s->session);
    CVC_TRY(held == CVC_E_ON_HOLD ? ca_survey_report(s, CA_URGENCY_CRITICAL, "on-hold", "database",
                                                     NULL, "nothing is signed: %s", cvc_reason())
                                  : held);
    const cvc_result clock = ca_clock_check(s->session, ca_now());
    return clock == CVC_E_CLOCK ? ca_survey_report(s, CA_URGENCY_CRITICAL, "clock", "machine", NULL,
                                                   "%s", cvc_reason())
                                : clock;
}

/* A request that a suspension holds back is nobody's concern until the suspension ends. */
static cvc_result check_request(const ca_survey *all, const db_request *r)
{
    const ca_survey s = ca_survey_about(all, r->authority);
    const number id = number_format(r->id);
    const cvc_result allowed = ca_request_check_authority(s.session, r);
    if (allowed == CVC_E_NOT_AUTHORIZED || allowed == CVC_E_POLICY)
        return ca_survey_report(
            &s, CA_URGENCY_WARNING, "request-waiting", r->chr, NULL,
            "the request for %s waits at %s and cannot be approved: %s; if that "
            "is as you meant it, end its wait with `cvpki request reject %s "
            "--reason TEXT`",
            r->chr, r->authority, cvc_reason(), id.text);
    if (allowed != CVC_OK)
        return allowed == CVC_E_HOLDER_INACTIVE ? CVC_OK : allowed;
    return ca_survey_report(
        &s, CA_URGENCY_WARNING, "request-waiting", r->chr, CA_RUN("request", "show", id.text),
        "the request for %s has waited at %s since %s, and gets no certificate until an operator "
        "approves it; ask its sender for the fingerprint, compare the two, and then approve or "
        "reject it; to see the fingerprint, run",
        r->chr, r->authority, r->received_at);
}

static cvc_result check_requests(const ca_survey *s)
{
    db_requests open;
    CVC_TRY(db_request_search(s->session->db, &(db_request_filter){.open = true}, &open));
    for (const db_request *r = open.items; r < open.items + open.count; r++) {
        if (ca_request_is(r, "waiting"))
            CVC_TRY(ca_survey_go_on(s, r->chr, check_request(s, r)));
    }
    return CVC_OK;
}

/* The webhook hears of an approval too, since its kind differs from the proposal's. */
static cvc_result check_proposals(const ca_survey *s)
{
    db_proposals open;
    CVC_TRY(db_proposal_list(s->session->db, true, 0, 0, &open));
    for (const db_proposal *p = open.items; p < open.items + open.count; p++) {
        const ca_survey its = ca_survey_about(s, p->authority);
        const number id = number_format(p->id);
        if (strcmp(p->stage, "approved") == 0)
            CVC_TRY(ca_survey_report(
                &its, CA_URGENCY_WARNING, "proposal-approved", id.text, NULL,
                "%s has approved proposal %s, and it lapses at %s unless %s gives the same command "
                "again: %s",
                p->approver, id.text, p->lapses_at, p->proposer, p->content));
        else
            CVC_TRY(ca_survey_report(
                &its, CA_URGENCY_WARNING, "proposal-waiting", id.text, CA_RUN("proposal", "list"),
                "%s has proposed an act of the kind %s, which lapses at %s unless another operator "
                "approves it with `cvpki proposal approve %s`; to read it first, run",
                p->proposer, p->action, p->lapses_at, id.text));
    }
    return CVC_OK;
}

static cvc_result check_messages(const ca_survey *s)
{
    db_messages unread;
    db_state state;
    CVC_TRY(db_message_list(s->session->db, true, 0, 1, &unread));
    if (unread.count == 0)
        return CVC_OK;
    CVC_TRY(db_state_find(s->session->db, 0, unread.items[0].country, &state));
    const ca_survey its = ca_survey_about(s, state.cvca);
    return ca_survey_report(&its, CA_URGENCY_WARNING, "message-unread", state.country,
                            CA_RUN("state", "messages"),
                            "the state %s sent a message at %s, which may announce an outage or an "
                            "incident; to read it, run",
                            state.country, unread.items[0].received_at);
}

static cvc_result check_deliveries(const ca_survey *s)
{
    db_letters failed;
    CVC_TRY(db_letter_failures(s->session->db, CA_CRITICAL_DAYS, &failed));
    for (const db_letter *l = failed.items; l < failed.items + failed.count; l++) {
        const ca_survey its = ca_survey_about(s, l->authority);
        CVC_TRY(ca_survey_report(&its, CA_URGENCY_WARNING, "delivery-failed", l->name,
                                 CA_RUN("outbox", "list"),
                                 "%s did not get a message of %s, which is not sent again (%s); "
                                 "tell its operator what it has missed, which you see with",
                                 l->name, l->created_at, l->error));
    }
    return CVC_OK;
}

cvc_result ca_survey_work(const ca_survey *s)
{
    CVC_TRY(ca_survey_go_on(s, "signing", check_signing(s)));
    CVC_TRY(check_requests(s));
    CVC_TRY(check_proposals(s));
    CVC_TRY(check_messages(s));
    return check_deliveries(s);
}
