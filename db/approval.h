/* Taking back approvals that were given and not yet used. */
#ifndef DB_APPROVAL_H
#define DB_APPROVAL_H

#include "db/db.h"

/* Names the holder, state or other subject of a proposal's act. */
CVC_CHECKED cvc_result db_proposal_set_subject(db *connection, int64_t id, const char *subject);

/* Sets `done` unless the proposal was over already, or is about another subject than one given. */
CVC_CHECKED cvc_result db_proposal_reject(db *connection, int64_t id, const char *subject,
                                          const char *reason, bool *done);

typedef struct {
    const char *issuer, *holder;
} db_approval;

typedef struct {
    const db_approval *items;
    size_t count;
} db_approvals;

/* Ends each approval in advance that has led to no certificate yet, and lists those. */
CVC_CHECKED cvc_result db_approvals_withdraw(db *connection, db_approvals *withdrawn);

#endif
