/* Requests that wait for an operator or for another state. One that was not found has the ID 0. */
#ifndef DB_REQUEST_H
#define DB_REQUEST_H

#include "db/outbox.h"

typedef struct {
    int64_t id;
    int64_t authority_id;
    const char *authority;
    const char *chr;
    cvc_bytes fingerprint;
    cvc_bytes encoded;
    const char *stage;
    int64_t abroad_id;
    const char *abroad_name;
    int32_t enrolment; /* its holder's, when it was let go abroad */
    cvc_bytes client;
    db_recipient sender;
    const char *detail;
    cvc_bytes answer;
    const char *received_at;
    bool sent_lately; /* the other state acknowledged it less than a day ago */
} db_request;

typedef struct {
    const db_request *items;
    size_t count;
} db_requests;

/* A member that is zero, empty or NULL matches everything. */
typedef struct {
    int64_t id;
    int64_t authority_id;
    const char *holder;
    const char *chr;
    cvc_bytes fingerprint;
    int64_t abroad_id;
    const char *abroad_name;
    bool open; /* waiting or forwarded */
    int64_t before_id;
    int64_t limit;
} db_request_filter;

/* The newest first. */
CVC_CHECKED cvc_result db_request_search(db *connection, const db_request_filter *filter,
                                         db_requests *requests);

/* The newest match, locked until the end of the transaction. */
CVC_CHECKED cvc_result db_request_lock(db *connection, const db_request_filter *filter,
                                       db_request *request);

/* The first that was rejected with this key, under any CHR and at any authority. */
CVC_CHECKED cvc_result db_request_rejection(db *connection, cvc_bytes fingerprint,
                                            db_request *request);

/* Inserts, or updates the request for this authority, key and CHR. Sets the ID. */
CVC_CHECKED cvc_result db_request_save(db *connection, db_request *request);
CVC_CHECKED cvc_result db_request_mark_sent(db *connection, int64_t id);

#endif
