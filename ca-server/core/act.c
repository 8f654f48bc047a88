#include "core/act.h"

#include <stdio.h>

#include "core/access.h"
#include "core/gauges.h"
#include "support/text.h"

cvc_result ca_act_begin(ca_act *act, ca_session *session, const char *action, const char *authority,
                        const char *subject)
{
    *act = (ca_act){session, session->db, action, authority ? authority : "", subject, {0}};
    CVC_TRY(db_begin(session->db));
    const cvc_result allowed = ca_access_check(&session->caller, action, authority);
    return allowed == CVC_OK ? allowed : ca_act_end(act, allowed);
}

cvc_result ca_act_at(ca_act *act, const char *authority)
{
    act->authority = authority;
    return ca_access_check(&act->session->caller, act->action, authority);
}

static size_t add_clause(ca_act *act, const char *format, va_list arguments) CVC_PRINTF(2, 0);
static size_t add_clause(ca_act *act, const char *format, va_list arguments)
{
    if (act->detail.len > 0)
        cvc_buf_printf(&act->detail, "; ");
    const size_t start = act->detail.len;
    cvc_buf_vprintf(&act->detail, format, arguments);
    return start;
}

void ca_act_note(ca_act *act, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_clause(act, format, arguments);
    va_end(arguments);
}

void ca_act_warn(ca_act *act, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t start = add_clause(act, format, arguments);
    va_end(arguments);
    ca_warn(act->session, "%s", cvc_buf_text(&act->detail) + start);
}

cvc_result ca_audit(ca_session *session, db_event event)
{
    /* Whatever a caller sent, the trail holds printable UTF-8. */
    const char **texts[] = {&event.authority, &event.subject, &event.detail};
    for (size_t i = 0; i < CVC_COUNT(texts); i++) {
        CVC_BUF(escaped);
        cvc_text_escape(cvc_bytes_of_text(*texts[i]), &escaped);
        CVC_TRY(ca_keep_text(session, &escaped, texts[i]));
    }
    event.actor = session->caller.name;
    event.request_id = session->caller.request_id;
    return db_event_insert(session->db, &event);
}

static cvc_result record(const ca_act *act, cvc_result outcome, const char *detail)
{
    if (outcome != CVC_OK)
        CVC_TRY(db_undo(act->db));
    CVC_TRY(ca_audit(act->session, (db_event){.action = act->action,
                                              .authority = act->authority,
                                              .subject = act->subject,
                                              .outcome = cvc_result_name(outcome),
                                              .detail = detail}));
    return db_commit(act->db);
}

cvc_result ca_act_end(ca_act *act, cvc_result outcome)
{
    const ca_failure failure = ca_failure_save(outcome);
    const cvc_result recorded =
        record(act, outcome, outcome == CVC_OK ? cvc_buf_text(&act->detail) : failure.reason);
    cvc_buf_free(&act->detail);
    ca_outcome_count(recorded == CVC_OK ? outcome : recorded);
    return recorded == CVC_OK || outcome == CVC_E_DATABASE ? ca_failure_restore(&failure)
                                                           : recorded;
}

cvc_result ca_refuse(ca_session *session, const char *action, const char *authority,
                     cvc_result outcome)
{
    ca_act act = {session, session->db, action, authority, "", {0}};
    return ca_act_end(&act, outcome);
}

cvc_result ca_allow(ca_session *session, const char *action, const char *authority)
{
    const cvc_result allowed = ca_access_check(&session->caller, action, authority);
    return allowed == CVC_OK ? allowed : ca_refuse(session, action, authority, allowed);
}

ca_failure ca_failure_save(cvc_result outcome)
{
    ca_failure failure = {.outcome = outcome};
    if (outcome != CVC_OK)
        snprintf(failure.reason, sizeof failure.reason, "%s", cvc_reason());
    return failure;
}

cvc_result ca_failure_restore(const ca_failure *failure)
{
    return failure->outcome == CVC_OK ? CVC_OK : CVC_FAIL(failure->outcome, "%s", failure->reason);
}
