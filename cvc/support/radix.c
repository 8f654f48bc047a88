/* Hex and base64. libcrypto's decoders take neither the separators that people type nor say where
 * a text goes wrong. */
#include "support/text.h"

#include <string.h>

#include <openssl/crypto.h>

static void put_hex(cvc_bytes bytes, char *out)
{
    static const char digits[] = "0123456789ABCDEF";
    for (size_t i = 0; i < bytes.len; i++) {
        out[2 * i] = digits[bytes.data[i] >> 4];
        out[2 * i + 1] = digits[bytes.data[i] & 0x0F];
    }
}

void cvc_hex_encode(cvc_bytes bytes, cvc_buf *out)
{
    char *added = (char *)cvc_buf_extend(out, 2 * bytes.len);
    if (added)
        put_hex(bytes, added);
}

cvc_hex_string cvc_hex_format(cvc_bytes bytes)
{
    cvc_hex_string hex = {""};
    if (bytes.len > sizeof hex.text / 2)
        bytes.len = sizeof hex.text / 2;
    put_hex(bytes, hex.text);
    return hex;
}

/* The length of the white space at the front. Pages and mail leave no-break spaces behind, and
 * files that were joined leave byte-order marks. */
static size_t space_at(cvc_bytes text)
{
    const cvc_bytes before = text;
    uint32_t c = 0;
    cvc_utf8_next(&text, &c);
    const bool space =
        c == ' ' || (c >= '\t' && c <= '\r') || c == 0xA0 || c == 0x200B || c == 0xFEFF;
    return space ? before.len - text.len : 0;
}

static cvc_result stray(cvc_bytes text, const char *form)
{
    const cvc_bytes before = text;
    uint32_t character = 0;
    cvc_utf8_next(&text, &character);
    return CVC_FAIL(CVC_E_MALFORMED, "\"%.*s\" is not a character of %s",
                    (int)(before.len - text.len), (const char *)before.data, form);
}

cvc_result cvc_hex_decode(cvc_bytes text, cvc_buf *out)
{
    while (text.len > 0) {
        const uint8_t first = text.data[0];
        size_t skip = first == ':' || first == ',' || first == '-' ? 1 : space_at(text);
        if (first == '0' && text.len > 1 && (text.data[1] | 0x20) == 'x')
            skip = 2;
        if (skip > 0) {
            text = cvc_bytes_from(text, skip);
            continue;
        }
        const int high = OPENSSL_hexchar2int(first);
        if (high < 0)
            return stray(text, "hex");

        /* A line may break inside an octet. */
        do
            text = cvc_bytes_from(text, 1);
        while (text.len > 0 && (text.data[0] == '\r' || text.data[0] == '\n'));
        const int low = text.len > 0 ? OPENSSL_hexchar2int(text.data[0]) : -1;
        if (low < 0)
            return CVC_FAIL(CVC_E_MALFORMED, "an octet of the hex has one digit instead of two");
        cvc_buf_byte(out, (uint8_t)(high << 4 | low));
        text = cvc_bytes_from(text, 1);
    }
    return cvc_buf_check(out);
}

static int base64_value(uint8_t c)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const char *found = c ? strchr(digits, c == '-' ? '+' : c == '_' ? '/' : c) : NULL;
    return found ? (int)(found - digits) : -1;
}

cvc_result cvc_base64_decode(cvc_bytes text, cvc_buf *out)
{
    uint32_t pending = 0;
    unsigned bits = 0;
    while (text.len > 0) {
        const size_t space = space_at(text);
        const int value = base64_value(text.data[0]);
        if (value >= 0) {
            pending = (pending << 6 | (uint32_t)value) & 0xFFFF;
            bits += 6;
        } else if (text.data[0] == '=' && bits < 6) {
            bits = 0;
        } else if (space == 0) {
            return stray(text, "base64");
        }
        if (bits >= 8) {
            bits -= 8;
            cvc_buf_byte(out, (uint8_t)(pending >> bits));
        }
        text = cvc_bytes_from(text, space > 0 ? space : 1);
    }
    if (bits == 6)
        return CVC_FAIL(CVC_E_MALFORMED, "the base64 is cut short");
    return cvc_buf_check(out);
}
