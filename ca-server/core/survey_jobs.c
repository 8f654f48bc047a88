/* Background work that fails, in terms of what stands still meanwhile. */
#include "core/survey.h"

#include <inttypes.h>
#include <string.h>

#include "core/audit_seal.h"
#include "core/follow.h"
#include "core/forward.h"
#include "core/list_relay.h"
#include "core/list_signer.h"
#include "core/notify.h"
#include "core/passive.h"
#include "core/renewal.h"
#include "core/retire.h"
#include "core/state.h"

enum {
    CRITICAL_FAILURES = 5,
};

/* The name of the job's target follows `work`. */
typedef struct {
    const char *kind;
    const char *work;
    const char *effect;
} wording;

static const wording wordings[] = {
    {DB_JOB_CHUNK, "computing the list of the sector ", "new revocations do not reach it"},
    {CA_JOB_FOLLOW, "fetching the revocation list of ", "cards that it revokes still pass"},
    {CA_JOB_RENEW, "the renewal under ", "no new certificate or link arrives"},
    {CA_JOB_STATE, "fetching the certificates of the state ", "its new keys may not arrive"},
    {CA_JOB_FORWARD, "forwarding the request ", "the other state cannot answer it"},
    {CA_JOB_DELIVER, "calling ", "it gets no answers or announcements unless it asks"},
    {CA_JOB_ANNOUNCE, "announcing the lists of ", "its holders get them only when they ask"},
    {CA_JOB_PASSIVE, "fetching the master and defect lists for ", "its holders get the old ones"},
    {CA_JOB_LIST_SIGNERS, "renewing list signers", "no list is signed once a signer has expired"},
    {CA_JOB_RETIRE, "destroying retired keys", "they stay in the token"},
    {CA_JOB_NOTIFY, "calling the webhook", "nobody there is told what needs attention"},
    {CA_JOB_SEAL, "sealing the audit trail", "its newest events are not signed"},
};

static wording wording_of(const char *kind)
{
    for (size_t i = 0; i < CVC_COUNT(wordings); i++) {
        if (strcmp(wordings[i].kind, kind) == 0)
            return wordings[i];
    }
    return (wording){kind, kind, "that work is not done"};
}

/* Running the job again is no advice: it would fail again, and the server does it anyway. */
static cvc_result report(const ca_survey *all, const db_job_failure *failure)
{
    const ca_survey s = ca_survey_about(all, failure->authority);
    const db_job *job = &failure->job;
    const wording words = wording_of(job->kind);
    bool told = false; /* by the item of the DV or terminal itself */
    if (strcmp(job->kind, CA_JOB_RENEW) == 0)
        CVC_TRY(ca_renewal_awaits_person(s.session, job, &told));
    if (told)
        return CVC_OK;
    CVC_BUF(subject);
    cvc_buf_printf(&subject, "%s", job->kind);
    if (job->subject)
        cvc_buf_printf(&subject, "/%" PRId64, job->subject);
    return ca_survey_report(
        &s, job->failures < CRITICAL_FAILURES ? CA_URGENCY_WARNING : CA_URGENCY_CRITICAL,
        CA_CONCERN_JOB, cvc_buf_text(&subject), NULL,
        "%s%s has failed %d time%s, and until it works %s; the server keeps trying, so remove the "
        "cause or tell the other side's operator: %s",
        words.work, failure->target, job->failures, job->failures == 1 ? "" : "s", words.effect,
        job->last_error ? job->last_error : "none is recorded");
}

cvc_result ca_survey_jobs(const ca_survey *s)
{
    db_job_failure_list failures;
    CVC_TRY(db_job_failures(s->session->db, &failures));
    for (size_t i = 0; i < failures.count; i++)
        CVC_TRY(report(s, &failures.items[i]));
    return CVC_OK;
}
