/* An open installation, and the sessions in which front ends call the core. */
#ifndef CORE_CA_H
#define CORE_CA_H

#include "config/config.h"
#include "db/db.h"
#include "hsm/hsm.h"
#include "support/buf.h"

typedef struct ca ca;
struct ca_concerns;

/* What the core needs from its front end. All may be called from any thread. */
typedef struct {
    cvc_result (*prompt_pin)(const char *label, cvc_buf *pin);
    void (*warn)(const char *message);
    const struct ca_transport *transport; /* see core/peer.h */
    cvc_result (*notify)(const char *url, const struct ca_concerns *concerns);
    void (*give_up)(void); /* on a token that hangs; see hsm_patience */
} ca_hooks;

/* Borrows both arguments. Starts the embedded cluster if there is one. The token is opened when it
 * is first needed. */
CVC_CHECKED cvc_result ca_open(const config *settings, const ca_hooks *hooks, ca **installation);
void ca_close(ca *installation);
const config *ca_settings(const ca *installation);
CVC_CHECKED cvc_result ca_token(ca *installation, hsm_token **token);

/* The PIN from the environment, else from `file` if that is not NULL, else from a prompt. */
#define CA_PIN_VARIABLE "CVPKI_PIN"
CVC_CHECKED cvc_result ca_read_pin(const char *file, const char *label, const ca_hooks *hooks,
                                   cvc_buf *pin);

typedef enum {
    CA_ROLE_ADMINISTRATOR,
    CA_ROLE_OFFICER,
    CA_ROLE_AUDITOR,
} ca_role;

typedef struct {
    bool is_operator;
    bool is_system; /* the background work, which has an administrator's rights and needs no second
                     */
    ca_role role;
    int64_t operator_id;     /* 0 while operators have no names */
    const char *authorities; /* that it is limited to, one a line; NULL for all */
    cvc_bytes certificate;   /* a TLS client's; borrowed */
    cvc_digest fingerprint;  /* of that */
    cvc_bytes chain;         /* the further certificates that it sent, unchecked; borrowed */
    int64_t state_id;        /* once it has proved to be that state's SPOC */
    char name[96];           /* in the audit trail */
    char request_id[24];     /* in the audit trail too; may be empty */
} ca_caller;

ca_caller ca_caller_operator(void);
ca_caller ca_caller_system(void);
CVC_CHECKED cvc_result ca_caller_client(cvc_bytes tls_certificate, ca_caller *caller);

/* One caller's work, on one thread. Whatever the core returns is valid until the session closes. */
typedef struct {
    ca *ca;
    db *db;
    ca_caller caller;

    /* For the console; both may be NULL. */
    const char *form;  /* is kept with a proposal */
    cvc_buf *warnings; /* takes them, one a line */
} ca_session;

#define CA_SESSION(name) __attribute__((cleanup(ca_session_close))) ca_session name = {0}

CVC_CHECKED cvc_result ca_session_open(ca *installation, const ca_caller *caller,
                                       ca_session *session);
void ca_session_close(ca_session *session);
const ca_hooks *ca_hooks_of(const ca_session *session);

/* Tells the operator something that does not stop the work. */
void ca_warn(const ca_session *session, const char *format, ...) CVC_PRINTF(2, 3);

/* Told how far a long piece of work has come. */
typedef struct {
    void (*report)(void *context, int64_t done, int64_t total);
    void *context;
} ca_progress;

/* Copies that last as long as the session. */
CVC_CHECKED cvc_result ca_keep(ca_session *session, const cvc_buf *buf, cvc_bytes *copy);
CVC_CHECKED cvc_result ca_keep_text(ca_session *session, const cvc_buf *buf, const char **copy);

#endif
