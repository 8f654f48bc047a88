/* Conveniences around cvc_bytes and cvc_buf. */
#ifndef SUPPORT_BUF_H
#define SUPPORT_BUF_H

#include <stdarg.h>

#include <cvc/bytes.h>

#define CVC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define CVC_OUT_OF_MEMORY() CVC_FAIL(CVC_E_INTERNAL, "out of memory")

cvc_bytes cvc_bytes_of_text(const char *text);

/* The bytes from `offset` on; empty if there are none. */
cvc_bytes cvc_bytes_from(cvc_bytes bytes, size_t offset);

/* An unsigned integer without its leading zeros. Zero keeps one octet. */
cvc_bytes cvc_bytes_minimal(cvc_bytes integer);
unsigned cvc_bytes_bits(cvc_bytes integer);

/* Appends `len` zero bytes for the caller to fill; NULL if the buffer has failed. */
uint8_t *cvc_buf_extend(cvc_buf *buf, size_t len);
void cvc_buf_truncate(cvc_buf *buf, size_t len);
void cvc_buf_byte(cvc_buf *buf, uint8_t byte);
void cvc_buf_printf(cvc_buf *buf, const char *format, ...) CVC_PRINTF(2, 3);
void cvc_buf_vprintf(cvc_buf *buf, const char *format, va_list arguments) CVC_PRINTF(2, 0);

/* Appends an item to a list in a sentence: after a comma, unless it is the first. */
void cvc_buf_list(cvc_buf *buf, const char *item);

#endif
