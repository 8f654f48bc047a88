/* Character sets, escaping, hex and base64. */
#include "support/fuzz.h"

#include <string.h>

#include <openssl/evp.h>

static void check_characters(cvc_bytes input)
{
    CVC_BUF(repaired);
    cvc_utf8_repair(input, &repaired);
    REQUIRE(cvc_utf8_valid(cvc_buf_bytes(&repaired)));
    REQUIRE(cvc_utf8_valid(input) == cvc_bytes_equal(cvc_buf_bytes(&repaired), input));

    CVC_BUF(escaped);
    cvc_text_escape(input, &escaped);
    REQUIRE(escaped.len >= input.len && printable(cvc_buf_text(&escaped)));
    char cut[16];
    cvc_text_escape_into(input, cut, sizeof cut);
    REQUIRE(printable(cut) && strncmp(cut, cvc_buf_text(&escaped), strlen(cut)) == 0);

    CVC_BUF(decoded);
    if (accepted(cvc_text_decode(input, &decoded)) && cvc_text_is_utf16(input))
        REQUIRE(cvc_utf8_valid(cvc_buf_bytes(&decoded)));
    for (cvc_bytes rest = input, line; cvc_text_next_line(&rest, &line);)
        REQUIRE(inside(cvc_text_trim(line), input) && !memchr(line.data, '\n', line.len));
}

static void check_radix(cvc_bytes input, cvc_bytes encoded,
                        cvc_result (*decode)(cvc_bytes text, cvc_buf *out))
{
    CVC_BUF(back);
    REQUIRE(decode(encoded, &back) == CVC_OK && cvc_bytes_equal(cvc_buf_bytes(&back), input));
    CVC_BUF(decoded);
    if (accepted(decode(input, &decoded)))
        REQUIRE(4 * decoded.len <= 3 * input.len);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    check_characters(input);

    CVC_BUF(hex);
    cvc_hex_encode(input, &hex);
    check_radix(input, cvc_buf_bytes(&hex), cvc_hex_decode);
    CVC_BUF(base64);
    EVP_EncodeBlock(cvc_buf_extend(&base64, (size + 2) / 3 * 4), data, (int)size);
    check_radix(input, cvc_buf_bytes(&base64), cvc_base64_decode);
    return 0;
}
