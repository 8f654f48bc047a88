#include "hsm/presence.h"

#include "hsm/internal.h"
#include "support/tlv.h"

typedef struct {
    cvc_bytes id;
    CK_ULONG count;
} search;

static cvc_result find_any(hsm_session *session, void *argument)
{
    search *s = argument;
    CK_ATTRIBUTE wanted[] = {HSM_BYTES(CKA_ID, s->id)};
    CK_OBJECT_HANDLE found = 0;
    s->count = 1;
    return hsm_find(session, wanted, CVC_COUNT(wanted), &found, &s->count);
}

cvc_result hsm_holds(hsm_token *token, cvc_bytes id, bool *held)
{
    search s = {.id = id};
    if (id.len > 0)
        CVC_TRY(hsm_run(token, find_any, &s));
    *held = s.count > 0;
    return CVC_OK;
}

static cvc_result find_all(hsm_session *session, CK_OBJECT_CLASS kind, cvc_buf *handles,
                           CK_ULONG *count)
{
    const CK_BBOOL yes = CK_TRUE;
    CK_ATTRIBUTE wanted[] = {HSM_VALUE(CKA_CLASS, kind), HSM_VALUE(CKA_TOKEN, yes)};
    for (CK_ULONG room = 64;; room *= 8) {
        cvc_buf_truncate(handles, 0);
        void *objects = cvc_buf_extend(handles, room * sizeof(CK_OBJECT_HANDLE));
        CVC_TRY(cvc_buf_check(handles));
        *count = room;
        CVC_TRY(hsm_find(session, wanted, CVC_COUNT(wanted), objects, count));
        if (*count < room)
            return CVC_OK;
    }
}

/* Each key's ID and label, in an OCTET STRING each. */
static cvc_result list_all(hsm_session *session, void *listing)
{
    static const CK_OBJECT_CLASS kinds[] = {CKO_PRIVATE_KEY, CKO_SECRET_KEY};
    static const CK_ATTRIBUTE_TYPE names[] = {CKA_ID, CKA_LABEL};
    CVC_BUF(handles);
    CVC_BUF(name);
    cvc_buf_truncate(listing, 0);
    for (size_t k = 0; k < CVC_COUNT(kinds); k++) {
        CK_ULONG count = 0;
        CVC_TRY(find_all(session, kinds[k], &handles, &count));
        const CK_OBJECT_HANDLE *objects = (const void *)handles.data;
        for (CK_ULONG i = 0; i < 2 * count; i++) {
            CVC_TRY(hsm_attribute(session, objects[i / 2], names[i % 2], &name));
            cvc_tlv_put(listing, TAG_OCTET_STRING, cvc_buf_bytes(&name));
        }
    }
    return cvc_buf_check(listing);
}

cvc_result hsm_each_key(hsm_token *token, hsm_visitor visit, void *context)
{
    CVC_BUF(listing);
    CVC_TRY(hsm_run(token, list_all, &listing));
    for (cvc_bytes rest = cvc_buf_bytes(&listing), id, label; rest.len > 0;) {
        CVC_TRY(cvc_tlv_value(&rest, TAG_OCTET_STRING, "ID", &id));
        CVC_TRY(cvc_tlv_value(&rest, TAG_OCTET_STRING, "label", &label));
        CVC_TRY(visit(context, id, label));
    }
    return CVC_OK;
}
