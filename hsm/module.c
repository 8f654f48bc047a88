/* Loading a module, finding its tokens, and naming its errors. */
#include "hsm/internal.h"

#include <dlfcn.h>
#include <string.h>

#define NAMED(rv) \
    {             \
        rv, #rv   \
    }
static const struct {
    CK_RV rv;
    const char *name;
} errors[] = {
    NAMED(CKR_ARGUMENTS_BAD),
    NAMED(CKR_ATTRIBUTE_TYPE_INVALID),
    NAMED(CKR_ATTRIBUTE_VALUE_INVALID),
    NAMED(CKR_CURVE_NOT_SUPPORTED),
    NAMED(CKR_DATA_LEN_RANGE),
    NAMED(CKR_DEVICE_ERROR),
    NAMED(CKR_DEVICE_MEMORY),
    NAMED(CKR_DEVICE_REMOVED),
    NAMED(CKR_DOMAIN_PARAMS_INVALID),
    NAMED(CKR_FUNCTION_FAILED),
    NAMED(CKR_FUNCTION_NOT_SUPPORTED),
    NAMED(CKR_GENERAL_ERROR),
    NAMED(CKR_HOST_MEMORY),
    NAMED(CKR_KEY_FUNCTION_NOT_PERMITTED),
    NAMED(CKR_KEY_HANDLE_INVALID),
    NAMED(CKR_KEY_SIZE_RANGE),
    NAMED(CKR_KEY_UNEXTRACTABLE),
    NAMED(CKR_MECHANISM_INVALID),
    NAMED(CKR_MECHANISM_PARAM_INVALID),
    NAMED(CKR_OBJECT_HANDLE_INVALID),
    NAMED(CKR_PIN_EXPIRED),
    NAMED(CKR_PIN_INCORRECT),
    NAMED(CKR_PIN_INVALID),
    NAMED(CKR_PIN_LEN_RANGE),
    NAMED(CKR_PIN_LOCKED),
    NAMED(CKR_SESSION_CLOSED),
    NAMED(CKR_SESSION_COUNT),
    NAMED(CKR_SESSION_HANDLE_INVALID),
    NAMED(CKR_TEMPLATE_INCOMPLETE),
    NAMED(CKR_TEMPLATE_INCONSISTENT),
    NAMED(CKR_TOKEN_NOT_PRESENT),
    NAMED(CKR_TOKEN_WRITE_PROTECTED),
    NAMED(CKR_USER_NOT_LOGGED_IN),
    NAMED(CKR_USER_PIN_NOT_INITIALIZED),
    NAMED(CKR_WRAPPED_KEY_INVALID),
};

cvc_result hsm_check(const char *call, CK_RV rv)
{
    if (rv == CKR_OK)
        return CVC_OK;
    for (size_t i = 0; i < CVC_COUNT(errors); i++) {
        if (errors[i].rv == rv)
            return CVC_FAIL(CVC_E_TOKEN, "the token answered %s with %s", call, errors[i].name);
    }
    return CVC_FAIL(CVC_E_TOKEN, "the token answered %s with error 0x%lX", call, rv);
}

void *hsm_input(const void *pointer)
{
    const union {
        const void *constant;
        void *plain;
    } same = {pointer};
    return same.plain;
}

cvc_result hsm_module_load(const char *path, hsm_module *module)
{
    /* A module may leave exit handlers behind, so its code stays mapped. */
    *module = (hsm_module){.library = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE)};
    if (!module->library)
        return CVC_FAIL(CVC_E_TOKEN, "cannot load the PKCS#11 module: %s", dlerror());
    void *symbol = dlsym(module->library, "C_GetFunctionList");
    CK_C_GetFunctionList get_functions = NULL;
    memcpy(&get_functions, &symbol, sizeof symbol);
    CK_FUNCTION_LIST *p11 = NULL;
    if (!get_functions || get_functions(&p11) != CKR_OK || !p11)
        return CVC_FAIL(CVC_E_TOKEN, "%s is not a PKCS#11 module", path);

    CK_C_INITIALIZE_ARGS arguments = {.flags = CKF_OS_LOCKING_OK};
    CVC_TRY_ABOUT(path, hsm_check("C_Initialize", p11->C_Initialize(&arguments)));
    module->p11 = p11;
    return CVC_OK;
}

void hsm_module_unload(hsm_module *module)
{
    if (module->p11)
        module->p11->C_Finalize(NULL);
    if (module->library)
        dlclose(module->library);
    *module = (hsm_module){0};
}

int hsm_padded_len(const CK_UTF8CHAR *field, size_t size)
{
    while (size > 0 && (field[size - 1] == ' ' || field[size - 1] == '\0'))
        size--;
    return (int)size;
}

cvc_result hsm_module_find(const hsm_module *module, const char *label, CK_SLOT_ID *slot,
                           CK_TOKEN_INFO *info)
{
    /* The call without a list is the one that makes a module look for new slots. */
    CK_ULONG count = 0;
    CVC_TRY(hsm_check("C_GetSlotList", module->p11->C_GetSlotList(CK_TRUE, NULL, &count)));
    CK_SLOT_ID slots[256];
    count = CVC_COUNT(slots);
    CVC_TRY(hsm_check("C_GetSlotList", module->p11->C_GetSlotList(CK_TRUE, slots, &count)));

    CVC_BUF(others);
    size_t matches = 0;
    for (CK_ULONG i = 0; i < count; i++) {
        CK_TOKEN_INFO found;
        if (module->p11->C_GetTokenInfo(slots[i], &found) != CKR_OK)
            continue;
        const bool blank = (found.flags & CKF_TOKEN_INITIALIZED) == 0;
        const cvc_bytes name = {found.label,
                                (size_t)hsm_padded_len(found.label, sizeof found.label)};
        if (label ? !blank && cvc_bytes_equal(name, cvc_bytes_of_text(label))
                  : blank && matches == 0) {
            matches++;
            *slot = slots[i];
            *info = found;
        } else if (!blank) {
            cvc_buf_printf(&others, " \"%.*s\"", (int)name.len, name.data);
        }
    }
    if (matches == 1)
        return CVC_OK;
    if (!label)
        return CVC_FAIL(CVC_E_TOKEN, "the module has no blank token");
    if (matches > 1)
        return CVC_FAIL(CVC_E_TOKEN, "%zu tokens have the label \"%s\"; give each its own", matches,
                        label);
    return CVC_FAIL(CVC_E_TOKEN, "no token has the label \"%s\"; the module offers%s", label,
                    others.len > 0 ? cvc_buf_text(&others) : " none");
}
