#include "support/buf.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/crypto.h>

bool cvc_bytes_equal(cvc_bytes a, cvc_bytes b)
{
    return a.len == b.len && (a.len == 0 || memcmp(a.data, b.data, a.len) == 0);
}

cvc_bytes cvc_bytes_of_text(const char *text)
{
    return (cvc_bytes){(const uint8_t *)text, text ? strlen(text) : 0};
}

cvc_bytes cvc_bytes_from(cvc_bytes bytes, size_t offset)
{
    if (offset >= bytes.len)
        return (cvc_bytes){0};
    return (cvc_bytes){bytes.data + offset, bytes.len - offset};
}

cvc_bytes cvc_bytes_minimal(cvc_bytes integer)
{
    while (integer.len > 1 && integer.data[0] == 0) {
        integer.data++;
        integer.len--;
    }
    return integer;
}

unsigned cvc_bytes_bits(cvc_bytes integer)
{
    integer = cvc_bytes_minimal(integer);
    if (integer.len == 0)
        return 0;
    unsigned bits = 8 * (unsigned)(integer.len - 1);
    for (unsigned top = integer.data[0]; top != 0; top >>= 1)
        bits++;
    return bits;
}

/* Not realloc, which would leave a copy of a secret behind. */
static bool grow(cvc_buf *buf, size_t needed)
{
    const size_t capacity = needed < 128 ? 256 : 2 * needed;
    uint8_t *data = malloc(capacity);
    if (!data)
        return false;
    if (buf->data) {
        memcpy(data, buf->data, buf->len);
        OPENSSL_cleanse(buf->data, buf->len);
        free(buf->data);
    }
    buf->data = data;
    buf->capacity = capacity;
    return true;
}

uint8_t *cvc_buf_extend(cvc_buf *buf, size_t len)
{
    if (len > SIZE_MAX / 4 - buf->len)
        buf->failed = true;
    if (!buf->failed && buf->len + len >= buf->capacity)
        buf->failed = !grow(buf, buf->len + len + 1);
    if (buf->failed)
        return NULL;
    uint8_t *added = buf->data + buf->len;
    memset(added, 0, len + 1);
    buf->len += len;
    return added;
}

void cvc_buf_truncate(cvc_buf *buf, size_t len)
{
    if (len < buf->len) {
        OPENSSL_cleanse(buf->data + len, buf->len - len);
        buf->len = len;
    }
}

void cvc_buf_append(cvc_buf *buf, cvc_bytes bytes)
{
    uint8_t *added = cvc_buf_extend(buf, bytes.len);
    if (added && bytes.len > 0)
        memcpy(added, bytes.data, bytes.len);
}

void cvc_buf_byte(cvc_buf *buf, uint8_t byte)
{
    cvc_buf_append(buf, (cvc_bytes){&byte, 1});
}

void cvc_buf_vprintf(cvc_buf *buf, const char *format, va_list arguments)
{
    va_list copy;
    va_copy(copy, arguments);
    const int len = vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    if (len < 0) {
        buf->failed = true;
        return;
    }
    char *added = (char *)cvc_buf_extend(buf, (size_t)len);
    if (added)
        vsnprintf(added, (size_t)len + 1, format, arguments);
}

void cvc_buf_printf(cvc_buf *buf, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(buf, format, arguments);
    va_end(arguments);
}

void cvc_buf_list(cvc_buf *buf, const char *item)
{
    cvc_buf_printf(buf, "%s%s", buf->len > 0 ? ", " : "", item);
}

cvc_result cvc_buf_check(const cvc_buf *buf)
{
    return buf->failed ? CVC_OUT_OF_MEMORY() : CVC_OK;
}

cvc_bytes cvc_buf_bytes(const cvc_buf *buf)
{
    return (cvc_bytes){buf->data, buf->len};
}

const char *cvc_buf_text(const cvc_buf *buf)
{
    return buf->data ? (const char *)buf->data : "";
}

void cvc_buf_free(cvc_buf *buf)
{
    cvc_buf_truncate(buf, 0);
    free(buf->data);
    *buf = (cvc_buf){0};
}
