/* Test data as text, encoded without libcvc. What these functions return lasts until exit. */
#ifndef SUPPORT_NOTATION_H
#define SUPPORT_NOTATION_H

#include "support/buf.h"

/* Ends the process if a fixture cannot be made. */
#define NEED(condition) ((condition) ? (void)0 : fixture_failed(__FILE__, __LINE__))
_Noreturn void fixture_failed(const char *file, int line);

/* Keeps a pointer reachable, so that the leak checker reports only the library's leaks. */
void *keep(void *object);
void *kept_zeros(size_t size);

const char *text(const char *format, ...) CVC_PRINTF(1, 2);
const char *repeat(const char *piece, size_t times);
const char *hex(cvc_bytes bytes);
const char *base64(cvc_bytes bytes);

/* Hex, spaces and 'literal text'. {…} puts the shortest length before its contents, and […] a
 * length with a needless zero. So 42{'UT'} is 42 02 55 54. */
cvc_bytes der(const char *format, ...) CVC_PRINTF(1, 2);

/* `md` is OpenSSL's name for the hash. */
cvc_bytes digest_of(const char *md, cvc_bytes data);

/* ASCII as UTF-16, without a byte-order mark. */
cvc_bytes utf16(const char *ascii, bool big_endian);

/* A copy with the lowest bit of its last octet changed. */
cvc_bytes spoil_end(cvc_bytes bytes);

#endif
