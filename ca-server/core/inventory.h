/* Everything that the installation holds or relies on and that ends or can go stale, and what of it
 * needs an operator. Taking stock changes nothing and needs no token. */
#ifndef CORE_INVENTORY_H
#define CORE_INVENTORY_H

#include "core/ca.h"

#define CA_CONCERN_JOB "job-failing"
#define CA_CONCERN_TLS_CA "tls-ca"
#define CA_CONCERN_TLS_OPERATOR "tls-operator"
#define CA_CONCERN_TLS_SERVER "tls-server"
#define CA_CONCERN_TLS_SPOC "tls-spoc"
#define CA_CONCERN_TLS_UNUSED "tls-unused"

/* The values are stored. */
typedef enum {
    CA_URGENCY_NONE = 0,
    CA_URGENCY_WARNING = 1,
    CA_URGENCY_CRITICAL = 2, /* something has stopped working, or will within a week */
} ca_urgency;

const char *ca_urgency_name(ca_urgency severity);

/* Who replaces a holding before it ends. */
typedef enum {
    CA_KEEPER_OPERATOR,
    CA_KEEPER_SERVER, /* `cvpki serve`, by itself */
    CA_KEEPER_OWNER,  /* the holder, peer or state whose it is */
} ca_keeper;

const char *ca_keeper_name(ca_keeper keeper);

/* A certificate, key, anchor, CRL, list or route. */
typedef struct {
    const char *kind;
    const char *subject; /* tells it from the others of its kind */
    const char *title;   /* such as "the TLS certificate of the reader lane-1" */
    ca_keeper keeper;
    int64_t ends;           /* its last second, as Unix time; 0 if it has no date */
    cvc_bytes certificates; /* the X.509 certificates or the CRL that it is, as a series in DER */

    /* The survey fills these in. */
    const char *authority; /* "" for the whole installation */
    ca_urgency severity;   /* of the worst concern about it */
} ca_holding;

/* In an advised command, the word for a file that the operator has to get first. */
#define CA_ADVICE_FILE "FILE"

/* Kind and subject name a concern for as long as it lasts, while its sentence may change. */
typedef struct {
    ca_urgency severity;
    const char *kind;
    const char *subject;
    const char *sentence;
    const char *authority; /* that it belongs to; "" for the whole installation */

    /* From "cvpki" on. It has no words if the next step is somebody else's. */
    struct {
        const char *const *items;
        size_t count;
    } command;
} ca_concern;

typedef struct ca_concerns {
    const ca_concern *items;
    size_t count;
} ca_concerns;

typedef struct {
    struct {
        const ca_holding *items;
        size_t count;
    } holdings;           /* those that end first come first, and those without a date last */
    ca_concerns concerns; /* the critical ones first */
} ca_inventory;

CVC_CHECKED cvc_result ca_inventory_take(ca_session *session, ca_inventory *inventory);

/* Leaves what a limited operator sees: what belongs to its authorities, or is about a CVCA above
 * them or about its own console certificate. `general` counts the concerns of the whole
 * installation that were left out, since they may stop those authorities too. */
CVC_CHECKED cvc_result ca_inventory_narrow(ca_session *session, ca_inventory *inventory,
                                           size_t *general);

#endif
