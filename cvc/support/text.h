/* Text: character sets, hex, base64, and making other people's text safe to print. */
#ifndef SUPPORT_TEXT_H
#define SUPPORT_TEXT_H

#include "support/buf.h"

/* Takes one character off the front of `in`. On invalid UTF-8 it takes one byte, gives that byte,
 * and returns false. `in` must not be empty. */
bool cvc_utf8_next(cvc_bytes *in, uint32_t *character);
void cvc_utf8_put(cvc_buf *out, uint32_t character);
bool cvc_utf8_valid(cvc_bytes text);

/* Appends valid UTF-8, with U+FFFD for each byte that is not. */
void cvc_utf8_repair(cvc_bytes text, cvc_buf *out);

/* Whether a file is UTF-16, by its byte-order mark or by its zero bytes. */
bool cvc_text_is_utf16(cvc_bytes file);

/* Appends a text file without its byte-order mark, converting UTF-16 to UTF-8. Other bytes pass
 * unchanged. */
CVC_CHECKED cvc_result cvc_text_decode(cvc_bytes file, cvc_buf *out);

/* Appends the text in UTF-8, if it is all of this character set. */
bool cvc_text_convert(const char *charset, cvc_bytes text, cvc_buf *out);

/* Takes one line, ended by LF, CR LF or CR, off the front of `in`; false at the end. */

bool cvc_text_next_line(cvc_bytes *in, cvc_bytes *line);
cvc_bytes cvc_text_trim(cvc_bytes text);

/* Writes `text` as a C string of at most `size` bytes, cut between characters, with \uXXXX for
 * whatever could steer a terminal: control characters, line breaks, changes of direction and
 * invalid bytes. The escape is JSON's, so this may be applied to JSON too. */
void cvc_text_escape_into(cvc_bytes text, char *out, size_t size);
void cvc_text_escape(cvc_bytes text, cvc_buf *out);

/* Upper case, without separators. */
void cvc_hex_encode(cvc_bytes bytes, cvc_buf *out);

/* Hex of the first 64 bytes, for digests in messages. */
typedef struct {
    char text[129];
} cvc_hex_string;
cvc_hex_string cvc_hex_format(cvc_bytes bytes);

/* Either case. White space, colons, commas, hyphens and 0x may stand between octets. */
CVC_CHECKED cvc_result cvc_hex_decode(cvc_bytes text, cvc_buf *out);

/* White space may stand anywhere, and a new text may follow the padding of another. */
CVC_CHECKED cvc_result cvc_base64_decode(cvc_bytes text, cvc_buf *out);

/* A decimal number without sign or spaces, within the bounds. */
CVC_CHECKED cvc_result cvc_number_parse(const char *text, int64_t least, int64_t most,
                                        int64_t *number);

/* Finds `name`, ignoring case, among names[0..count), which may have gaps. The error lists them. */
CVC_CHECKED cvc_result cvc_name_find(const char *what, const char *name, const char *const *names,
                                     size_t count, size_t *index);

#endif
