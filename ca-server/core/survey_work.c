#include "core/survey.h"

#include <inttypes.h>

#include "core/clock.h"
#include "core/queue.h"
#include "db/job.h"
#include "db/request.h"
#include "db/state.h"

enum {
    CRITICAL_FAILURES = 5,
};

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
            CA_CONCERN_JOB, cvc_buf_text(&subject), NULL, "the job has failed %d time%s: %s",
            job->failures, job->failures == 1 ? "" : "s", job->last_error));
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
                &its, CA_URGENCY_WARNING, "request-waiting", r->chr, NULL,
                "it has waited at %s since %s; see `cvpki request show %" PRId64 "`", r->authority,
                r->received_at, r->id));
    }
    CVC_TRY(db_message_list(s->session->db, true, 0, 1, &unread));
    if (unread.count > 0)
        CVC_TRY(ca_survey_report(s, CA_URGENCY_WARNING, "message-unread", unread.items[0].country,
                                 NULL, "it has sent a message; see `cvpki state messages`"));
    CVC_TRY(db_letter_failures(s->session->db, CA_CRITICAL_DAYS, &failed));
    for (const db_letter *l = failed.items; l < failed.items + failed.count; l++)
        CVC_TRY(ca_survey_report(s, CA_URGENCY_WARNING, "delivery-failed", l->name, NULL,
                                 "a message of %s was given up: %s", l->created_at, l->error));
    return CVC_OK;
}

static cvc_result check_signing(const ca_survey *s)
{
    const cvc_result held = ca_hold_check(s->session);
    CVC_TRY(held == CVC_E_ON_HOLD ? ca_survey_report(s, CA_URGENCY_CRITICAL, "on-hold", "database",
                                                     NULL, "%s", cvc_reason())
                                  : held);
    const cvc_result clock = ca_clock_check(s->session, ca_now());
    return clock == CVC_E_CLOCK ? ca_survey_report(s, CA_URGENCY_CRITICAL, "clock", "machine", NULL,
                                                   "%s", cvc_reason())
                                : clock;
}

cvc_result ca_survey_work(const ca_survey *s)
{
    CVC_TRY(ca_survey_go_on(s, "signing", check_signing(s)));
    CVC_TRY(ca_survey_go_on(s, "jobs", check_jobs(s)));
    return ca_survey_go_on(s, "exchange", check_exchange(s));
}
