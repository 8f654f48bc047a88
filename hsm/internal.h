/* Shared between the files of hsm/. */
#ifndef HSM_INTERNAL_H
#define HSM_INTERNAL_H

#include <p11-kit/pkcs11.h>

#include "hsm/hsm.h"
#include "support/buf.h"

typedef struct {
    void *library;
    CK_FUNCTION_LIST *p11;
} hsm_module;

CVC_CHECKED cvc_result hsm_module_load(const char *path, hsm_module *module);
void hsm_module_unload(hsm_module *module);

/* The slot of the one token with this label, or of the first blank token if `label` is NULL. */
CVC_CHECKED cvc_result hsm_module_find(const hsm_module *module, const char *label,
                                       CK_SLOT_ID *slot, CK_TOKEN_INFO *info);

/* The length of a field that is padded with spaces. */
int hsm_padded_len(const CK_UTF8CHAR *field, size_t size);

/* CVC_OK, or the failure of the function `call`. */
CVC_CHECKED cvc_result hsm_check(const char *call, CK_RV rv);

typedef struct {
    CK_FUNCTION_LIST *p11;
    CK_SLOT_ID slot;
    CK_SESSION_HANDLE handle;
    unsigned generation;
    CK_RV last; /* what the latest call returned */
} hsm_session;

#define HSM_CALL(session, function, ...) \
    hsm_check(#function, (session)->last = (session)->p11->function((session)->handle, __VA_ARGS__))

/* Runs `work` in a session that is logged in; a second time if the session turns out to be lost. */
CVC_CHECKED cvc_result hsm_run(hsm_token *token, cvc_result (*work)(hsm_session *, void *),
                               void *argument);

/* PKCS#11 declares its inputs without const. */
void *hsm_input(const void *pointer);

#define HSM_VALUE(type, variable)                      \
    {                                                  \
        type, hsm_input(&(variable)), sizeof(variable) \
    }
#define HSM_BYTES(type, bytes)                     \
    {                                              \
        type, hsm_input((bytes).data), (bytes).len \
    }

extern const CK_BBOOL hsm_yes, hsm_no;

/* The handles of up to `*count` objects that match the template. */
CVC_CHECKED cvc_result hsm_find(hsm_session *session, CK_ATTRIBUTE *wanted, size_t attributes,
                                CK_OBJECT_HANDLE *objects, CK_ULONG *count);

/* The one object of this class with this ID. */
CVC_CHECKED cvc_result hsm_find_key(hsm_session *session, CK_OBJECT_CLASS kind, cvc_bytes id,
                                    CK_OBJECT_HANDLE *object);
CVC_CHECKED cvc_result hsm_attribute(hsm_session *session, CK_OBJECT_HANDLE object,
                                     CK_ATTRIBUTE_TYPE type, cvc_buf *value);
CVC_CHECKED cvc_result hsm_destroy_objects(hsm_session *session, cvc_bytes id);

#endif
