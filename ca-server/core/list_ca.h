/* An authority's own list CA, and the signers that it certifies. Their keys are in the token.
 *
 * Receivers hold the CA's certificate as their anchor. Some take only one, and only a signer that
 * it has certified directly. So the CA normally lives on by a new certificate for the same key,
 * under which the old anchor and the new both verify every list. A new key is reached from the old
 * anchor by a cross-certificate, which only receivers that build paths can follow. */
#ifndef CORE_LIST_CA_H
#define CORE_LIST_CA_H

#include "core/act.h"
#include "db/authority.h"
#include "db/sector.h"

/* The purposes of service keys. A CA's certificates are its own and then the cross-certificates,
 * the newest first. */
#define CA_PURPOSE_LIST_CA "list-ca"
#define CA_PURPOSE_FORMER_LIST_CA "former-list-ca"
#define CA_PURPOSE_LIST_SIGNER "list-signer"

enum {
    CA_LIST_CA_DAYS = 20 * 365,
    CA_LIST_SIGNER_DAYS = 3 * 365,
};

typedef struct {
    db_service_key key; /* with the ID 0 if there is none */
    cvc_bytes anchor;   /* its self-signed certificate */
    int64_t until;
} ca_list_ca;

/* Needs no token. */
CVC_CHECKED cvc_result ca_list_ca_find(ca_session *session, int64_t authority_id,
                                       ca_list_ca *found);

typedef enum {
    CA_RENEW_SIGNER,
    CA_RENEW_CA_CERTIFICATE,
    CA_RENEW_CA_KEY,
    CA_RENEW_LOST_CA_KEY, /* without a cross-certificate */
} ca_list_renewal;

/* Makes a new signer, after renewing that much of the CA. Makes the CA if there is none. */
CVC_CHECKED cvc_result ca_list_ca_renew(ca_session *session, const char *authority,
                                        ca_list_renewal what);

/* As ca_key_generate() and ca_key_signer(). */
CVC_CHECKED cvc_result ca_list_key_generate(ca_act *act, const db_authority *authority,
                                            const char *purpose, db_service_key *key);
CVC_CHECKED cvc_result ca_list_key_signer(ca_session *session, const db_service_key *key,
                                          cvc_signer *signer);

#endif
