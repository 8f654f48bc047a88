/* Shared between the files of hsm/. */
#ifndef HSM_INTERNAL_H
#define HSM_INTERNAL_H

#include <signal.h>
#include <stdatomic.h>

#include <p11-kit/pkcs11.h>

#include "hsm/watchdog.h"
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

/* How a token wants the peer's point in ECDH. */
typedef enum {
    HSM_POINT_UNKNOWN,
    HSM_POINT_WRAPPED, /* in an OCTET STRING */
    HSM_POINT_RAW,
} hsm_point_form;

enum {
    HSM_REMEMBERED = 1021,
};

typedef struct {
    CK_FUNCTION_LIST *p11;
    _Atomic hsm_point_form *point_form;   /* the token's */
    _Atomic CK_OBJECT_HANDLE *remembered; /* the token's too; see hsm_find_key() */
    CK_SLOT_ID slot;
    CK_SESSION_HANDLE handle;
    unsigned generation;
    CK_RV last;       /* what the latest call returned */
    hsm_watch *watch; /* may be NULL */
} hsm_session;

/* hsm_check(), for a call in a session. */
CVC_CHECKED cvc_result hsm_answered(hsm_session *session, const char *call, CK_RV rv);

#define HSM_CALL(session, function, ...) \
    hsm_answered(session, #function, (session)->p11->function((session)->handle, __VA_ARGS__))

/* Runs `work` in a session that is logged in; a second time if the session turns out to be lost. */
CVC_CHECKED cvc_result hsm_run(hsm_token *token, cvc_result (*work)(hsm_session *, void *),
                               void *argument);

/* Call it before a run that makes many session objects. */
void hsm_expect_objects(hsm_token *token, size_t count);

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

/* The handles of up to `*count` objects that match the template. */
CVC_CHECKED cvc_result hsm_find(hsm_session *session, CK_ATTRIBUTE *wanted, size_t attributes,
                                CK_OBJECT_HANDLE *objects, CK_ULONG *count);

/* The one object of this class with this ID. */
CVC_CHECKED cvc_result hsm_find_key(hsm_session *session, CK_OBJECT_CLASS kind, cvc_bytes id,
                                    CK_OBJECT_HANDLE *object);
CVC_CHECKED cvc_result hsm_attribute(hsm_session *session, CK_OBJECT_HANDLE object,
                                     CK_ATTRIBUTE_TYPE type, cvc_buf *value);
CVC_CHECKED cvc_result hsm_destroy_objects(hsm_session *session, cvc_bytes id);

/* Fails unless this private key makes a signature that `public_key` verifies. */
CVC_CHECKED cvc_result hsm_prove(hsm_session *session, CK_OBJECT_HANDLE object,
                                 const cvc_key *public_key);

/* A list of attributes. It points into itself, so it cannot be copied. */
typedef struct {
    CK_ATTRIBUTE attributes[20];
    CK_ULONG numbers[20];
    uint8_t curve[16];
    CK_ULONG count;
} hsm_template;

/* An object without a label lasts only as long as its session. */
typedef struct {
    cvc_bytes id;
    const char *label;
} hsm_name;

/* Appends a random ID, which `name` borrows. */
CVC_CHECKED cvc_result hsm_name_new(const char *label, cvc_buf *id, hsm_name *name);

void hsm_add_bytes(hsm_template *t, CK_ATTRIBUTE_TYPE type, cvc_bytes value);
void hsm_add_flag(hsm_template *t, CK_ATTRIBUTE_TYPE type, bool value);
void hsm_add_number(hsm_template *t, CK_ATTRIBUTE_TYPE type, CK_ULONG value);
void hsm_add_name(hsm_template *t, const hsm_name *name);
CVC_CHECKED cvc_result hsm_add_curve(hsm_template *t, const cvc_domain *domain);

/* A sensitive key with one use, such as CKA_SIGN. For AES, CKA_DECRYPT allows encryption too. */
void hsm_add_private(hsm_template *t, const hsm_name *name, CK_ATTRIBUTE_TYPE use,
                     bool extractable);
void hsm_add_aes(hsm_template *t, const hsm_name *name, CK_ATTRIBUTE_TYPE use, bool extractable);
CVC_CHECKED cvc_result hsm_generate_aes(hsm_session *session, const hsm_name *name,
                                        CK_ATTRIBUTE_TYPE use, CK_OBJECT_HANDLE *key);

typedef struct {
    CK_OBJECT_HANDLE public_half, private_half;
} hsm_pair;

CVC_CHECKED cvc_result hsm_generate_pair(hsm_session *session, CK_MECHANISM_TYPE mechanism,
                                         const hsm_name *name, hsm_template *public_half,
                                         hsm_template *private_half, hsm_pair *pair);
CVC_CHECKED cvc_result hsm_read_point(hsm_session *session, CK_OBJECT_HANDLE object,
                                      const cvc_domain *domain, cvc_buf *point);

/* For hsm_run(), with a hsm_wrappings to fill in. */
CVC_CHECKED cvc_result hsm_list_wrappings(hsm_session *session, void *supported);

/* Session objects that are destroyed when their scope ends, since sessions are reused. */
typedef struct {
    hsm_session *session;
    CK_OBJECT_HANDLE objects[4];
    size_t count;
} hsm_scratch;

#define HSM_SCRATCH(name, in) \
    __attribute__((cleanup(hsm_scratch_free))) hsm_scratch name = {.session = (in)}
void hsm_scratch_free(hsm_scratch *scratch);
CK_OBJECT_HANDLE *hsm_scratch_next(hsm_scratch *scratch);

/* Held around calls that list the embedded token's objects, or write to it; see softhsm.c. It does
 * nothing for any other token, and is never nested. */
typedef struct {
    int fd;
    bool writing;
    sigset_t signals;
} hsm_guard;

hsm_guard hsm_guard_begin(bool writing);
void hsm_guard_end(hsm_guard *guard);
#define HSM_GUARD(writing) \
    __attribute__((cleanup(hsm_guard_end), unused)) hsm_guard guard = hsm_guard_begin(writing)

/* Under a guard for writing. Restores the token's own file from its copy if it was cut short; or,
 * once a login has `proven` the file, brings the copy up to date. */
CVC_CHECKED cvc_result hsm_softhsm_keep(bool proven);

#endif
