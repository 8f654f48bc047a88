/* Finding, reading and destroying objects. */
#include "hsm/internal.h"

#include "support/text.h"

cvc_result hsm_find(hsm_session *session, CK_ATTRIBUTE *wanted, size_t attributes,
                    CK_OBJECT_HANDLE *objects, CK_ULONG *count)
{
    HSM_GUARD(false);
    CVC_TRY(HSM_CALL(session, C_FindObjectsInit, wanted, attributes));
    const CK_ULONG room = *count;
    cvc_result result = CVC_OK;
    *count = 0;
    for (CK_ULONG found = 1; result == CVC_OK && found > 0 && *count < room; *count += found) {
        found = 0;
        result = HSM_CALL(session, C_FindObjects, objects + *count, room - *count, &found);
    }
    session->p11->C_FindObjectsFinal(session->handle);
    return result;
}

static bool is_key(const hsm_session *session, CK_OBJECT_HANDLE object, CK_OBJECT_CLASS kind,
                   cvc_bytes id)
{
    CK_OBJECT_CLASS its_kind = 0;
    uint8_t its_id[64];
    CK_ATTRIBUTE read[] = {HSM_VALUE(CKA_CLASS, its_kind), {CKA_ID, its_id, sizeof its_id}};
    return object != CK_INVALID_HANDLE &&
           session->p11->C_GetAttributeValue(session->handle, object, read, CVC_COUNT(read)) ==
               CKR_OK &&
           its_kind == kind && read[1].ulValueLen <= sizeof its_id &&
           cvc_bytes_equal((cvc_bytes){its_id, read[1].ulValueLen}, id);
}

/* A search reads every object in the token, so the last handle is tried first. It is only a hint:
 * it may have gone stale, or come to name another key. */
cvc_result hsm_find_key(hsm_session *session, CK_OBJECT_CLASS kind, cvc_bytes id,
                        CK_OBJECT_HANDLE *object)
{
    size_t place = 0;
    for (size_t i = 0; i < id.len; i++)
        place = (place * 256 + id.data[i]) % HSM_REMEMBERED;
    *object = atomic_load(&session->remembered[place]);
    if (is_key(session, *object, kind, id))
        return CVC_OK;

    CK_ATTRIBUTE wanted[] = {HSM_VALUE(CKA_CLASS, kind), HSM_BYTES(CKA_ID, id)};
    CK_OBJECT_HANDLE found[2] = {0};
    CK_ULONG count = CVC_COUNT(found);
    CVC_TRY(hsm_find(session, wanted, CVC_COUNT(wanted), found, &count));
    if (count != 1)
        return CVC_FAIL(CVC_E_TOKEN, "the token holds %s key with the ID %s",
                        count == 0 ? "no" : "more than one", cvc_hex_format(id).text);
    *object = found[0];
    atomic_store(&session->remembered[place], *object);
    return CVC_OK;
}

cvc_result hsm_attribute(hsm_session *session, CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type,
                         cvc_buf *value)
{
    CK_ATTRIBUTE attribute = {type, NULL, 0};
    CVC_TRY(HSM_CALL(session, C_GetAttributeValue, object, &attribute, 1));
    cvc_buf_truncate(value, 0);
    attribute.pValue = cvc_buf_extend(value, attribute.ulValueLen);
    CVC_TRY(cvc_buf_check(value));
    CVC_TRY(HSM_CALL(session, C_GetAttributeValue, object, &attribute, 1));
    cvc_buf_truncate(value, attribute.ulValueLen);
    return CVC_OK;
}

cvc_result hsm_destroy_objects(hsm_session *session, cvc_bytes id)
{
    if (id.len == 0)
        return CVC_FAIL(CVC_E_INTERNAL, "a key without an ID cannot be destroyed");
    CK_ATTRIBUTE wanted[] = {HSM_BYTES(CKA_ID, id)};
    CK_OBJECT_HANDLE found[8];
    CK_ULONG count = CVC_COUNT(found);
    CVC_TRY(hsm_find(session, wanted, CVC_COUNT(wanted), found, &count));
    HSM_GUARD(count > 0);
    for (CK_ULONG i = 0; i < count; i++)
        CVC_TRY(HSM_CALL(session, C_DestroyObject, found[i]));
    return CVC_OK;
}

static cvc_result destroy(hsm_session *session, void *id)
{
    return hsm_destroy_objects(session, *(const cvc_bytes *)id);
}

cvc_result hsm_destroy(hsm_token *token, cvc_bytes id)
{
    return hsm_run(token, destroy, &id);
}
