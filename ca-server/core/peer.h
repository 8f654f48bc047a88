/* Calling other installations. The core says what to ask, and its front end knows how. */
#ifndef CORE_PEER_H
#define CORE_PEER_H

#include <cvc/passive.h>

#include "core/list_view.h"
#include "db/outbox.h"
#include "db/peer.h"

typedef enum {
    CA_DIALECT_14,
    CA_DIALECT_11,
    CA_DIALECT_CSN,
    CA_DIALECT_ICAO,
} ca_dialect;

const char *ca_dialect_name(ca_dialect dialect);
CVC_CHECKED cvc_result ca_dialect_parse(const char *name, ca_dialect *dialect);
bool ca_dialect_is_spoc(ca_dialect dialect);

typedef struct ca_peer {
    db_peer row;
    ca_dialect dialect;
    cvc_buf ca, certificate, key; /* in PEM */

    /* For a SPOC: the two countries, and what judges its server's certificate in place of `ca`. */
    char ours[3], theirs[3];
    cvc_result (*check)(const struct ca_peer *peer, cvc_bytes certificate);
    ca_session *session;
    int64_t former_id; /* if `certificate` is one that the server has replaced; see core/pin.h */
} ca_peer;

void ca_peer_free(ca_peer *peer);
#define CA_PEER(name) __attribute__((cleanup(ca_peer_free))) ca_peer name = {0}

typedef struct {
    cvc_bytes request;       /* empty to ask for the CA's certificates */
    const char *foreign_car; /* to have it forwarded to this CVCA abroad, or NULL */
    const char *message_id;  /* NULL to offer no callback */
} ca_question;

typedef struct {
    bool deferred; /* a callback follows */
    cvc_certs certs;
} ca_answer;

void ca_answer_free(ca_answer *answer);
#define CA_ANSWER(name) __attribute__((cleanup(ca_answer_free))) ca_answer name = {0}

/* A callback, or with no message ID an announcement. */
typedef struct {
    const char *message_id;
    cvc_result outcome;
    const char *detail; /* of a refusal; may be NULL */
    const cvc_certs *certs;
    bool to_terminal;
} ca_delivery;

/* What a peer says when it sends a list. */
typedef struct {
    const char *message_id; /* NULL in an announcement */
    const char *status;
    bool available; /* the status says that there is a list */
} ca_list_news;

/* The checks that every such message has to pass. */
CVC_CHECKED cvc_result ca_list_news_accept(ca_act *act, const ca_list_news *news,
                                           bool from_upstream);

/* A peer that cannot be reached, or that answers nonsense, gives CVC_E_NETWORK. A refusal gives
 * CVC_E_PEER_REFUSED, or for a certificate the outcome that its code names. */
struct ca_transport {
    cvc_result (*ask)(const ca_peer *peer, const ca_question *question, ca_answer *answer);
    cvc_result (*deliver)(const ca_peer *peer, const ca_delivery *delivery);
    cvc_result (*tell)(const ca_peer *peer, const char *message_id, const char *subject,
                       const char *body);

    /* `base` is empty to ask for the complete list. */
    cvc_result (*get_list)(const ca_peer *peer, cvc_bytes base, ca_list_answer *answer);
    cvc_result (*download)(const ca_peer *peer, const char *url, cvc_spool *spool);
    cvc_result (*get_sector_key)(const ca_peer *peer, cvc_bytes sector_id, cvc_buf *key);

    /* In these two, `encoded` is empty if there is no such list. */
    cvc_result (*get_passive)(const ca_peer *peer, cvc_passive_kind kind, cvc_buf *encoded);
    cvc_result (*send_passive)(const ca_peer *peer, const db_letter *letter, cvc_passive_kind kind,
                               cvc_bytes encoded);
    cvc_result (*send_list)(const ca_peer *peer, const db_letter *letter,
                            const ca_list_answer *answer);

    /* Without any identity of ours. */
    cvc_result (*get_crl)(const char *url, cvc_buf *crl);
};

/* All in DER. Without a certificate and key, we show the server's own, or to a SPOC those of the
 * configuration. */
typedef struct {
    const char *url;
    cvc_bytes ca;
    cvc_bytes certificate;
    cvc_bytes key;
    ca_dialect dialect;
    const char *callback_url; /* ours, or NULL to take no callbacks */
    cvc_bytes callers;        /* its TLS clients; empty if it calls with its server's certificate */
    bool always_defer;        /* it gets every answer by callback, if it offers one */
    bool is_dv;
} ca_peer_order;

/* Checks and stores a peer, with the key sealed by the token. Call it before any lock is taken. */
CVC_CHECKED cvc_result ca_peer_store(ca_act *act, const ca_peer_order *order, int64_t *id);
CVC_CHECKED cvc_result ca_peer_open(ca_session *session, int64_t id, ca_peer *peer);
CVC_CHECKED cvc_result ca_peer_open_row(ca_session *session, const db_peer *row, ca_peer *peer);

/* Seals a TLS key in PKCS#8 under a new key of the token. */
CVC_CHECKED cvc_result ca_peer_seal_key(ca_session *session, cvc_bytes key, cvc_bytes *token_id,
                                        cvc_bytes *sealed);

/* Checks that `key` is that of a valid `certificate`, and puts both in the row, the key sealed. */
CVC_CHECKED cvc_result ca_peer_seal(ca_session *session, cvc_bytes certificate, cvc_bytes key,
                                    db_peer *row);

/* Appends its address for a service, which takes the place of "ta" if it ends with /ta. */
void ca_peer_address(const db_peer *peer, const char *service, cvc_buf *url);

/* Whether the session's TLS client is this peer. An ID of 0 is nobody. */
CVC_CHECKED cvc_result ca_peer_is_caller(ca_session *session, int64_t id, bool *is_caller);
const struct ca_transport *ca_transport_of(const ca_session *session);

#endif
