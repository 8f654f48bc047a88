/* Other states, their messages and their CRLs. A record that was not found has the ID 0. */
#ifndef DB_STATE_H
#define DB_STATE_H

#include "db/db.h"

typedef struct {
    int64_t id;
    const char *country;
    int64_t cvca_id;
    const char *cvca; /* only read */
    int64_t peer_id;
    bool suspended;
    const char *rights; /* NULL if it has no terms for new DVs */
    int32_t days;
    bool automatic;
} db_state;

typedef struct {
    const db_state *items;
    size_t count;
} db_states;

/* By its ID, or by the country that `name` starts with. */
CVC_CHECKED cvc_result db_state_find(db *connection, int64_t id, const char *name, db_state *state);
CVC_CHECKED cvc_result db_state_list(db *connection, db_states *states);
CVC_CHECKED cvc_result db_state_save(db *connection, db_state *state);

typedef struct {
    int64_t id;
    const char *country; /* only read */
    const char *message_id;
    const char *subject;
    const char *body;
    const char *received_at;
    bool seen;
} db_message;

typedef struct {
    const db_message *items;
    size_t count;
} db_messages;

/* A message that is repeated is stored once. */
CVC_CHECKED cvc_result db_message_insert(db *connection, int64_t state_id,
                                         const db_message *message);

/* The newest first. */
CVC_CHECKED cvc_result db_message_list(db *connection, bool unseen, int64_t before_id,
                                       int64_t limit, db_messages *messages);
CVC_CHECKED cvc_result db_message_mark_seen(db *connection, int64_t first_id, int64_t last_id);

typedef struct {
    const char *url;
    const char *country; /* NULL until it is fetched again, if an earlier version stored it */
    cvc_bytes encoded;   /* empty if there is none */
    const char *failure; /* of the latest attempt to fetch it, or NULL */
    int64_t seconds_unchecked, seconds_failing; /* only read */
} db_crl;

typedef struct {
    const db_crl *items;
    size_t count;
} db_crls;

CVC_CHECKED cvc_result db_crl_find(db *connection, const char *url, db_crl *crl);

/* The one that was last checked comes first. */
CVC_CHECKED cvc_result db_crl_list(db *connection, db_crls *crls);

/* One state's failure leaves the CRL alone that another has at the same address. */
CVC_CHECKED cvc_result db_crl_save(db *connection, const db_crl *crl);

#endif
