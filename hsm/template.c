/* Attribute lists, and the making of key pairs from them. */
#include "hsm/internal.h"

#include <stdlib.h>

#include <openssl/rand.h>

#include "support/tlv.h"

void hsm_add_bytes(hsm_template *t, CK_ATTRIBUTE_TYPE type, cvc_bytes value)
{
    if (t->count == CVC_COUNT(t->attributes))
        abort();
    t->attributes[t->count++] = (CK_ATTRIBUTE){type, hsm_input(value.data), value.len};
}

void hsm_add_flag(hsm_template *t, CK_ATTRIBUTE_TYPE type, bool value)
{
    static const CK_BBOOL values[] = {CK_FALSE, CK_TRUE};
    hsm_add_bytes(t, type, (cvc_bytes){&values[value], sizeof(CK_BBOOL)});
}

void hsm_add_number(hsm_template *t, CK_ATTRIBUTE_TYPE type, CK_ULONG value)
{
    CK_ULONG *kept = &t->numbers[t->count % CVC_COUNT(t->numbers)];
    *kept = value;
    hsm_add_bytes(t, type, (cvc_bytes){(const uint8_t *)kept, sizeof *kept});
}

void hsm_add_name(hsm_template *t, const hsm_name *name)
{
    hsm_add_flag(t, CKA_TOKEN, name->label != NULL);
    if (name->id.len > 0)
        hsm_add_bytes(t, CKA_ID, name->id);
    if (name->label)
        hsm_add_bytes(t, CKA_LABEL, cvc_bytes_of_text(name->label));
}

void hsm_add_private(hsm_template *t, const hsm_name *name, CK_ATTRIBUTE_TYPE use, bool extractable)
{
    static const CK_ATTRIBUTE_TYPE uses[] = {CKA_SIGN, CKA_DECRYPT, CKA_UNWRAP, CKA_DERIVE};
    hsm_add_name(t, name);
    hsm_add_flag(t, CKA_PRIVATE, true);
    hsm_add_flag(t, CKA_SENSITIVE, true);
    hsm_add_flag(t, CKA_EXTRACTABLE, extractable);
    for (size_t i = 0; i < CVC_COUNT(uses); i++)
        hsm_add_flag(t, uses[i], uses[i] == use);
}

cvc_result hsm_add_curve(hsm_template *t, const cvc_domain *domain)
{
    const cvc_curve *curve = cvc_curve_of_domain(domain);
    if (!curve)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "keys are made in the token only on named curves");
    t->curve[0] = TAG_OID;
    t->curve[1] = (uint8_t)curve->oid.len;
    for (size_t i = 0; i < curve->oid.len; i++)
        t->curve[2 + i] = curve->oid.data[i];
    hsm_add_bytes(t, CKA_EC_PARAMS, (cvc_bytes){t->curve, 2 + curve->oid.len});
    return CVC_OK;
}

cvc_result hsm_name_new(const char *label, cvc_buf *id, hsm_name *name)
{
    enum {
        ID_LEN = 16
    };
    uint8_t *random = cvc_buf_extend(id, ID_LEN);
    if (!random || RAND_bytes(random, ID_LEN) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    *name = (hsm_name){{random, ID_LEN}, label};
    return CVC_OK;
}

/* Some tokens wrap the point in an OCTET STRING. Both forms start with 04, so only the length
 * tells them apart. */
cvc_result hsm_read_point(hsm_session *session, CK_OBJECT_HANDLE object, const cvc_domain *domain,
                          cvc_buf *point)
{
    CVC_BUF(stored);
    CVC_TRY(hsm_attribute(session, object, CKA_EC_POINT, &stored));
    cvc_bytes bare = cvc_buf_bytes(&stored);
    if (bare.len != domain->generator.len &&
        cvc_tlv_only(bare, TAG_OCTET_STRING, "public point", &bare) != CVC_OK)
        return CVC_FAIL(CVC_E_TOKEN, "the token made an unusable key: %s", cvc_reason());
    cvc_buf_append(point, bare);
    return cvc_buf_check(point);
}

cvc_result hsm_generate_pair(hsm_session *session, CK_MECHANISM_TYPE mechanism,
                             const hsm_name *name, hsm_template *public_half,
                             hsm_template *private_half, hsm_pair *pair)
{
    /* An attempt that lost its session may have left a pair under this ID. */
    if (name->id.len > 0)
        CVC_TRY(hsm_destroy_objects(session, name->id));
    hsm_add_name(public_half, name);
    HSM_GUARD(name->label != NULL);
    return HSM_CALL(session, C_GenerateKeyPair, &(CK_MECHANISM){mechanism, NULL, 0},
                    public_half->attributes, public_half->count, private_half->attributes,
                    private_half->count, &pair->public_half, &pair->private_half);
}

void hsm_scratch_free(hsm_scratch *scratch)
{
    while (scratch->count > 0) {
        const CK_OBJECT_HANDLE object = scratch->objects[--scratch->count];
        if (object != CK_INVALID_HANDLE)
            scratch->session->p11->C_DestroyObject(scratch->session->handle, object);
    }
}

CK_OBJECT_HANDLE *hsm_scratch_next(hsm_scratch *scratch)
{
    if (scratch->count == CVC_COUNT(scratch->objects))
        abort();
    scratch->objects[scratch->count] = CK_INVALID_HANDLE;
    return &scratch->objects[scratch->count++];
}
