/* Making key pairs. */
#include "hsm/internal.h"

#include <openssl/rand.h>

#include "support/tlv.h"

enum {
    ID_LEN = 16
};

typedef struct {
    const hsm_key_spec *spec;
    cvc_bytes label;
    cvc_bytes id;
    cvc_buf *public_key;
} generation;

/* Some tokens wrap the point in an OCTET STRING. Both forms start with 04, so only the length
 * tells them apart. */
static cvc_result unwrap_point(const cvc_curve *curve, cvc_bytes stored, cvc_bytes *point)
{
    *point = stored;
    if (stored.len == curve->domain.generator.len)
        return CVC_OK;
    return cvc_tlv_only(stored, TAG_OCTET_STRING, "token's public point", point);
}

static cvc_result read_public_key(hsm_session *session, CK_OBJECT_HANDLE object,
                                  const generation *g)
{
    cvc_key key = {.algorithm = g->spec->algorithm};
    CVC_BUF(first);
    CVC_BUF(second);
    if (cvc_key_is_ec(&key)) {
        key.domain = g->spec->curve->domain;
        CVC_TRY(hsm_attribute(session, object, CKA_EC_POINT, &first));
        CVC_TRY(unwrap_point(g->spec->curve, cvc_buf_bytes(&first), &key.point));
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
    const CK_ULONG bits = g->spec->bits;
    CVC_BUF(curve);
    if (ec)
        cvc_tlv_put(&curve, TAG_OID, g->spec->curve->oid);
    CVC_TRY(cvc_buf_check(&curve));

    CK_ATTRIBUTE public_half[] = {
        HSM_VALUE(CKA_TOKEN, hsm_yes),     HSM_VALUE(CKA_VERIFY, hsm_yes),
        HSM_VALUE(CKA_ENCRYPT, hsm_no),    HSM_VALUE(CKA_WRAP, hsm_no),
        HSM_BYTES(CKA_ID, g->id),          HSM_BYTES(CKA_LABEL, g->label),
        HSM_VALUE(CKA_MODULUS_BITS, bits), HSM_VALUE(CKA_PUBLIC_EXPONENT, f4),
    };
    /* For EC, the curve takes the place of the last two. */
    const size_t public_count = CVC_COUNT(public_half) - (ec ? 1 : 0);
    if (ec)
        public_half[public_count - 1] = (CK_ATTRIBUTE)HSM_BYTES(CKA_EC_PARAMS, curve);
    CK_ATTRIBUTE private_half[] = {
        HSM_VALUE(CKA_TOKEN, hsm_yes),     HSM_VALUE(CKA_PRIVATE, hsm_yes),
        HSM_VALUE(CKA_SENSITIVE, hsm_yes), HSM_VALUE(CKA_EXTRACTABLE, hsm_no),
        HSM_VALUE(CKA_SIGN, hsm_yes),      HSM_VALUE(CKA_DECRYPT, hsm_no),
        HSM_VALUE(CKA_UNWRAP, hsm_no),     HSM_VALUE(CKA_DERIVE, hsm_no),
        HSM_BYTES(CKA_ID, g->id),          HSM_BYTES(CKA_LABEL, g->label),
    };

    /* An attempt that lost its session may have left a pair under this ID. */
    CVC_TRY(hsm_destroy_objects(session, g->id));
    CK_MECHANISM mechanism = {ec ? CKM_EC_KEY_PAIR_GEN : CKM_RSA_PKCS_KEY_PAIR_GEN, NULL, 0};
    CK_OBJECT_HANDLE public_object = 0;
    CK_OBJECT_HANDLE private_object = 0;
    CVC_TRY_ABOUT(ec ? g->spec->curve->name : "RSA",
                  HSM_CALL(session, C_GenerateKeyPair, &mechanism, public_half, public_count,
                           private_half, CVC_COUNT(private_half), &public_object, &private_object));
    return read_public_key(session, public_object, g);
}

cvc_result hsm_generate(hsm_token *token, const hsm_key_spec *spec, const char *label, cvc_buf *id,
                        cvc_buf *public_key)
{
    uint8_t *random = cvc_buf_extend(id, ID_LEN);
    if (!random || RAND_bytes(random, ID_LEN) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    generation g = {spec, cvc_bytes_of_text(label), {random, ID_LEN}, public_key};
    return hsm_run(token, generate, &g);
}
