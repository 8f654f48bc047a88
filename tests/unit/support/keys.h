/* Keys and signatures straight from OpenSSL. Text results are in the notation of der(). */
#ifndef SUPPORT_KEYS_H
#define SUPPORT_KEYS_H

#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/obj_mac.h>

#include "notation.h"

#define ID_TA "04007F0007020202"

typedef struct {
    const char *oid; /* hex */
    const char *md;
    EC_GROUP *group; /* NULL for RSA */
    BIGNUM *secret;
    EVP_PKEY *rsa;
    int salt; /* octets; 0 for PKCS#1 v1.5 */
} test_key;

/* `arc` is the last of the algorithm's identifier: 3 is ECDSA with SHA-256, or RSA-PSS with SHA-1.
 */
test_key *ec_key(int nid, unsigned long secret, int arc);
test_key *rsa_key(unsigned bits, int arc);

/* brainpoolP256r1 with SHA-256. */
test_key *usual_key(unsigned long secret);

/* An integer in `width` octets, or in the fewest if that is 0. */
const char *integer(const BIGNUM *number, int width);
const char *point_of(const test_key *key);

/* The objects 81 to 85 of Table 27. */
const char *domain_of(const EC_GROUP *group);

/* 7F49 objects, with and without domain parameters. */
const char *full_key(const test_key *key);
const char *bare_key(const test_key *key);

EVP_PKEY *pkey_of(const test_key *key);

/* ECDSA uses a fixed nonce, so that its fixtures are the same in every run. */
cvc_bytes sign(const test_key *key, cvc_bytes message);

/* Changes the secret of an EC key so that the signature with this nonce has this s. */
cvc_bytes sign_with_s(test_key *key, cvc_bytes message, unsigned long nonce, const char *s);

#endif
