/* Borrowed and owned bytes. */
#ifndef CVC_BYTES_H
#define CVC_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cvc/result.h>

/* A view of bytes that someone else owns. Every parsed structure in this library is made of such
 * views and is valid for as long as its input is. An absent field has length 0. */
typedef struct {
    const uint8_t *data;
    size_t len;
} cvc_bytes;

CVC_API bool cvc_bytes_equal(cvc_bytes a, cvc_bytes b);

/* A growing buffer; start it as {0}. It remembers a failed allocation and ignores later writes, so
 * one cvc_buf_check() covers a series of them. A zero byte follows the contents, which makes a
 * buffer of text a C string. Memory is wiped before it is given back. */
typedef struct {
    uint8_t *data;
    size_t len;
    size_t capacity;
    bool failed;
} cvc_buf;

/* Declares a buffer that is freed when its scope ends. */
#define CVC_BUF(name) __attribute__((cleanup(cvc_buf_free))) cvc_buf name = {0}

CVC_API void cvc_buf_append(cvc_buf *buf, cvc_bytes bytes);
CVC_API CVC_CHECKED cvc_result cvc_buf_check(const cvc_buf *buf);
CVC_API cvc_bytes cvc_buf_bytes(const cvc_buf *buf);
CVC_API const char *cvc_buf_text(const cvc_buf *buf);
CVC_API void cvc_buf_free(cvc_buf *buf);

#endif
