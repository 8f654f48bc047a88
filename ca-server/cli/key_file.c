#include "cli/key_file.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/err.h>
#include <openssl/pem.h>

#include "cli/files.h"
#include "support/text.h"

typedef struct {
    const char *file;
    bool needed;
    cvc_result result;
    cvc_buf text;
} passphrase;

static void passphrase_free(passphrase *p)
{
    cvc_buf_free(&p->text);
}

static cvc_result read_first_line(const char *path, cvc_buf *out)
{
    CVC_BUF(stored);
    CVC_BUF(text);
    CVC_TRY(cvc_file_read(path, 4096, &stored));
    CVC_TRY(cvc_text_decode(cvc_buf_bytes(&stored), &text));
    cvc_bytes rest = cvc_buf_bytes(&text);
    cvc_bytes line = {0};
    cvc_text_next_line(&rest, &line);
    cvc_buf_append(out, line);
    return cvc_buf_check(out);
}

static cvc_result obtain(passphrase *p)
{
    if (p->file)
        return read_first_line(p->file, &p->text);
    const char *variable = getenv(CLI_PASSPHRASE_VARIABLE);
    if (variable) {
        cvc_buf_append(&p->text, cvc_bytes_of_text(variable));
        return cvc_buf_check(&p->text);
    }
    CVC_FD terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
    if (terminal < 0)
        return CVC_FAIL(CVC_E_USAGE,
                        "the key is encrypted: give --passphrase-file, set " CLI_PASSPHRASE_VARIABLE
                        ", or run this on a terminal");
    char answer[PEM_BUFSIZE] = "";
    const int failed = !cli_ask_secret("Passphrase of the key: ", answer, sizeof answer);
    cvc_buf_append(&p->text, cvc_bytes_of_text(answer));
    OPENSSL_cleanse(answer, sizeof answer);
    return failed ? CVC_FAIL(CVC_E_INVALID, "no passphrase was entered") : cvc_buf_check(&p->text);
}

/* libcrypto may ask several times, and the operator is asked once. */
static int supply(char *out, int size, int writing, void *context)
{
    (void)writing;
    passphrase *p = context;
    if (!p->needed)
        p->result = obtain(p);
    p->needed = true;
    if (p->result != CVC_OK || p->text.len > (size_t)size)
        return -1;
    memcpy(out, cvc_buf_text(&p->text), p->text.len);
    return (int)p->text.len;
}

static EVP_PKEY *decode_der(cvc_bytes der, passphrase *p)
{
    const uint8_t *next = der.data;
    EVP_PKEY *plain = d2i_AutoPrivateKey(NULL, &next, (long)der.len);
    CVC_OWNED(BIO) in = BIO_new_mem_buf(der.data, (int)der.len);
    return plain || !in ? plain : d2i_PKCS8PrivateKey_bio(in, NULL, supply, p);
}

/* For OpenSSL's traditional encryption, which keeps its parameters in the armour. */
static EVP_PKEY *decode_pem(cvc_bytes file, passphrase *p)
{
    CVC_OWNED(BIO) in = file.len > 0 ? BIO_new_mem_buf(file.data, (int)file.len) : NULL;
    return in ? PEM_read_bio_PrivateKey(in, NULL, supply, p) : NULL;
}

static cvc_result decode(cvc_bytes file, passphrase *p, EVP_PKEY **key)
{
    CVC_BUF(objects);
    const cvc_result decoded = cvc_input_decode(file, &objects);
    *key = decoded == CVC_OK ? NULL : decode_pem(file, p);

    /* Explicit curve parameters, which OpenSSL writes before a key, have the outline of one. */
    cli_object object = {0};
    for (cvc_bytes rest = cvc_buf_bytes(&objects);
         decoded == CVC_OK && !*key && cvc_input_next(&rest, &object.encoded);) {
        object.kind = cvc_kind_of(object.encoded);
        if (object.kind == CVC_KIND_PRIVATE_KEY)
            *key = decode_der(object.encoded, p);
    }
    ERR_clear_error();
    if (*key)
        return CVC_OK;
    CVC_TRY(p->result);
    if (p->needed)
        return CVC_FAIL(CVC_E_INVALID, "the passphrase is wrong, or the key is damaged");
    CVC_TRY(decoded);
    return object.kind == CVC_KIND_PRIVATE_KEY
               ? CVC_FAIL(CVC_E_MALFORMED, "this is no private key in PKCS#8, SEC 1 or PKCS#1")
               : cli_wrong_kind(&object, "a private key");
}

cvc_result cli_read_key_file(const char *path, const char *passphrase_file, EVP_PKEY **key)
{
    __attribute__((cleanup(passphrase_free))) passphrase p = {.file = passphrase_file};
    CVC_BUF(file);
    CVC_TRY(cvc_file_read(path, CLI_MAX_FILE, &file));
    CVC_TRY_ABOUT(cli_file_name(path), decode(cvc_buf_bytes(&file), &p, key));
    return CVC_OK;
}
