/* Certificates, from their plan on. Lookups pass over abandoned ones unless they say otherwise, and
 * a record that was not found has the ID 0. */
#ifndef DB_CERTIFICATE_H
#define DB_CERTIFICATE_H

#include <cvc/date.h>

#include "db/db.h"

typedef struct {
    int64_t id;
    int64_t issuer_id;
    const char *issuer;
    int64_t branch_id;
    const char *kind;
    const char *state;
    const char *car;
    const char *chr;
    cvc_date effective, expiry;
    cvc_bytes fingerprint;
    cvc_bytes public_key;
    cvc_bytes body;
    cvc_bytes encoded; /* empty unless it is issued */
    int64_t holder_id;
    int32_t enrolment;
    int32_t lap;
    cvc_bytes request;
} db_certificate;

typedef struct {
    const db_certificate *items;
    size_t count;
} db_certificates;

/* Inserts it as planned, and sets the ID. The table's constraints come back as CVC_E_CHR_IN_USE and
 * CVC_E_KEY_REUSED. */
CVC_CHECKED cvc_result db_certificate_plan(db *connection, db_certificate *certificate);

/* Turns a plan into a certificate. `stored` is what the row then holds: these bytes, those of
 * whoever finished it first, or nothing if it was abandoned. */
CVC_CHECKED cvc_result db_certificate_finish(db *connection, int64_t id, cvc_bytes encoded,
                                             cvc_bytes *stored);

/* Abandons the plans that have this ID, or this fingerprint, or that are at least this old. A zero
 * or empty criterion matches nothing. */
CVC_CHECKED cvc_result db_certificate_abandon(db *connection, int64_t id, cvc_bytes fingerprint,
                                              int seconds_old, db_certificates *abandoned);

/* Any but a link. */
CVC_CHECKED cvc_result db_certificate_of_key(db *connection, cvc_bytes fingerprint,
                                             db_certificate *certificate);

/* The holder's newest under this CHR. */
CVC_CHECKED cvc_result db_certificate_of_chr(db *connection, int64_t holder_id, const char *chr,
                                             db_certificate *certificate);

/* The holder's newest, other than for the key `except`, in this branch or any if that is 0. */
CVC_CHECKED cvc_result db_certificate_latest(db *connection, int64_t holder_id, int64_t branch_id,
                                             cvc_bytes except, db_certificate *certificate);

/* The holder's issued one that takes effect last. An import may have added older ones after it. */
CVC_CHECKED cvc_result db_certificate_newest(db *connection, int64_t holder_id,
                                             db_certificate *certificate);

/* The holder's last that was issued here, and not imported. */
CVC_CHECKED cvc_result db_certificate_last_requested(db *connection, int64_t holder_id,
                                                     db_certificate *certificate);

/* The one of this enrolment that expires last, other than for the key `except`. */
CVC_CHECKED cvc_result db_certificate_longest(db *connection, int64_t holder_id, int32_t enrolment,
                                              cvc_bytes except, db_certificate *certificate);

/* What a certificate says, and since when. */
typedef struct {
    int64_t id;
    const char *cvca;
    cvc_bytes body;
    int64_t recorded_at; /* in seconds since 1970 */
} db_body;

typedef struct {
    const db_body *items;
    size_t count;
} db_bodies;

/* The holder's that have not expired before this day, planned ones too; the newest first. */
CVC_CHECKED cvc_result db_certificate_bodies(db *connection, int64_t holder_id, cvc_date day,
                                             db_bodies *bodies);

/* The CAR of the holder's newest, if that is at most this old; otherwise NULL. */
CVC_CHECKED cvc_result db_certificate_recent_car(db *connection, int64_t holder_id, int64_t seconds,
                                                 const char **car);

/* The issuer's latest effective date; 0 if it has signed nothing. */
CVC_CHECKED cvc_result db_certificate_newest_date(db *connection, int64_t issuer_id,
                                                  cvc_date *date);

/* A member that is zero or NULL matches everything. */
typedef struct {
    int64_t issuer_id;
    const char *holder;
    const char
        *text; /* part of the CHR or CAR in any case, or the start of the key's fingerprint */
    const char *kind;
    const char *state; /* of which "abandoned" is one */
    cvc_date valid_on;
    cvc_date expires_by;
    int64_t before_id;
    int64_t limit;
} db_certificate_filter;

/* The newest first. */
CVC_CHECKED cvc_result db_certificate_search(db *connection, const db_certificate_filter *filter,
                                             db_certificates *certificates);

#endif
