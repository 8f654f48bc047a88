/* What the webhook has been told. */
#ifndef DB_ATTENTION_H
#define DB_ATTENTION_H

#include "db/db.h"

typedef struct {
    const char *kind;
    const char *subject;
    int severity;
    bool recent; /* sent within a day; only read */
} db_notice;

typedef struct {
    const db_notice *items;
    size_t count;
} db_notices;

CVC_CHECKED cvc_result db_notice_list(db *connection, db_notices *notices);

/* Unless `sent`, the time of an existing notice stays. */
CVC_CHECKED cvc_result db_notice_save(db *connection, const db_notice *notice, bool sent);
CVC_CHECKED cvc_result db_notice_remove(db *connection, const db_notice *notice);

#endif
