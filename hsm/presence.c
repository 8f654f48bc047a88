#include "hsm/presence.h"

#include "hsm/internal.h"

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

typedef struct {
    hsm_visitor visit;
    void *context;
    CK_OBJECT_CLASS kind;
} tour;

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

static cvc_result visit_all(hsm_session *session, void *argument)
{
    const tour *t = argument;
    CVC_BUF(handles);
    CVC_BUF(id);
    CVC_BUF(label);
    CK_ULONG count = 0;
    CVC_TRY(find_all(session, t->kind, &handles, &count));
    const CK_OBJECT_HANDLE *objects = (const void *)handles.data;
    for (CK_ULONG i = 0; i < count; i++) {
        CVC_TRY(hsm_attribute(session, objects[i], CKA_ID, &id));
        CVC_TRY(hsm_attribute(session, objects[i], CKA_LABEL, &label));
        CVC_TRY(t->visit(t->context, cvc_buf_bytes(&id), cvc_buf_bytes(&label)));
    }
    return CVC_OK;
}

cvc_result hsm_each_key(hsm_token *token, hsm_visitor visit, void *context)
{
    CVC_TRY(hsm_run(token, visit_all, &(tour){visit, context, CKO_PRIVATE_KEY}));
    return hsm_run(token, visit_all, &(tour){visit, context, CKO_SECRET_KEY});
}
