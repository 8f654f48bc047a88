/* The audit trail. */
#ifndef DB_AUDIT_H
#define DB_AUDIT_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *at; /* ISO 8601, in GMT; set by the database */
    const char *actor;
    const char *action;
    const char *authority;
    const char *subject;
    const char *outcome;
    const char *detail;
    const char *request_id; /* "" or NULL for none */
} db_event;

typedef struct {
    const db_event *items;
    size_t count;
} db_events;

CVC_CHECKED cvc_result db_event_insert(db *connection, const db_event *event);

/* The newest first. An authority of NULL and an ID of 0 match any. */
CVC_CHECKED cvc_result db_event_list(db *connection, const char *authority, int64_t before_id,
                                     int64_t limit, db_events *events);

#endif
