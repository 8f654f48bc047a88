/* The X.509 certificates that only an operator can replace, and what the webhook has been told. */
#ifndef DB_ATTENTION_H
#define DB_ATTENTION_H

#include "db/db.h"

typedef enum {
    DB_X509_OUTSIDE_SIGNERS, /* current list signers that are not from the list CA: AUTHORITY */
} db_x509_use;

typedef struct {
    const char *subject;
    cvc_bytes certificates; /* a series in DER */
} db_x509;

typedef struct {
    const db_x509 *items;
    size_t count;
} db_x509s;

CVC_CHECKED cvc_result db_x509_list(db *connection, db_x509_use use, db_x509s *list);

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
