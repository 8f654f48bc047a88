/* Messages that wait to be delivered. */
#ifndef DB_OUTBOX_H
#define DB_OUTBOX_H

#include "db/db.h"

/* A holder or a state. */
typedef struct {
    int64_t holder_id;
    int64_t state_id;
    const char *message_id; /* of the message that is answered, or NULL */
    const char *dialect;    /* of that message, or NULL */
} db_recipient;

typedef struct {
    int64_t id;
    const char *kind;
    db_recipient to;
    const char *outcome;
    const char *detail;
    cvc_bytes payload;

    /* Only read. */
    const char *stage;
    const char *error;
    const char *created_at;
    int64_t age_days;
    const char *authority, *name; /* who sends, and the holder or country that receives */
    int64_t peer_id;
    bool suspended, to_terminal;
} db_letter;

typedef struct {
    const db_letter *items;
    size_t count;
} db_letters;

CVC_CHECKED cvc_result db_letter_insert(db *connection, db_letter *letter);

/* The newest first. An ID of 0 matches any. */
CVC_CHECKED cvc_result db_letter_list(db *connection, int64_t id, int64_t before_id, int64_t limit,
                                      db_letters *letters);
/* For each recipient, the newest that was given up in this many days. */
CVC_CHECKED cvc_result db_letter_failures(db *connection, int64_t days, db_letters *letters);

/* Locks those that are pending for a suspended holder or state. */
CVC_CHECKED cvc_result db_letters_to_suspended(db *connection, db_letters *letters);

/* An attempt that fails does not bring back a letter that was withdrawn meanwhile. */
CVC_CHECKED cvc_result db_letter_mark(db *connection, int64_t id, const char *stage,
                                      const char *error);

#endif
