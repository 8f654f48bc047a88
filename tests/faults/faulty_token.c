/* A PKCS#11 module that passes calls on to SoftHSM, with the habits and faults of real devices.
 *
 * FAULTY_TOKEN names a directory. A file in it turns on the fault of its name, and the module
 * appends a line to `calls` there for each login, signature and derivation. */
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <p11-kit/pkcs11.h>

static CK_FUNCTION_LIST *real;
static CK_FUNCTION_LIST wrapped;

typedef struct {
    char text[4096];
} path;

static path path_of(const char *name)
{
    path p;
    snprintf(p.text, sizeof p.text, "%s/%s", getenv("FAULTY_TOKEN"), name);
    return p;
}

static bool is_on(const char *fault)
{
    return access(path_of(fault).text, F_OK) == 0;
}

static void record(const char *call)
{
    FILE *calls = fopen(path_of("calls").text, "a");
    if (calls) {
        fprintf(calls, "%s\n", call);
        fclose(calls);
    }
}

/* Like many, this module finds a device that has come back only when it is initialised again. */
static atomic_bool lost;

static bool is_gone(void)
{
    if (is_on("removed"))
        atomic_store(&lost, true);
    return atomic_load(&lost);
}

static CK_RV initialize(void *arguments)
{
    atomic_store(&lost, false);
    return real->C_Initialize(arguments);
}

static CK_RV list_slots(CK_BBOOL with_token, CK_SLOT_ID *slots, CK_ULONG *count)
{
    if (!is_gone())
        return real->C_GetSlotList(with_token, slots, count);
    *count = 0;
    return CKR_OK;
}

static CK_RV session_info(CK_SESSION_HANDLE session, CK_SESSION_INFO *info)
{
    return is_gone() ? CKR_DEVICE_REMOVED : real->C_GetSessionInfo(session, info);
}

static CK_RV derive(CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key,
                    CK_ATTRIBUTE *attributes, CK_ULONG count, CK_OBJECT_HANDLE *derived)
{
    record("derive");
    while (is_on("hang-derive"))
        usleep(5000);
    return is_on("no-derive")
               ? CKR_MECHANISM_INVALID
               : real->C_DeriveKey(session, mechanism, key, attributes, count, derived);
}

static CK_RV generate_key(CK_SESSION_HANDLE session, CK_MECHANISM *mechanism,
                          CK_ATTRIBUTE *attributes, CK_ULONG count, CK_OBJECT_HANDLE *key)
{
    return is_on("no-aes") ? CKR_MECHANISM_INVALID
                           : real->C_GenerateKey(session, mechanism, attributes, count, key);
}

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR *pin, CK_ULONG len)
{
    record("login");
    return is_on("refuse-pin") ? CKR_PIN_INCORRECT : real->C_Login(session, user, pin, len);
}

static void lapse(CK_SESSION_HANDLE session)
{
    CK_SESSION_INFO info;
    if (unlink(path_of("drop-sessions").text) == 0 &&
        real->C_GetSessionInfo(session, &info) == CKR_OK)
        real->C_CloseAllSessions(info.slotID);
    if (unlink(path_of("log-out").text) == 0)
        real->C_Logout(session);
}

static CK_RV find_init(CK_SESSION_HANDLE session, CK_ATTRIBUTE *wanted, CK_ULONG count)
{
    lapse(session);
    return is_gone() ? CKR_DEVICE_REMOVED : real->C_FindObjectsInit(session, wanted, count);
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE *data, CK_ULONG len, CK_BYTE *signature,
                  CK_ULONG *signature_len)
{
    const bool for_good = is_on("hang-for-good");
    record("sign");
    if (!for_good && is_gone())
        return CKR_DEVICE_REMOVED;
    /* NOLINTNEXTLINE(bugprone-infinite-loop): that is the fault */
    while (for_good || is_on("hang"))
        usleep(5000);
    const CK_RV rv = real->C_Sign(session, data, len, signature, signature_len);
    if (rv == CKR_OK && is_on("strict-digest") && len > *signature_len / 2)
        return CKR_DATA_LEN_RANGE;
    if (rv == CKR_OK && signature && is_on("wrong-signature"))
        signature[*signature_len - 1] ^= 1;
    return is_on("fail") ? CKR_FUNCTION_FAILED : rv;
}

static CK_RV get_attributes(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE object,
                            CK_ATTRIBUTE *attributes, CK_ULONG count)
{
    lapse(session);
    if (is_gone())
        return CKR_DEVICE_REMOVED;
    const CK_RV rv = real->C_GetAttributeValue(session, object, attributes, count);
    CK_BYTE *value = attributes->pValue;
    if (rv == CKR_OK && attributes->type == CKA_VALUE && value && is_on("wrong-derive"))
        value[0] ^= 1;
    if (rv == CKR_OK && attributes->type == CKA_EC_POINT && value && is_on("raw-point")) {
        const CK_ULONG header = value[1] < 0x80 ? 2 : 3;
        attributes->ulValueLen -= header;
        memmove(value, value + header, attributes->ulValueLen);
    }
    return rv;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST **list)
{
    void *library = dlopen("/usr/lib/softhsm/libsofthsm2.so", RTLD_NOW | RTLD_LOCAL);
    void *symbol = library ? dlsym(library, "C_GetFunctionList") : NULL;
    CK_C_GetFunctionList get_functions = NULL;
    memcpy(&get_functions, &symbol, sizeof symbol);
    if (!get_functions || get_functions(&real) != CKR_OK)
        return CKR_GENERAL_ERROR;
    wrapped = *real;
    wrapped.C_Initialize = initialize;
    wrapped.C_GetSlotList = list_slots;
    wrapped.C_GetSessionInfo = session_info;
    wrapped.C_DeriveKey = derive;
    wrapped.C_GenerateKey = generate_key;
    wrapped.C_Login = login;
    wrapped.C_FindObjectsInit = find_init;
    wrapped.C_Sign = sign;
    wrapped.C_GetAttributeValue = get_attributes;
    *list = &wrapped;
    return CKR_OK;
}
