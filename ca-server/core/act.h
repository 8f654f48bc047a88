/* An act is one decision: a transaction, and the audit event that is committed with it.
 *
 *     ca_act act;
 *     CVC_TRY(ca_act_begin(&act, session, "holder.add", issuer, name));
 *     return ca_act_end(&act, add(&act, ...));
 *
 * The work in between may commit and begin again, to call the token without holding a lock. */
#ifndef CORE_ACT_H
#define CORE_ACT_H

#include "core/ca.h"
#include "db/audit.h"

typedef struct {
    ca_session *session;
    db *db;
    const char *action;
    const char *authority;
    const char *subject;
    cvc_buf detail;
} ca_act;

/* Refuses, on the record, an operator who may not do this. The authority is "" for the whole
 * installation, or NULL if ca_act_at() names it before anything is changed. */
CVC_CHECKED cvc_result ca_act_begin(ca_act *act, ca_session *session, const char *action,
                                    const char *authority, const char *subject);

CVC_CHECKED cvc_result ca_act_at(ca_act *act, const char *authority);

/* Adds a clause to the event's detail. */
void ca_act_note(ca_act *act, const char *format, ...) CVC_PRINTF(2, 3);

/* A note that the operator sees too. */
void ca_act_warn(ca_act *act, const char *format, ...) CVC_PRINTF(2, 3);

/* On success, commits the work with its event. On failure, takes back what is not committed and
 * records the refusal. Returns `outcome` with its reason, unless the event cannot be written. */
CVC_CHECKED cvc_result ca_act_end(ca_act *act, cvc_result outcome);

/* The check of ca_act_begin(), for work that starts outside an act, as by calling a peer. */
CVC_CHECKED cvc_result ca_allow(ca_session *session, const char *action, const char *authority);

/* Records a refusal that a front end came to before any act began, and returns it. */
CVC_CHECKED cvc_result ca_refuse(ca_session *session, const char *action, const char *authority,
                                 cvc_result outcome);

/* Writes a further event in the open transaction; actor and request ID are the caller's. */
CVC_CHECKED cvc_result ca_audit(ca_session *session, db_event event);

/* The reason of a failure, kept aside while other calls tidy up. */
typedef struct {
    cvc_result outcome;
    char reason[CVC_REASON_SIZE];
} ca_failure;

ca_failure ca_failure_save(cvc_result outcome);
CVC_CHECKED cvc_result ca_failure_restore(const ca_failure *failure);

#endif
