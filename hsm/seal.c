/* Secrets that rest in the database, encrypted by the token, and are opened in locked memory. */
#include "hsm/internal.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>

#include "hsm/agreement.h"

enum {
    BLOCK = 16,
    LOCKED_HEAP = 1 << 20,
};

static bool heap_is_locked;

void hsm_secrets_start(void)
{
    if (!CRYPTO_secure_malloc_initialized())
        heap_is_locked = CRYPTO_secure_malloc_init(LOCKED_HEAP, 16) == 1;
}

cvc_result hsm_secret_new(size_t size, hsm_secret *secret)
{
    if (!heap_is_locked)
        return CVC_FAIL(CVC_E_CONFIG,
                        "1 MiB of memory cannot be locked for secrets; raise `ulimit -l`");
    hsm_secret_free(secret);
    *secret = (hsm_secret){OPENSSL_secure_zalloc(size), size, size};
    return secret->data ? CVC_OK : CVC_OUT_OF_MEMORY();
}

void hsm_secret_free(hsm_secret *secret)
{
    OPENSSL_secure_clear_free(secret->data, secret->size);
    *secret = (hsm_secret){0};
}

cvc_bytes hsm_secret_bytes(const hsm_secret *secret)
{
    return (cvc_bytes){secret->data, secret->len};
}

void hsm_add_aes(hsm_template *t, const hsm_name *name, CK_ATTRIBUTE_TYPE use, bool extractable)
{
    hsm_add_private(t, name, use, extractable);
    hsm_add_flag(t, CKA_ENCRYPT, use == CKA_DECRYPT);
    hsm_add_flag(t, CKA_WRAP, use == CKA_WRAP);
}

cvc_result hsm_generate_aes(hsm_session *session, const hsm_name *name, CK_ATTRIBUTE_TYPE use,
                            CK_OBJECT_HANDLE *key)
{
    hsm_template t = {0};
    hsm_add_aes(&t, name, use, use == CKA_WRAP);
    hsm_add_number(&t, CKA_VALUE_LEN, 32);
    HSM_GUARD(name->label != NULL);
    return HSM_CALL(session, C_GenerateKey, &(CK_MECHANISM){CKM_AES_KEY_GEN, NULL, 0}, t.attributes,
                    t.count, key);
}

/* Sealed bytes are an IV and AES-CBC, which every token has. Whoever opens a key checks it against
 * its public half, so no tag is needed. */
typedef struct {
    hsm_name name;
    cvc_bytes input;
    cvc_buf *sealed;
    hsm_secret *secret;
} sealing;

static cvc_result seal(hsm_session *session, void *argument)
{
    const sealing *s = argument;
    CK_OBJECT_HANDLE key = 0;
    CVC_TRY(hsm_destroy_objects(session, s->name.id));
    CVC_TRY(hsm_generate_aes(session, &s->name, CKA_DECRYPT, &key));
    CVC_BUF(out);
    CK_ULONG len = s->input.len + BLOCK;
    uint8_t *iv = cvc_buf_extend(&out, BLOCK + len);
    if (!iv || RAND_bytes(iv, BLOCK) != 1)
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(HSM_CALL(session, C_EncryptInit, &(CK_MECHANISM){CKM_AES_CBC_PAD, iv, BLOCK}, key));
    CVC_TRY(HSM_CALL(session, C_Encrypt, hsm_input(s->input.data), s->input.len, iv + BLOCK, &len));
    cvc_buf_append(s->sealed, (cvc_bytes){iv, BLOCK + len});
    return cvc_buf_check(s->sealed);
}

cvc_result hsm_seal(hsm_token *token, const char *label, cvc_bytes secret, cvc_buf *id,
                    cvc_buf *sealed)
{
    sealing s = {.input = secret, .sealed = sealed};
    CVC_TRY(hsm_name_new(label, id, &s.name));
    return hsm_run(token, seal, &s);
}

static cvc_result unseal(hsm_session *session, void *argument)
{
    const sealing *s = argument;
    CK_OBJECT_HANDLE key = 0;
    CK_ULONG len = s->secret->size;
    CVC_TRY(hsm_find_key(session, CKO_SECRET_KEY, s->name.id, &key));
    CVC_TRY(HSM_CALL(session, C_DecryptInit,
                     &(CK_MECHANISM){CKM_AES_CBC_PAD, hsm_input(s->input.data), BLOCK}, key));
    CVC_TRY(HSM_CALL(session, C_Decrypt, hsm_input(s->input.data + BLOCK), s->input.len - BLOCK,
                     s->secret->data, &len));
    s->secret->len = len;
    return CVC_OK;
}

cvc_result hsm_unseal(const hsm_key *key, cvc_bytes sealed, hsm_secret *secret)
{
    if (sealed.len <= BLOCK)
        return CVC_FAIL(CVC_E_MALFORMED, "the sealed key is cut short");
    CVC_TRY(hsm_secret_new(sealed.len, secret));
    sealing s = {.name.id = key->id, .input = sealed, .secret = secret};
    return hsm_run(key->token, unseal, &s);
}
