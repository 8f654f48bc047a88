/* Keys for key agreement in the token, and the ways in which a sector's private key is kept and
 * moved. */
#ifndef HSM_AGREEMENT_H
#define HSM_AGREEMENT_H

#include <cvc/group.h>

#include "hsm/hsm.h"

/* Makes a sensitive key. A `movable` one may leave the token wrapped. Appends its new ID, and its
 * public value with respect to the group's generator. */
CVC_CHECKED cvc_result hsm_agreement_generate(hsm_token *token, const cvc_group *group,
                                              const char *label, bool movable, cvc_buf *id,
                                              cvc_buf *value);

/* Checks the values, and appends their agreements with the key. */
CVC_CHECKED cvc_result hsm_agree(const hsm_key *key, cvc_group *group, cvc_bytes values,
                                 cvc_buf *agreements);

/* A secret in memory that is locked against swapping, and wiped when it is freed. */
typedef struct {
    uint8_t *data;
    size_t len;
    size_t size;
} hsm_secret;

/* Call it before any thread starts, since libcrypto takes all its secrets from there from then on.
 */
void hsm_secrets_start(void);

#define HSM_SECRET(name) __attribute__((cleanup(hsm_secret_free))) hsm_secret name = {0}
CVC_CHECKED cvc_result hsm_secret_new(size_t size, hsm_secret *secret);
void hsm_secret_free(hsm_secret *secret);
cvc_bytes hsm_secret_bytes(const hsm_secret *secret);

/* Appends the secret encrypted under a new AES key, with that key's ID. The key cannot leave the
 * token, and cannot wrap, so it is no way to get another key out. */
CVC_CHECKED cvc_result hsm_seal(hsm_token *token, const char *label, cvc_bytes secret, cvc_buf *id,
                                cvc_buf *sealed);
CVC_CHECKED cvc_result hsm_unseal(const hsm_key *key, cvc_bytes sealed, hsm_secret *secret);

/* A set of AES mechanisms that can wrap a private key. */
typedef uint8_t hsm_wrappings;

/* Makes an RSA key that can only unwrap. Appends its ID and its public half as a 7F49 object. */
CVC_CHECKED cvc_result hsm_transport_generate(hsm_token *token, const char *label, cvc_buf *id,
                                              cvc_buf *public_key, hsm_wrappings *supported);

/* Appends a private key, wrapped under a fresh AES key that is wrapped for the recipient with
 * RSA-OAEP. The key is the token's under `key->id`, or if that is empty, `secret`. */
CVC_CHECKED cvc_result hsm_wrap(const hsm_key *key, cvc_bytes secret, const cvc_group *group,
                                const cvc_key *recipient, hsm_wrappings supported,
                                cvc_buf *wrapped);

/* Unwraps into the token and appends the key's new ID; or, if `id` is NULL, into `secret`. */
CVC_CHECKED cvc_result hsm_unwrap(const hsm_key *transport, cvc_bytes wrapped,
                                  const cvc_group *group, const char *label, cvc_buf *id,
                                  hsm_secret *secret);

#endif
