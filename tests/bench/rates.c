/* Bare loops, for the benchmarks to compare with. Prints operations a second.
 *
 *     bench-rates batch PATH SECTORS            identifiers by cvc_group_batch(), on one core
 *     bench-rates derive THREADS LABEL PIN      key agreements by that key of the token
 *     bench-rates issue THREADS LABEL PIN       signatures by that key, each with three
 * verifications
 *
 * All is on brainpoolP256r1, and the token is the one that SOFTHSM2_CONF names. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cvc/group.h>
#include <p11-kit/pkcs11.h>

#include "support/buf.h"
#include "support/latency.h"
#include "support/openssl.h"

enum {
    MICROSECONDS = 2000000,
    POINTS = 1024,
    WIDTH = 32,
    MAX_COUNT = 256,
};

#define NEED(condition)                                  \
    do {                                                 \
        if (!(condition)) {                              \
            fprintf(stderr, "failed: %s\n", #condition); \
            exit(1);                                     \
        }                                                \
    } while (0)

static cvc_group *group;
static cvc_buf values;
static int64_t began;
static atomic_long done;

static bool goes_on(void)
{
    return cvc_ticks() - began < MICROSECONDS;
}

static void batch(const char *path_name, size_t count)
{
    cvc_batch_path path = CVC_BATCH_IFMA;
    while (strcmp(cvc_batch_path_name(path), path_name) != 0)
        NEED(path++ < CVC_BATCH_OPENSSL);
    cvc_group_limit_path(group, path);
    static uint8_t secrets[MAX_COUNT][WIDTH];
    static cvc_buf identifiers[MAX_COUNT];
    cvc_batch_sector sectors[MAX_COUNT];
    for (size_t i = 0; i < count; i++) {
        NEED(cvc_group_random_secret(group, secrets[i]) == CVC_OK);
        sectors[i] = (cvc_batch_sector){{secrets[i], WIDTH}, CVC_SHA256, &identifiers[i]};
    }
    for (began = cvc_ticks(); goes_on() && cvc_group_path(group) == path;
         done += (long)count * POINTS) {
        NEED(cvc_group_batch(group, sectors, count, cvc_buf_bytes(&values)) == CVC_OK);
        for (size_t i = 0; i < count; i++)
            cvc_buf_truncate(&identifiers[i], 0);
    }
}

static CK_FUNCTION_LIST *p11;
static CK_SLOT_ID slot;
static CK_OBJECT_HANDLE key;

static CK_SESSION_HANDLE open_session(void)
{
    CK_SESSION_HANDLE session = 0;
    NEED(p11->C_OpenSession(slot, CKF_SERIAL_SESSION | CKF_RW_SESSION, NULL, NULL, &session) ==
         CKR_OK);
    return session;
}

static void find_key(char *label, char *pin)
{
    void *library = dlopen("/usr/lib/softhsm/libsofthsm2.so", RTLD_NOW);
    void *symbol = library ? dlsym(library, "C_GetFunctionList") : NULL;
    CK_C_GetFunctionList get_functions = NULL;
    memcpy(&get_functions, &symbol, sizeof symbol);
    NEED(get_functions && get_functions(&p11) == CKR_OK);
    NEED(p11->C_Initialize(&(CK_C_INITIALIZE_ARGS){.flags = CKF_OS_LOCKING_OK}) == CKR_OK);
    CK_SLOT_ID slots[4];
    CK_ULONG count = CVC_COUNT(slots);
    NEED(p11->C_GetSlotList(CK_TRUE, slots, &count) == CKR_OK);
    slot = slots[0];

    const CK_SESSION_HANDLE session = open_session();
    CK_OBJECT_CLASS kind = CKO_PRIVATE_KEY;
    CK_ATTRIBUTE wanted[] = {{CKA_CLASS, &kind, sizeof kind}, {CKA_LABEL, label, strlen(label)}};
    NEED(p11->C_Login(session, CKU_USER, (CK_UTF8CHAR *)pin, strlen(pin)) == CKR_OK);
    NEED(p11->C_FindObjectsInit(session, wanted, CVC_COUNT(wanted)) == CKR_OK);
    NEED(p11->C_FindObjects(session, &key, 1, &count) == CKR_OK && count == 1);
}

static void *derive(void *unused)
{
    const CK_SESSION_HANDLE session = open_session();
    CK_OBJECT_CLASS kind = CKO_SECRET_KEY;
    CK_KEY_TYPE type = CKK_GENERIC_SECRET;
    CK_ULONG width = WIDTH;
    CK_BBOOL yes = CK_TRUE;
    CK_BBOOL no = CK_FALSE;
    CK_ATTRIBUTE readable[] = {{CKA_CLASS, &kind, sizeof kind},
                               {CKA_KEY_TYPE, &type, sizeof type},
                               {CKA_VALUE_LEN, &width, sizeof width},
                               {CKA_TOKEN, &no, 1},
                               {CKA_PRIVATE, &no, 1},
                               {CKA_SENSITIVE, &no, 1},
                               {CKA_EXTRACTABLE, &yes, 1}};
    uint8_t point[3 + 2 * WIDTH] = {0x04, sizeof point - 2};
    uint8_t x[WIDTH];
    for (size_t i = 0; goes_on(); i++, done++) {
        memcpy(point + 2, values.data + i % POINTS * point[1], point[1]);
        CK_ECDH1_DERIVE_PARAMS ecdh = {CKD_NULL, 0, NULL, sizeof point, point};
        CK_OBJECT_HANDLE derived = 0;
        NEED(p11->C_DeriveKey(session, &(CK_MECHANISM){CKM_ECDH1_DERIVE, &ecdh, sizeof ecdh}, key,
                              readable, CVC_COUNT(readable), &derived) == CKR_OK);
        NEED(p11->C_GetAttributeValue(session, derived, &(CK_ATTRIBUTE){CKA_VALUE, x, WIDTH}, 1) ==
             CKR_OK);
        NEED(p11->C_DestroyObject(session, derived) == CKR_OK);
    }
    return unused;
}

/* A renewal verifies an inner signature, an outer one and the token's. Here the key is loaded once.
 */
static void *issue(void *unused)
{
    const CK_SESSION_HANDLE session = open_session();
    uint8_t digest[WIDTH] = {1};
    uint8_t known[3 * WIDTH];
    size_t known_len = sizeof known;
    CVC_OWNED(EVP_PKEY) pair = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "brainpoolP256r1");
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, pair, NULL);
    NEED(EVP_PKEY_sign_init(context) == 1 &&
         EVP_PKEY_sign(context, known, &known_len, digest, WIDTH) == 1);
    NEED(EVP_PKEY_verify_init(context) == 1);
    for (; goes_on(); done++) {
        uint8_t signature[2 * WIDTH];
        CK_ULONG len = sizeof signature;
        NEED(p11->C_SignInit(session, &(CK_MECHANISM){CKM_ECDSA, NULL, 0}, key) == CKR_OK);
        NEED(p11->C_Sign(session, digest, WIDTH, signature, &len) == CKR_OK);
        for (int i = 0; i < 3; i++)
            NEED(EVP_PKEY_verify(context, known, known_len, digest, WIDTH) == 1);
    }
    return unused;
}

static void in_threads(size_t count, void *(*loop)(void *))
{
    pthread_t threads[MAX_COUNT];
    began = cvc_ticks();
    for (size_t i = 0; i < count; i++)
        NEED(pthread_create(&threads[i], NULL, loop, NULL) == 0);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

int main(int argc, char **argv)
{
    const bool on_host = argc == 4 && strcmp(argv[1], "batch") == 0;
    NEED(on_host || argc == 5);
    const size_t count = strtoul(argv[on_host ? 3 : 2], NULL, 10);
    NEED(count <= MAX_COUNT && cvc_group_named("brainpoolP256r1", &group) == CVC_OK);
    for (uint32_t i = 0; i < POINTS; i++)
        NEED(cvc_group_from_seed(group, (cvc_bytes){(const uint8_t *)&i, sizeof i}, &values) ==
             CVC_OK);
    if (on_host) {
        batch(argv[2], count);
    } else {
        find_key(argv[3], argv[4]);
        in_threads(count, strcmp(argv[1], "derive") == 0 ? derive : issue);
    }
    printf("%.1f\n", 1e6 * (double)done / (double)(cvc_ticks() - began + 1));
    return 0;
}
