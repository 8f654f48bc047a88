/* Registrations: who may ask an authority for certificates, and for what. */
#ifndef CORE_HOLDER_H
#define CORE_HOLDER_H

#include "core/act.h"
#include "core/authority.h"
#include "core/peer.h"
#include "db/certificate.h"
#include "db/holder.h"

/* `issuer` may be NULL where only one issuer has a holder of that name. */
typedef struct {
    const char *issuer;
    const char *name;
} ca_holder_name;

/* A series of encoded objects. Given and empty, it clears what was there. */
typedef struct {
    bool given;
    cvc_bytes objects;
} ca_objects;

/* What is NULL, zero or not given stays as it is. A new holder needs role, rights and days. */
typedef struct {
    const char *role;
    const char *rights;
    int32_t days;
    const char *initial; /* "auto" approves one initial request in advance; or "approve" */
    ca_objects description;
    ca_objects next_description; /* for another hash, ahead of the key that signs with it */
    ca_objects sector_keys;
    const char *const *sectors; /* names of the issuer's sectors, in place of `sector_keys` */
    size_t sector_count;
    int list_format;
    bool on_terms_of_state;     /* which two operators have agreed already */
    const char *along_with;     /* what else the act does, for a second operator to approve */
    const char *client;         /* sets that client's defaults too */
    ca_objects extensions;      /* templates */
    ca_objects request_signers; /* X.509 certificates */
    ca_objects countersigners;  /* CV certificates */
    cvc_bytes bind;             /* X.509 certificates of TLS clients to add */
    cvc_bytes unbind;           /* SHA-256 fingerprints of those to remove, one after another */
} ca_holder_change;

CVC_CHECKED cvc_result ca_holder_add(ca_session *session, const ca_holder_name *name,
                                     const ca_holder_change *change);
CVC_CHECKED cvc_result ca_holder_update(ca_session *session, const ca_holder_name *name,
                                        const ca_holder_change *change);

/* `reason` may be NULL. */
CVC_CHECKED cvc_result ca_holder_suspend(ca_session *session, const ca_holder_name *name,
                                         const char *reason);
CVC_CHECKED cvc_result ca_holder_resume(ca_session *session, const ca_holder_name *name,
                                        const char *reason);

/* The next request is an initial one again, and the holder's earlier keys and request signers sign
 * no more requests. It waits for an operator unless `initial` is "auto". */
CVC_CHECKED cvc_result ca_holder_reopen(ca_session *session, const ca_holder_name *name,
                                        const char *initial, const char *reason);

/* Makes a TLS client identity and binds it. Appends the certificate and its key, in PEM. */
CVC_CHECKED cvc_result ca_holder_credentials(ca_session *session, const ca_holder_name *name,
                                             cvc_buf *certificate, cvc_buf *key);

/* `address` is NULL for no callbacks. */
CVC_CHECKED cvc_result ca_holder_set_callback(ca_session *session, const ca_holder_name *name,
                                              const ca_peer_order *address);

CVC_CHECKED cvc_result ca_holder_find(ca_session *session, const ca_holder_name *name,
                                      db_holder *holder);

typedef enum {
    CA_ENROLMENT_APPROVED,       /* an initial request is approved in advance */
    CA_ENROLMENT_NEEDS_APPROVAL, /* an initial request needs an operator or a countersignature */
    CA_ENROLMENT_LAPSED,         /* the same, because every certificate has expired */
    CA_ENROLMENT_ENROLLED,       /* requests need an outer signature */
} ca_enrolment;

/* Certificates for the key `except` do not count. `longest` is the one that expires last. */
CVC_CHECKED cvc_result ca_holder_enrolment(ca_session *session, const db_holder *holder,
                                           cvc_bytes except, cvc_date today,
                                           ca_enrolment *enrolment, db_certificate *longest);
const char *ca_enrolment_name(ca_enrolment enrolment);

db_holder ca_holder_new(const ca_authority *issuer, const char *name);

/* ca_holder_add(), within the caller's act. */
CVC_CHECKED cvc_result ca_holder_register(ca_act *act, const ca_holder_name *name,
                                          const ca_holder_change *change);

/* Within the caller's act: ends the suspension of a whole state, for each of its DVs. */
CVC_CHECKED cvc_result ca_holders_resume_country(ca_act *act, const char *country);

/* Checks and sets the role, rights, days and way of approval, and saves nothing. */
CVC_CHECKED cvc_result ca_holder_set_terms(ca_act *act, const ca_authority *issuer,
                                           const ca_holder_change *change, db_holder *holder);

/* Applies a change and saves the holder, within the caller's act. */
CVC_CHECKED cvc_result ca_holder_apply(ca_act *act, const ca_authority *issuer,
                                       const ca_holder_change *change, db_holder *holder);

/* The extensions, other than authorization extensions, for a certificate signed with `hash`. */
CVC_CHECKED cvc_result ca_holder_extensions(const db_holder *holder, cvc_hash hash,
                                            cvc_buf *templates);

#endif
