/* Finding a key that other software left in the token. Labels and IDs prove nothing, and the public
 * half may be missing, so a signature decides. */
#include "hsm/internal.h"

#include "hsm/adoption.h"

typedef struct {
    const hsm_key_filter *filter;
    const cvc_key *public_key;
    cvc_buf *id;
    hsm_findings *findings;
} claim;

/* `handles` is an array of CK_OBJECT_HANDLE. */
static cvc_result list_candidates(hsm_session *session, const claim *c, cvc_buf *handles,
                                  CK_ULONG *count)
{
    const bool ec = cvc_key_is_ec(c->public_key);
    hsm_template t = {0};
    hsm_add_number(&t, CKA_CLASS, CKO_PRIVATE_KEY);
    hsm_add_number(&t, CKA_KEY_TYPE, ec ? CKK_EC : CKK_RSA);
    hsm_add_flag(&t, CKA_TOKEN, true);
    hsm_add_flag(&t, CKA_SIGN, true);
    if (c->filter->label)
        hsm_add_bytes(&t, CKA_LABEL, cvc_bytes_of_text(c->filter->label));
    if (c->filter->id.len > 0)
        hsm_add_bytes(&t, CKA_ID, c->filter->id);
    for (CK_ULONG room = 64;; room *= 2) {
        cvc_buf_truncate(handles, 0);
        void *objects = cvc_buf_extend(handles, room * sizeof(CK_OBJECT_HANDLE));
        CVC_TRY(cvc_buf_check(handles));
        *count = room;
        CVC_TRY(hsm_find(session, t.attributes, t.count, objects, count));
        if (*count < room)
            return CVC_OK;
    }
}

static cvc_result find_fitting(hsm_session *session, const claim *c, CK_OBJECT_HANDLE *object)
{
    CVC_BUF(handles);
    CK_ULONG count = 0;
    CVC_TRY(list_candidates(session, c, &handles, &count));
    const CK_OBJECT_HANDLE *candidates = (const void *)handles.data;
    CK_RV refusal = CKR_OK;
    for (CK_ULONG i = 0; i < count; i++) {
        *object = candidates[i];
        if (hsm_prove(session, *object, c->public_key) == CVC_OK)
            return CVC_OK;
        refusal = session->last != CKR_OK ? session->last : refusal;
    }

    /* The key that did not sign may be the right one, and a lost session has to be seen as such. */
    session->last = refusal;
    CVC_TRY_ABOUT("no key was found to fit, and not all could be tried",
                  hsm_check("a test signature", refusal));
    const char *scheme = cvc_key_is_ec(c->public_key) ? "EC" : "RSA";
    const char *which = c->filter->label        ? " with this label"
                        : c->filter->id.len > 0 ? " with this ID"
                                                : "";
    if (count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "the token holds no %s signing key%s", scheme, which);
    return CVC_FAIL(CVC_E_NOT_FOUND, "no %s signing key%s in the token fits; %lu tried", scheme,
                    which, count);
}

/* Keys are found and destroyed by their ID, so no other secret may have it. */
static cvc_result is_unambiguous(hsm_session *session, cvc_bytes id, bool *unambiguous)
{
    static const CK_OBJECT_CLASS kinds[] = {CKO_PRIVATE_KEY, CKO_SECRET_KEY};
    CK_ULONG total = 0;
    for (size_t i = 0; i < CVC_COUNT(kinds) && id.len > 0; i++) {
        CK_ATTRIBUTE wanted[] = {HSM_VALUE(CKA_CLASS, kinds[i]), HSM_BYTES(CKA_ID, id)};
        CK_OBJECT_HANDLE found[2];
        CK_ULONG count = CVC_COUNT(found);
        CVC_TRY(hsm_find(session, wanted, CVC_COUNT(wanted), found, &count));
        total += count;
    }
    *unambiguous = total == 1;
    return CVC_OK;
}

static cvc_result give_new_id(hsm_session *session, CK_OBJECT_HANDLE object, cvc_buf *id)
{
    hsm_name name;
    cvc_buf_truncate(id, 0);
    CVC_TRY(hsm_name_new("", id, &name));
    CK_ATTRIBUTE attribute = HSM_BYTES(CKA_ID, name.id);
    HSM_GUARD(true);
    return HSM_CALL(session, C_SetAttributeValue, object, &attribute, 1);
}

static cvc_result claim_in_session(hsm_session *session, void *argument)
{
    const claim *c = argument;
    CK_OBJECT_HANDLE object = CK_INVALID_HANDLE;
    CVC_TRY(find_fitting(session, c, &object));

    CK_BBOOL sensitive = CK_FALSE;
    CK_BBOOL extractable = CK_TRUE;
    CK_ATTRIBUTE flags[] = {HSM_VALUE(CKA_SENSITIVE, sensitive),
                            HSM_VALUE(CKA_EXTRACTABLE, extractable)};
    CVC_TRY(HSM_CALL(session, C_GetAttributeValue, object, flags, CVC_COUNT(flags)));
    c->findings->exposed = !sensitive || extractable;

    CVC_BUF(id);
    bool unambiguous = false;
    CVC_TRY(hsm_attribute(session, object, CKA_ID, &id));
    CVC_TRY(is_unambiguous(session, cvc_buf_bytes(&id), &unambiguous));
    if (!unambiguous) {
        CVC_TRY_ABOUT("the key fits, and needs a CKA_ID of its own",
                      give_new_id(session, object, &id));
        c->findings->renamed = true;
    }
    cvc_buf_append(c->id, cvc_buf_bytes(&id));
    return cvc_buf_check(c->id);
}

cvc_result hsm_claim(hsm_token *token, const hsm_key_filter *filter, const cvc_key *public_key,
                     cvc_buf *id, hsm_findings *findings)
{
    *findings = (hsm_findings){0};
    claim c = {filter, public_key, id, findings};
    return hsm_run(token, claim_in_session, &c);
}
