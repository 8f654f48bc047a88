/* Operators and their proposals. A record that was not found has the ID 0. */
#ifndef DB_OPERATOR_H
#define DB_OPERATOR_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *name;
    const char *role;
    const char *authorities; /* with a line break between them; "" for all */
    const char *account;     /* may be NULL */
    cvc_bytes certificate;
    bool removed;
    cvc_bytes successor; /* takes the place of `certificate` when it is first used; may be empty */
} db_operator;

typedef struct {
    const db_operator *items;
    size_t count;
} db_operators;

/* By name, removed ones too. */
CVC_CHECKED cvc_result db_operator_list(db *connection, db_operators *operators);

/* Inserts, or updates the operator of this name. */
CVC_CHECKED cvc_result db_operator_save(db *connection, const db_operator *person);

/* With `lock`, it puts changes to operators in a line until the end of the transaction. */
CVC_CHECKED cvc_result db_two_person(db *connection, bool lock, bool *on);
CVC_CHECKED cvc_result db_two_person_set(db *connection, bool on);

CVC_CHECKED cvc_result db_form_secret(db *connection, cvc_bytes *secret);

typedef struct {
    int64_t id;
    const char *action;
    const char *authority;
    const char *content;
    const char *form;
    int64_t proposer_id, approver_id;
    const char *proposer, *approver;
    const char *stage; /* "lapsed" too */
    const char *proposed_at, *lapses_at;
    const char *reason; /* why it was rejected; may be NULL */
} db_proposal;

typedef struct {
    const db_proposal *items;
    size_t count;
} db_proposals;

/* The newest first. `open` ones are proposed or approved, and have not lapsed. */
CVC_CHECKED cvc_result db_proposal_list(db *connection, bool open, int64_t before_id, int64_t limit,
                                        db_proposals *proposals);

/* Both lock it. The second finds the open one with the action, authority, content and proposer of
 * `like`. */
CVC_CHECKED cvc_result db_proposal_find(db *connection, int64_t id, db_proposal *proposal);
CVC_CHECKED cvc_result db_proposal_match(db *connection, const db_proposal *like,
                                         db_proposal *proposal);
CVC_CHECKED cvc_result db_proposal_insert(db *connection, db_proposal *proposal, int64_t hours);

/* An approver of 0 stays as it is. */
CVC_CHECKED cvc_result db_proposal_advance(db *connection, int64_t id, const char *stage,
                                           int64_t approver_id);

#endif
