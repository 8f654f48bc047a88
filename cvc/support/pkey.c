/* CV keys as libcrypto's keys, and back. */
#include "support/openssl.h"

#include <openssl/core_names.h>
#include <openssl/rsa.h>

#include "support/buf.h"

/* A parameter builder borrows its numbers until it has built. */
typedef struct {
    OSSL_PARAM_BLD *builder;
    BIGNUM *numbers[5];
    size_t count;
} parameters;

static void parameters_free(parameters *p)
{
    OSSL_PARAM_BLD_free(p->builder);
    for (size_t i = 0; i < p->count; i++)
        BN_free(p->numbers[i]);
}

static bool push_number(parameters *p, const char *name, cvc_bytes integer)
{
    BIGNUM *number = p->numbers[p->count++] = cvc_bignum(integer);
    return number && OSSL_PARAM_BLD_push_BN(p->builder, name, number);
}

static bool push_octets(parameters *p, const char *name, cvc_bytes octets)
{
    return OSSL_PARAM_BLD_push_octet_string(p->builder, name, octets.data, octets.len);
}

static bool push_domain(parameters *p, const cvc_domain *domain)
{
    return OSSL_PARAM_BLD_push_utf8_string(p->builder, OSSL_PKEY_PARAM_EC_FIELD_TYPE,
                                           SN_X9_62_prime_field, 0) &&
           push_number(p, OSSL_PKEY_PARAM_EC_P, domain->p) &&
           push_number(p, OSSL_PKEY_PARAM_EC_A, domain->a) &&
           push_number(p, OSSL_PKEY_PARAM_EC_B, domain->b) &&
           push_octets(p, OSSL_PKEY_PARAM_EC_GENERATOR, domain->generator) &&
           push_number(p, OSSL_PKEY_PARAM_EC_ORDER, domain->order) &&
           (domain->cofactor.len == 0 ||
            push_number(p, OSSL_PKEY_PARAM_EC_COFACTOR, domain->cofactor));
}

cvc_result cvc_key_to_pkey(const cvc_key *key, EVP_PKEY **pkey)
{
    CVC_TRY(cvc_key_check(key));
    __attribute__((cleanup(parameters_free))) parameters p = {.builder = OSSL_PARAM_BLD_new()};
    const bool ec = cvc_key_is_ec(key);
    const bool pushed =
        p.builder &&
        (ec ? push_domain(&p, &key->domain) && push_octets(&p, OSSL_PKEY_PARAM_PUB_KEY, key->point)
            : push_number(&p, OSSL_PKEY_PARAM_RSA_N, key->modulus) &&
                  push_number(&p, OSSL_PKEY_PARAM_RSA_E, key->exponent));
    CVC_OWNED(OSSL_PARAM) built = pushed ? OSSL_PARAM_BLD_to_param(p.builder) : NULL;
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, ec ? "EC" : "RSA", NULL);
    if (!built || !context || EVP_PKEY_fromdata_init(context) != 1 ||
        EVP_PKEY_fromdata(context, pkey, EVP_PKEY_PUBLIC_KEY, built) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_DOMAIN_PARAMETERS, "the public key cannot be loaded");
    return CVC_OK;
}

enum {
    MAX_INTEGER = 2048 /* octets of libcrypto's longest RSA modulus */
};

typedef struct {
    uint8_t octets[MAX_INTEGER];
} storage;

static bool get_number(const EVP_PKEY *pkey, const char *name, storage *room, cvc_bytes *value)
{
    CVC_OWNED(BIGNUM) number = NULL;
    if (!EVP_PKEY_get_bn_param(pkey, name, &number) ||
        BN_bn2binpad(number, room->octets, MAX_INTEGER) < 0)
        return false;
    *value = cvc_bytes_minimal((cvc_bytes){room->octets, MAX_INTEGER});
    return true;
}

static bool get_point(const EVP_PKEY *pkey, const char *name, storage *room, cvc_bytes *value)
{
    value->data = room->octets;
    return EVP_PKEY_get_octet_string_param(pkey, name, room->octets, MAX_INTEGER, &value->len);
}

cvc_result cvc_key_from_pkey(const EVP_PKEY *pkey, const cvc_algorithm *algorithm, cvc_buf *out)
{
    cvc_key key = {.algorithm = algorithm};
    const bool ec = cvc_key_is_ec(&key);
    if (!pkey || !EVP_PKEY_is_a(pkey, ec ? "EC" : "RSA"))
        return CVC_FAIL(CVC_E_INVALID, "%s needs an %s key", algorithm->name, ec ? "EC" : "RSA");

    storage room[7];
    cvc_domain *d = &key.domain;
    const bool read =
        ec ? get_number(pkey, OSSL_PKEY_PARAM_EC_P, &room[0], &d->p) &&
                 get_number(pkey, OSSL_PKEY_PARAM_EC_A, &room[1], &d->a) &&
                 get_number(pkey, OSSL_PKEY_PARAM_EC_B, &room[2], &d->b) &&
                 get_point(pkey, OSSL_PKEY_PARAM_EC_GENERATOR, &room[3], &d->generator) &&
                 get_number(pkey, OSSL_PKEY_PARAM_EC_ORDER, &room[4], &d->order) &&
                 get_number(pkey, OSSL_PKEY_PARAM_EC_COFACTOR, &room[5], &d->cofactor) &&
                 get_point(pkey, OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY, &room[6], &key.point)
           : get_number(pkey, OSSL_PKEY_PARAM_RSA_N, &room[0], &key.modulus) &&
                 get_number(pkey, OSSL_PKEY_PARAM_RSA_E, &room[1], &key.exponent);
    if (!read)
        return CVC_OPENSSL_FAIL(CVC_E_INVALID, "the public key cannot be read");
    CVC_TRY(cvc_key_check(&key));
    return cvc_key_write(&key, true, out);
}

bool cvc_pkey_configure(EVP_PKEY_CTX *context, const cvc_algorithm *algorithm)
{
    if (algorithm->scheme == CVC_RSA_PSS &&
        (EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PSS_PADDING) != 1 ||
         EVP_PKEY_CTX_set_rsa_mgf1_md(context, cvc_hash_md(algorithm->hash)) != 1 ||
         EVP_PKEY_CTX_set_rsa_pss_saltlen(context, (int)cvc_hash_size(algorithm->hash)) != 1))
        return false;
    return EVP_PKEY_CTX_set_signature_md(context, cvc_hash_md(algorithm->hash)) == 1;
}

cvc_result cvc_pkey_generate(const cvc_key *like, EVP_PKEY **pkey)
{
    CVC_OWNED(EVP_PKEY) model = NULL;
    CVC_TRY(cvc_key_to_pkey(like, &model));
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, model, NULL);
    if (!context || EVP_PKEY_keygen_init(context) != 1 ||
        (!cvc_key_is_ec(like) &&
         EVP_PKEY_CTX_set_rsa_keygen_bits(context, (int)cvc_key_bits(like)) != 1) ||
        EVP_PKEY_keygen(context, pkey) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "no key could be generated");
    return CVC_OK;
}

static cvc_result sign_with_pkey(const cvc_signer *signer, cvc_bytes digest, cvc_buf *signature)
{
    storage room;
    size_t len = sizeof room.octets;
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, signer->context, NULL);
    if (!context || EVP_PKEY_sign_init(context) != 1 ||
        !cvc_pkey_configure(context, signer->key.algorithm) ||
        EVP_PKEY_sign(context, room.octets, &len, digest.data, digest.len) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INVALID, "the key cannot sign");
    if (!cvc_key_is_ec(&signer->key)) {
        cvc_buf_append(signature, (cvc_bytes){room.octets, len});
        return CVC_OK;
    }

    const uint8_t *next = room.octets;
    CVC_OWNED(ECDSA_SIG) halves = d2i_ECDSA_SIG(NULL, &next, (long)len);
    if (!halves)
        return CVC_OUT_OF_MEMORY();
    const size_t width = cvc_bytes_minimal(signer->key.domain.order).len;
    cvc_buf_bignum(signature, ECDSA_SIG_get0_r(halves), width);
    cvc_buf_bignum(signature, ECDSA_SIG_get0_s(halves), width);
    return CVC_OK;
}

cvc_result cvc_pkey_signer(EVP_PKEY *pkey, const cvc_algorithm *algorithm, cvc_buf *public_key,
                           cvc_signer *signer)
{
    *signer = (cvc_signer){.sign = sign_with_pkey, .context = pkey};
    CVC_TRY(cvc_key_from_pkey(pkey, algorithm, public_key));
    return cvc_key_parse(cvc_buf_bytes(public_key), &signer->key);
}
