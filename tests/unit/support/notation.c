#include "notation.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/evp.h>

static struct kept {
    void *object;
    struct kept *next;
} *volatile kept;

void fixture_failed(const char *file, int line)
{
    fprintf(stderr, "%s:%d: a fixture could not be made\n", file, line);
    abort();
}

void *keep(void *object)
{
    struct kept *entry = malloc(sizeof *entry);
    NEED(object && entry);
    *entry = (struct kept){object, kept};
    kept = entry;
    return object;
}

void *kept_zeros(size_t size)
{
    return keep(calloc(size > 0 ? size : 1, 1));
}

CVC_PRINTF(1, 0) static char *format_text(const char *format, va_list arguments)
{
    char *made = NULL;
    NEED(vasprintf(&made, format, arguments) >= 0);
    return keep(made);
}

const char *text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *made = format_text(format, arguments);
    va_end(arguments);
    return made;
}

const char *repeat(const char *piece, size_t times)
{
    char *made = kept_zeros(strlen(piece) * times + 1);
    for (char *end = made; times > 0; times--)
        end = stpcpy(end, piece);
    return made;
}

const char *hex(cvc_bytes bytes)
{
    char *made = kept_zeros(2 * bytes.len + 1);
    for (size_t i = 0; i < bytes.len; i++)
        snprintf(made + 2 * i, 3, "%02X", bytes.data[i]);
    return made;
}

const char *base64(cvc_bytes bytes)
{
    uint8_t *made = kept_zeros(2 * bytes.len + 4);
    EVP_EncodeBlock(made, bytes.data, (int)bytes.len);
    return (const char *)made;
}

/* Returns the octets that it inserted. */
static size_t insert_length(uint8_t *value, size_t len, bool padded)
{
    const size_t needed = len > 0xFFFF ? 3 : len > 0xFF ? 2 : 1;
    const size_t more = padded ? needed + 1 : len < 0x80 ? 0 : needed;
    memmove(value + 1 + more, value, len);
    value[0] = (uint8_t)(more > 0 ? 0x80 + more : len);
    for (size_t i = 0; i < more; i++)
        value[more - i] = (uint8_t)(len >> (8 * i));
    return 1 + more;
}

cvc_bytes der(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *in = format_text(format, arguments);
    va_end(arguments);

    uint8_t *out = kept_zeros(3 * strlen(in));
    size_t len = 0;
    size_t open[16];
    size_t depth = 0;
    for (bool quoted = false; *in; in++) {
        if (*in == '\'') {
            quoted = !quoted;
        } else if (quoted) {
            out[len++] = (uint8_t)*in;
        } else if (*in == '{' || *in == '[') {
            NEED(depth < CVC_COUNT(open));
            open[depth++] = len;
        } else if (*in == '}' || *in == ']') {
            NEED(depth > 0);
            depth--;
            len += insert_length(out + open[depth], len - open[depth], *in == ']');
        } else if (*in != ' ') {
            const int high = OPENSSL_hexchar2int((uint8_t)*in++);
            const int low = OPENSSL_hexchar2int((uint8_t)*in);
            NEED(high >= 0 && low >= 0);
            out[len++] = (uint8_t)(16 * high + low);
        }
    }
    NEED(depth == 0);

    /* Of the exact size, so that ASan sees a read past the end. */
    return (cvc_bytes){memcpy(kept_zeros(len), out, len), len};
}

cvc_bytes digest_of(const char *md, cvc_bytes data)
{
    uint8_t *made = kept_zeros(EVP_MAX_MD_SIZE);
    size_t len = 0;
    NEED(EVP_Q_digest(NULL, md, NULL, data.data, data.len, made, &len));
    return (cvc_bytes){made, len};
}

cvc_bytes utf16(const char *ascii, bool big_endian)
{
    const size_t len = strlen(ascii);
    uint8_t *made = kept_zeros(2 * len);
    for (size_t i = 0; i < len; i++)
        made[2 * i + big_endian] = (uint8_t)ascii[i];
    return (cvc_bytes){made, 2 * len};
}

cvc_bytes spoil_end(cvc_bytes bytes)
{
    uint8_t *copy = memcpy(kept_zeros(bytes.len), bytes.data, bytes.len);
    copy[bytes.len - 1] ^= 1;
    return (cvc_bytes){copy, bytes.len};
}
