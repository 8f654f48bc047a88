/* Public keys for Terminal Authentication (D.3), and signing through a callback. */
#ifndef CVC_KEY_H
#define CVC_KEY_H

#include <cvc/algorithm.h>

typedef struct {
    cvc_bytes oid;                  /* contents, as read; unused when writing */
    const cvc_algorithm *algorithm; /* NULL if the identifier is unknown */
    cvc_bytes modulus, exponent;    /* RSA */
    cvc_bytes point;                /* ECDSA */
    cvc_domain domain;              /* ECDSA; absent in DV and terminal certificates */
} cvc_key;

/* Reads a whole 7F49 object. A key of an unknown algorithm is read as far as its identifier. */
CVC_API CVC_CHECKED cvc_result cvc_key_parse(cvc_bytes encoded, cvc_key *key);

/* Appends a 7F49 object, with minimal integers. */
CVC_API CVC_CHECKED cvc_result cvc_key_write(const cvc_key *key, bool with_domain, cvc_buf *out);

CVC_API bool cvc_key_is_ec(const cvc_key *key);
CVC_API bool cvc_key_has_domain(const cvc_key *key);

/* `key`, with the issuer's domain parameters if it has none of its own (D.3.3). */
CVC_API cvc_key cvc_key_inherit(const cvc_key *key, const cvc_key *issuer);

/* The length of the modulus or the prime; 0 if the key has no domain parameters. */
CVC_API unsigned cvc_key_bits(const cvc_key *key);

/* Fails with CVC_E_DOMAIN_PARAMETERS unless the parameters are sound and the point is on the curve
 * and in its subgroup, or the modulus and exponent can be those of an RSA key. */
CVC_API CVC_CHECKED cvc_result cvc_key_check(const cvc_key *key);

/* Fails with CVC_E_DOMAIN_PARAMETERS unless both keys may stand in one chain: the same algorithm,
 * and the same domain parameters or modulus length (2.3). */
CVC_API CVC_CHECKED cvc_result cvc_key_match(const cvc_key *key, const cvc_key *issuer);

/* SHA-256 of the point, or of the modulus without leading zeros: the same for one key pair under
 * any algorithm and encoding. */
CVC_API CVC_CHECKED cvc_result cvc_key_fingerprint(const cvc_key *key, cvc_digest *fingerprint);

/* Fails with CVC_E_SIGNATURE if the signature is wrong, and as cvc_key_check() if the key is. */
CVC_API CVC_CHECKED cvc_result cvc_key_verify(const cvc_key *key, cvc_bytes message,
                                              cvc_bytes signature);

typedef struct cvc_signer {
    cvc_key key; /* the public half, with its domain parameters */

    /* Appends the signature of a finished digest, by key.algorithm. ECDSA is plain: r and s, each
     * as long as the order. */
    cvc_result (*sign)(const struct cvc_signer *signer, cvc_bytes digest, cvc_buf *signature);
    void *context;
} cvc_signer;

/* Hashes, signs, and appends the signature only once it has verified. */
CVC_API CVC_CHECKED cvc_result cvc_signer_sign(const cvc_signer *signer, cvc_bytes message,
                                               cvc_buf *signature);

/* The same for a message that has been hashed. */
CVC_API CVC_CHECKED cvc_result cvc_signer_sign_digest(const cvc_signer *signer,
                                                      const cvc_digest *digest, cvc_buf *signature);

#endif
