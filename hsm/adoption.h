/* Signing keys that were made elsewhere. A key is accepted only once the token has made a signature
 * with it that `public_key` verifies. */
#ifndef HSM_ADOPTION_H
#define HSM_ADOPTION_H

#include <openssl/types.h>

#include "hsm/hsm.h"

/* What is NULL or empty matches any key. */
typedef struct {
    const char *label;
    cvc_bytes id;
} hsm_key_filter;

typedef struct {
    bool renamed; /* it had no ID, or shared it with another key, and has a new one now */
    bool exposed; /* it is not sensitive, or it is extractable */
} hsm_findings;

/* Finds the private half of `public_key` and appends its ID. Fails with CVC_E_NOT_FOUND, and then
 * has changed nothing. */
CVC_CHECKED cvc_result hsm_claim(hsm_token *token, const hsm_key_filter *filter,
                                 const cvc_key *public_key, cvc_buf *id, hsm_findings *findings);

/* Stores the private half of `public_key` so that it cannot leave the token, and appends its new
 * ID. After a failure the caller destroys what that ID may name. */
CVC_CHECKED cvc_result hsm_import(hsm_token *token, const EVP_PKEY *private_key,
                                  const cvc_key *public_key, const char *label, cvc_buf *id);

#endif
