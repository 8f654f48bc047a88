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
