/* The bridge to libcrypto. */
#ifndef SUPPORT_OPENSSL_H
#define SUPPORT_OPENSSL_H

#include <openssl/bio.h>
#include <openssl/bn.h>
#include <openssl/ec.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>
#include <openssl/x509.h>

#include <cvc/key.h>

/* CVC_OWNED(X509) cert = ...; declares a pointer that is freed when its scope ends. */
#define CVC_OWNED(type) __attribute__((cleanup(cvc_release_##type))) type *
#define CVC_DEFINE_OWNED(type, destroy)                  \
    static inline void cvc_release_##type(type **object) \
    {                                                    \
        destroy(*object);                                \
    }

CVC_DEFINE_OWNED(ASN1_OBJECT, ASN1_OBJECT_free)
CVC_DEFINE_OWNED(BIGNUM, BN_clear_free)
CVC_DEFINE_OWNED(BIO, BIO_free)
CVC_DEFINE_OWNED(ASN1_TIME, ASN1_TIME_free)
CVC_DEFINE_OWNED(EVP_MD_CTX, EVP_MD_CTX_free)
CVC_DEFINE_OWNED(BN_CTX, BN_CTX_free)
CVC_DEFINE_OWNED(ECDSA_SIG, ECDSA_SIG_free)
CVC_DEFINE_OWNED(EC_GROUP, EC_GROUP_free)
CVC_DEFINE_OWNED(EC_POINT, EC_POINT_free)
CVC_DEFINE_OWNED(EVP_PKEY, EVP_PKEY_free)
CVC_DEFINE_OWNED(EVP_PKEY_CTX, EVP_PKEY_CTX_free)
CVC_DEFINE_OWNED(OSSL_PARAM, OSSL_PARAM_free)
CVC_DEFINE_OWNED(OSSL_PARAM_BLD, OSSL_PARAM_BLD_free)
CVC_DEFINE_OWNED(X509, X509_free)

/* The text of this thread's oldest libcrypto error. Empties the queue. */
const char *cvc_openssl_error(void);
#define CVC_OPENSSL_FAIL(outcome, what) CVC_FAIL(outcome, "%s (%s)", what, cvc_openssl_error())

const EVP_MD *cvc_hash_md(cvc_hash hash);
cvc_bytes cvc_hash_oid(cvc_hash hash);
BIGNUM *cvc_bignum(cvc_bytes integer);

/* Appends an unsigned integer of `width` octets, or of the fewest if that is 0. */
void cvc_buf_bignum(cvc_buf *out, const BIGNUM *number, size_t width);

/* Appends what a memory BIO holds. */
CVC_CHECKED cvc_result cvc_buf_bio(cvc_buf *out, BIO *memory);

/* A group for the caller to free. Parameters of an unknown curve are validated first. */
CVC_CHECKED cvc_result cvc_domain_group(const cvc_domain *domain, EC_GROUP **group);

/* Fails with CVC_E_DOMAIN_PARAMETERS unless `point` is uncompressed, on the curve and in the
 * subgroup of the generator. */
CVC_CHECKED cvc_result cvc_domain_check_point(const cvc_domain *domain, cvc_bytes point);

CVC_CHECKED cvc_result cvc_key_to_pkey(const cvc_key *key, EVP_PKEY **pkey);

/* Appends the public half of `pkey` as a 7F49 object with domain parameters. */
CVC_CHECKED cvc_result cvc_key_from_pkey(const EVP_PKEY *pkey, const cvc_algorithm *algorithm,
                                         cvc_buf *out);

/* A new private key in host memory, with the parameters or size of `like`. */
CVC_CHECKED cvc_result cvc_pkey_generate(const cvc_key *like, EVP_PKEY **pkey);

/* A signer that borrows `pkey`, and `public_key` for its public key. */
CVC_CHECKED cvc_result cvc_pkey_signer(EVP_PKEY *pkey, const cvc_algorithm *algorithm,
                                       cvc_buf *public_key, cvc_signer *signer);

/* Sets the hash and padding of `algorithm` on a context that is ready to sign or verify. */
bool cvc_pkey_configure(EVP_PKEY_CTX *context, const cvc_algorithm *algorithm);

/* Appends the DER form of a plain ECDSA signature. */
void cvc_ecdsa_to_der(cvc_bytes plain, cvc_buf *out);

#endif
