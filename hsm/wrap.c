/* Moving a key for key agreement from one token to another.
 *
 * The wrapped form is an INTEGER for the AES mechanism, then the AES key under RSA-OAEP and the
 * PKCS#8 key under AES, each in an OCTET STRING. OAEP uses SHA-1, which is sound there and is the
 * only hash that every token offers for it. */
#include "hsm/internal.h"

#include "hsm/agreement.h"
#include "support/tlv.h"

/* In the order of preference; a set has bit n for row n. The first is CKM_AES_KEY_WRAP_KWP, which
 * is RFC 5649 by definition. The second is that on most tokens. */
static const CK_MECHANISM_TYPE wrappings[] = {0x210B, CKM_AES_KEY_WRAP_PAD};

static const hsm_name session_only;

cvc_result hsm_list_wrappings(hsm_session *session, void *supported)
{
    hsm_wrappings *set = supported;
    *set = 0;
    for (size_t i = 0; i < CVC_COUNT(wrappings); i++) {
        CK_MECHANISM_INFO info;
        if (session->p11->C_GetMechanismInfo(session->slot, wrappings[i], &info) == CKR_OK &&
            (info.flags & CKF_WRAP))
            *set |= (hsm_wrappings)(1U << i);
    }
    return *set ? CVC_OK : CVC_FAIL(CVC_E_TOKEN, "the token has no AES key wrap with padding");
}

static CK_MECHANISM oaep(CK_RSA_PKCS_OAEP_PARAMS *parameters)
{
    *parameters = (CK_RSA_PKCS_OAEP_PARAMS){CKM_SHA_1, CKG_MGF1_SHA1, CKZ_DATA_SPECIFIED, NULL, 0};
    return (CK_MECHANISM){CKM_RSA_PKCS_OAEP, parameters, sizeof *parameters};
}

static void add_kind(hsm_template *t, const cvc_group *group)
{
    hsm_add_number(t, CKA_CLASS, CKO_PRIVATE_KEY);
    hsm_add_number(t, CKA_KEY_TYPE, cvc_group_is_ec(group) ? CKK_EC : CKK_DH);
}

typedef struct {
    cvc_bytes id;
    cvc_bytes secret;
    const cvc_group *group;
    const cvc_key *recipient;
    hsm_wrappings supported;
    cvc_buf *wrapped;
} export_job;

static cvc_result load_secret(hsm_session *session, const export_job *job, CK_OBJECT_HANDLE *key)
{
    const cvc_domain *domain = cvc_group_domain(job->group);
    hsm_template t = {0};
    add_kind(&t, job->group);
    hsm_add_private(&t, &session_only, CKA_DERIVE, true);
    hsm_add_bytes(&t, CKA_VALUE, job->secret);
    if (cvc_group_is_ec(job->group)) {
        CVC_TRY(hsm_add_curve(&t, domain));
    } else {
        hsm_add_bytes(&t, CKA_PRIME, domain->p);
        hsm_add_bytes(&t, CKA_BASE, domain->generator);
    }
    return HSM_CALL(session, C_CreateObject, t.attributes, t.count, key);
}

static cvc_result load_recipient(hsm_session *session, const cvc_key *recipient,
                                 CK_OBJECT_HANDLE *key)
{
    hsm_template t = {0};
    hsm_add_number(&t, CKA_CLASS, CKO_PUBLIC_KEY);
    hsm_add_number(&t, CKA_KEY_TYPE, CKK_RSA);
    hsm_add_flag(&t, CKA_TOKEN, false);
    hsm_add_flag(&t, CKA_WRAP, true);
    hsm_add_bytes(&t, CKA_MODULUS, recipient->modulus);
    hsm_add_bytes(&t, CKA_PUBLIC_EXPONENT, recipient->exponent);
    return HSM_CALL(session, C_CreateObject, t.attributes, t.count, key);
}

static cvc_result put_wrapped(hsm_session *session, CK_MECHANISM mechanism,
                              CK_OBJECT_HANDLE wrapping, CK_OBJECT_HANDLE key, cvc_buf *out)
{
    uint8_t octets[4096];
    CK_ULONG len = sizeof octets;
    CVC_TRY(HSM_CALL(session, C_WrapKey, &mechanism, wrapping, key, octets, &len));
    cvc_tlv_put(out, TAG_OCTET_STRING, (cvc_bytes){octets, len});
    return cvc_buf_check(out);
}

static cvc_result wrap(hsm_session *session, void *argument)
{
    const export_job *job = argument;
    hsm_wrappings common = 0;
    CVC_TRY(hsm_list_wrappings(session, &common));
    common &= job->supported;
    uint8_t choice = 0;
    while (choice < CVC_COUNT(wrappings) && !(common >> choice & 1))
        choice++;
    if (choice == CVC_COUNT(wrappings))
        return CVC_FAIL(CVC_E_TOKEN, "the two tokens have no AES key wrap in common");

    HSM_SCRATCH(scratch, session);
    CK_OBJECT_HANDLE stored = 0;
    CK_OBJECT_HANDLE *key = job->id.len > 0 ? &stored : hsm_scratch_next(&scratch);
    CK_OBJECT_HANDLE *recipient = hsm_scratch_next(&scratch);
    CK_OBJECT_HANDLE *aes = hsm_scratch_next(&scratch);
    CVC_TRY(job->id.len > 0 ? hsm_find_key(session, CKO_PRIVATE_KEY, job->id, key)
                            : load_secret(session, job, key));
    CVC_TRY(load_recipient(session, job->recipient, recipient));
    CVC_TRY(hsm_generate_aes(session, &session_only, CKA_WRAP, aes));

    CK_RSA_PKCS_OAEP_PARAMS parameters;
    CVC_BUF(out);
    cvc_tlv_put(&out, TAG_INTEGER, (cvc_bytes){&choice, 1});
    CVC_TRY(put_wrapped(session, oaep(&parameters), *recipient, *aes, &out));
    CVC_TRY(put_wrapped(session, (CK_MECHANISM){wrappings[choice], NULL, 0}, *aes, *key, &out));
    cvc_buf_append(job->wrapped, cvc_buf_bytes(&out));
    return cvc_buf_check(job->wrapped);
}

cvc_result hsm_wrap(const hsm_key *key, cvc_bytes secret, const cvc_group *group,
                    const cvc_key *recipient, hsm_wrappings supported, cvc_buf *wrapped)
{
    export_job job = {key->id, secret, group, recipient, supported, wrapped};
    return hsm_run(key->token, wrap, &job);
}

typedef struct {
    cvc_bytes transport_id;
    CK_MECHANISM_TYPE mechanism;
    cvc_bytes aes, key;
    const cvc_group *group;
    hsm_name name;
    hsm_secret *secret;
} import_job;

static cvc_result unwrap(hsm_session *session, void *argument)
{
    const import_job *job = argument;
    HSM_SCRATCH(scratch, session);
    CK_OBJECT_HANDLE transport = 0;
    CK_OBJECT_HANDLE *aes = hsm_scratch_next(&scratch);
    CVC_TRY(hsm_find_key(session, CKO_PRIVATE_KEY, job->transport_id, &transport));
    hsm_template t = {0};
    hsm_add_number(&t, CKA_CLASS, CKO_SECRET_KEY);
    hsm_add_number(&t, CKA_KEY_TYPE, CKK_AES);
    hsm_add_aes(&t, &session_only, CKA_UNWRAP, false);
    CK_RSA_PKCS_OAEP_PARAMS parameters;
    CK_MECHANISM mechanism = oaep(&parameters);
    CVC_TRY(HSM_CALL(session, C_UnwrapKey, &mechanism, transport, hsm_input(job->aes.data),
                     job->aes.len, t.attributes, t.count, aes));

    const bool stays = job->name.id.len > 0;
    CK_OBJECT_HANDLE stored = 0;
    CK_OBJECT_HANDLE *key = stays ? &stored : hsm_scratch_next(&scratch);
    t = (hsm_template){0};
    add_kind(&t, job->group);
    if (stays) {
        CVC_TRY(hsm_destroy_objects(session, job->name.id));
        hsm_add_private(&t, &job->name, CKA_DERIVE, true);
    } else {
        hsm_add_flag(&t, CKA_TOKEN, false);
        hsm_add_flag(&t, CKA_SENSITIVE, false);
        hsm_add_flag(&t, CKA_EXTRACTABLE, true);
    }
    mechanism = (CK_MECHANISM){job->mechanism, NULL, 0};
    HSM_GUARD(stays);
    CVC_TRY(HSM_CALL(session, C_UnwrapKey, &mechanism, *aes, hsm_input(job->key.data), job->key.len,
                     t.attributes, t.count, key));
    if (stays)
        return CVC_OK;
    CK_ATTRIBUTE value = {CKA_VALUE, job->secret->data, job->secret->size};
    CVC_TRY(HSM_CALL(session, C_GetAttributeValue, *key, &value, 1));
    job->secret->len = value.ulValueLen;
    return CVC_OK;
}

cvc_result hsm_unwrap(const hsm_key *transport, cvc_bytes wrapped, const cvc_group *group,
                      const char *label, cvc_buf *id, hsm_secret *secret)
{
    import_job job = {.transport_id = transport->id, .group = group, .secret = secret};
    cvc_bytes choice;
    CVC_TRY(cvc_tlv_value(&wrapped, TAG_INTEGER, "wrapping mechanism", &choice));
    CVC_TRY(cvc_tlv_value(&wrapped, TAG_OCTET_STRING, "wrapped AES key", &job.aes));
    CVC_TRY(cvc_tlv_only(wrapped, TAG_OCTET_STRING, "wrapped sector key", &job.key));
    if (choice.len != 1 || choice.data[0] >= CVC_COUNT(wrappings))
        return CVC_FAIL(CVC_E_MALFORMED, "the key is wrapped with an unknown mechanism");
    job.mechanism = wrappings[choice.data[0]];
    CVC_TRY(id ? hsm_name_new(label, id, &job.name)
               : hsm_secret_new(cvc_group_agreement_size(group) + 1, secret));
    return hsm_run(transport->token, unwrap, &job);
}
