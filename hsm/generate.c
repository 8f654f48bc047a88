/* Making key pairs for signing and for transport. */
#include "hsm/internal.h"

#include "hsm/agreement.h"

typedef struct {
    const hsm_key_spec *spec;
    CK_ATTRIBUTE_TYPE use;
    hsm_name name;
    cvc_buf *public_key;
} generation;

static cvc_result read_public_key(hsm_session *session, CK_OBJECT_HANDLE object,
                                  const generation *g)
{
    cvc_key key = {.algorithm = g->spec->algorithm};
    CVC_BUF(first);
    CVC_BUF(second);
    if (cvc_key_is_ec(&key)) {
        key.domain = g->spec->curve->domain;
        CVC_TRY(hsm_read_point(session, object, &key.domain, &first));
        key.point = cvc_buf_bytes(&first);
    } else {
        CVC_TRY(hsm_attribute(session, object, CKA_MODULUS, &first));
        CVC_TRY(hsm_attribute(session, object, CKA_PUBLIC_EXPONENT, &second));
        key.modulus = cvc_buf_bytes(&first);
        key.exponent = cvc_buf_bytes(&second);
    }
    if (cvc_key_check(&key) != CVC_OK)
        return CVC_FAIL(CVC_E_TOKEN, "the token made an unusable key: %s", cvc_reason());
    return cvc_key_write(&key, true, g->public_key);
}

static cvc_result generate(hsm_session *session, void *argument)
{
    static const uint8_t f4[] = {0x01, 0x00, 0x01};
    const generation *g = argument;
    const bool ec = g->spec->algorithm->scheme == CVC_ECDSA;
    hsm_template public_half = {0};
    hsm_template private_half = {0};
    hsm_add_flag(&public_half, CKA_VERIFY, g->use == CKA_SIGN);
    hsm_add_flag(&public_half, CKA_WRAP, g->use == CKA_UNWRAP);
    hsm_add_flag(&public_half, CKA_ENCRYPT, false);
    if (ec) {
        CVC_TRY(hsm_add_curve(&public_half, &g->spec->curve->domain));
    } else {
        hsm_add_number(&public_half, CKA_MODULUS_BITS, g->spec->bits);
        hsm_add_bytes(&public_half, CKA_PUBLIC_EXPONENT, (cvc_bytes){f4, sizeof f4});
    }
    hsm_add_private(&private_half, &g->name, g->use, false);

    hsm_pair pair;
    CVC_TRY_ABOUT(ec ? g->spec->curve->name : "RSA",
                  hsm_generate_pair(session, ec ? CKM_EC_KEY_PAIR_GEN : CKM_RSA_PKCS_KEY_PAIR_GEN,
                                    &g->name, &public_half, &private_half, &pair));
    return read_public_key(session, pair.public_half, g);
}

cvc_result hsm_generate(hsm_token *token, const hsm_key_spec *spec, const char *label, cvc_buf *id,
                        cvc_buf *public_key)
{
    generation g = {.spec = spec, .use = CKA_SIGN, .public_key = public_key};
    CVC_TRY(hsm_name_new(label, id, &g.name));
    return hsm_run(token, generate, &g);
}

cvc_result hsm_transport_generate(hsm_token *token, const char *label, cvc_buf *id,
                                  cvc_buf *public_key, hsm_wrappings *supported)
{
    /* The algorithm only gives the public key its form. */
    hsm_key_spec spec = {.bits = 3072};
    CVC_TRY(cvc_algorithm_parse("rsa-sha256", &spec.algorithm));
    generation g = {.spec = &spec, .use = CKA_UNWRAP, .public_key = public_key};
    CVC_TRY(hsm_run(token, hsm_list_wrappings, supported));
    CVC_TRY(hsm_name_new(label, id, &g.name));
    return hsm_run(token, generate, &g);
}
