/* Storing a private key from host memory. */
#include "hsm/internal.h"

#include <openssl/core_names.h>

#include "hsm/adoption.h"
#include "support/openssl.h"

static const struct {
    CK_KEY_TYPE key_type;
    CK_ATTRIBUTE_TYPE attribute;
    const char *parameter;
} parts[] = {
    {CKK_EC, CKA_VALUE, OSSL_PKEY_PARAM_PRIV_KEY},
    {CKK_RSA, CKA_MODULUS, OSSL_PKEY_PARAM_RSA_N},
    {CKK_RSA, CKA_PUBLIC_EXPONENT, OSSL_PKEY_PARAM_RSA_E},
    {CKK_RSA, CKA_PRIVATE_EXPONENT, OSSL_PKEY_PARAM_RSA_D},
    {CKK_RSA, CKA_PRIME_1, OSSL_PKEY_PARAM_RSA_FACTOR1},
    {CKK_RSA, CKA_PRIME_2, OSSL_PKEY_PARAM_RSA_FACTOR2},
    {CKK_RSA, CKA_EXPONENT_1, OSSL_PKEY_PARAM_RSA_EXPONENT1},
    {CKK_RSA, CKA_EXPONENT_2, OSSL_PKEY_PARAM_RSA_EXPONENT2},
    {CKK_RSA, CKA_COEFFICIENT, OSSL_PKEY_PARAM_RSA_COEFFICIENT1},
};

typedef struct {
    const cvc_key *public_key;
    hsm_name name;
    hsm_template attributes;
    cvc_buf values[CVC_COUNT(parts)];
} import;

static void import_free(import *job)
{
    for (size_t i = 0; i < CVC_COUNT(job->values); i++)
        cvc_buf_free(&job->values[i]);
}

static cvc_result describe(const EVP_PKEY *private_key, import *job)
{
    const bool ec = cvc_key_is_ec(job->public_key);
    const CK_KEY_TYPE key_type = ec ? CKK_EC : CKK_RSA;
    hsm_template *t = &job->attributes;
    hsm_add_number(t, CKA_CLASS, CKO_PRIVATE_KEY);
    hsm_add_number(t, CKA_KEY_TYPE, key_type);
    hsm_add_private(t, &job->name, CKA_SIGN, false);
    if (ec)
        CVC_TRY(hsm_add_curve(t, &job->public_key->domain));

    /* Some devices want a scalar as wide as the order. */
    const size_t width = ec ? cvc_bytes_minimal(job->public_key->domain.order).len : 0;
    for (size_t i = 0; i < CVC_COUNT(parts); i++) {
        if (parts[i].key_type != key_type)
            continue;
        CVC_OWNED(BIGNUM) number = NULL;
        if (!EVP_PKEY_get_bn_param(private_key, parts[i].parameter, &number))
            return CVC_OPENSSL_FAIL(CVC_E_INVALID, "the private key is incomplete");
        cvc_buf_bignum(&job->values[i], number, width);
        CVC_TRY(cvc_buf_check(&job->values[i]));
        hsm_add_bytes(t, parts[i].attribute, cvc_buf_bytes(&job->values[i]));
    }
    return CVC_OK;
}

static cvc_result create(hsm_session *session, hsm_template *t, CK_OBJECT_HANDLE *object)
{
    HSM_GUARD(true);
    return HSM_CALL(session, C_CreateObject, t->attributes, t->count, object);
}

static cvc_result store(hsm_session *session, void *argument)
{
    import *job = argument;
    CK_OBJECT_HANDLE object = CK_INVALID_HANDLE;

    /* An attempt that lost its session may have left a key under this ID. */
    CVC_TRY(hsm_destroy_objects(session, job->name.id));
    CVC_TRY_ABOUT("importing the key", create(session, &job->attributes, &object));
    return hsm_prove(session, object, job->public_key);
}

cvc_result hsm_import(hsm_token *token, const EVP_PKEY *private_key, const cvc_key *public_key,
                      const char *label, cvc_buf *id)
{
    __attribute__((cleanup(import_free))) import job = {.public_key = public_key};
    CVC_TRY(hsm_name_new(label, id, &job.name));
    CVC_TRY(describe(private_key, &job));
    return hsm_run(token, store, &job);
}
