/* The server's TLS certificates as far as nodes share them, and the TLS clients of all kinds. */
#ifndef DB_TLS_H
#define DB_TLS_H

#include "db/db.h"

/* Times are Unix times. */
typedef struct {
    int64_t ends; /* of the CA from the latest rollover; 0 if there was none */
    bool exported;
} db_tls_ca;

/* With `lock`, it puts changes to the TLS files in a line until the end of the transaction. */
CVC_CHECKED cvc_result db_tls_ca_find(db *connection, bool lock, db_tls_ca *state);
CVC_CHECKED cvc_result db_tls_ca_save(db *connection, const db_tls_ca *state);

typedef struct {
    int64_t id;
    cvc_bytes certificate; /* with its chain */
    int64_t ends;
    cvc_bytes token_id;
    cvc_bytes sealed_key;
} db_tls_former;

typedef struct {
    const db_tls_former *items;
    size_t count;
} db_tls_formers;

/* The server's replaced certificates that are valid at `now`, oldest first, from this ID on. */
CVC_CHECKED cvc_result db_tls_former_list(db *connection, int64_t from_id, int64_t now,
                                          db_tls_formers *formers);

/* Does nothing if the certificate is there. It forgets those that have expired by `now`. */
CVC_CHECKED cvc_result db_tls_former_add(db *connection, const db_tls_former *former, int64_t now);

typedef struct {
    const char *name;
    bool is_spoc;
    const char *fingerprint;
    int64_t ends;
} db_tls_listener;

typedef struct {
    const db_tls_listener *items;
    size_t count;
} db_tls_listeners;

/* Those that were saved in the last five minutes. */
CVC_CHECKED cvc_result db_tls_listener_list(db *connection, db_tls_listeners *listeners);
CVC_CHECKED cvc_result db_tls_listener_save(db *connection, const db_tls_listener *listener);
CVC_CHECKED cvc_result db_tls_listener_remove(db *connection, const char *name);

typedef enum {
    DB_TLS_READERS,
    DB_TLS_OPERATORS,
    DB_TLS_HOLDERS,
} db_tls_clientele;

typedef struct {
    const char *authority; /* a reader's terminal or a holder's issuer; "" for an operator */
    const char *name;
    cvc_bytes certificate;
    cvc_bytes successor; /* takes its place when it is first used; may be empty */
    bool suspended;
} db_tls_client;

typedef struct {
    const db_tls_client *items;
    size_t count;
} db_tls_clients;

/* By authority and name. A holder has a row for each certificate, its successors included. */
CVC_CHECKED cvc_result db_tls_client_list(db *connection, db_tls_clientele whose,
                                          db_tls_clients *clients);

/* An empty successor clears it. */
CVC_CHECKED cvc_result db_reader_set_successor(db *connection, int64_t terminal_id,
                                               const char *name, cvc_bytes successor, bool *found);

/* If a reader has the successor with this fingerprint, that becomes its certificate. */
CVC_CHECKED cvc_result db_reader_take_successor(db *connection, int64_t terminal_id,
                                                cvc_bytes fingerprint, bool *taken);

/* Binds a certificate whose first use unbinds the one with the fingerprint `replaces`. */
CVC_CHECKED cvc_result db_client_bind_successor(db *connection, int64_t holder_id,
                                                cvc_bytes certificate, cvc_bytes replaces,
                                                bool *found);

#endif
