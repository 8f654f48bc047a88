#include <cvc/input.h>

#include <string.h>

#include "internal.h"
#include "support/text.h"

static bool contains(cvc_bytes text, const char *word)
{
    return text.len > 0 && memmem(text.data, text.len, word, strlen(word)) != NULL;
}

/* Every binary object of interest holds a control character: the tag of an identifier, if no other.
 */
static bool is_text(cvc_bytes file)
{
    if (cvc_text_is_utf16(file))
        return true;
    for (size_t i = 0; i < file.len; i++) {
        const uint8_t c = file.data[i];
        if (c == 0x7F || c < '\t' || (c > '\r' && c < ' '))
            return false;
    }
    return true;
}

static cvc_bytes cut_at(cvc_bytes *text, const char *word)
{
    const uint8_t *found = text->len > 0 ? memmem(text->data, text->len, word, strlen(word)) : NULL;
    const cvc_bytes before = {text->data, found ? (size_t)(found - text->data) : text->len};
    *text = cvc_bytes_from(*text, before.len + strlen(word));
    return before;
}

/* Hex comes first: it is base64 too, of something meaningless. The base64 of an object starts with
 * two hex digits only for a public key or a body, with "f0", and no object has the tag F0. */
static cvc_result decode_bare(cvc_bytes text, cvc_buf *objects)
{
    size_t first = 0;
    while (first < text.len && (text.data[first] <= ' ' || text.data[first] >= 0x80))
        first++;
    const cvc_bytes start = cvc_bytes_from(text, first);
    CVC_BUF(probe);
    const bool hex = start.len >= 2 && memcmp(start.data, "f0", 2) != 0 &&
                     cvc_hex_decode((cvc_bytes){start.data, 2}, &probe) == CVC_OK;
    const cvc_result result =
        hex ? cvc_hex_decode(text, objects) : cvc_base64_decode(text, objects);
    if (result == CVC_E_MALFORMED)
        return CVC_FAIL(result, "this text is neither hex, base64 nor armoured: %s", cvc_reason());
    return result;
}

static cvc_result decode_block(cvc_bytes block, cvc_buf *objects)
{
    CVC_BUF(payload);
    for (cvc_bytes line; cvc_text_next_line(&block, &line);) {
        if (contains(line, "ENCRYPTED") && contains(line, ": "))
            return CVC_FAIL(CVC_E_MALFORMED, "the armoured block is encrypted");
        if (!contains(line, ": "))
            cvc_buf_append(&payload, line);
    }
    CVC_TRY(cvc_buf_check(&payload));
    return decode_bare(cvc_buf_bytes(&payload), objects);
}

/* Text around the blocks is commentary. */
static cvc_result decode_armour(cvc_bytes text, cvc_buf *objects)
{
    while (contains(text, "-----BEGIN")) {
        cut_at(&text, "-----BEGIN");
        cut_at(&text, "-----");
        if (!contains(text, "-----END"))
            return CVC_FAIL(CVC_E_MALFORMED, "an armoured block is cut short: it has no END line");
        CVC_TRY(decode_block(cut_at(&text, "-----END"), objects));
    }
    return CVC_OK;
}

static cvc_result check_objects(cvc_bytes objects)
{
    if (objects.len == 0)
        return CVC_FAIL(CVC_E_MALFORMED, "the file is empty");
    if (cvc_is_indefinite_cms(objects))
        return CVC_OK;
    cvc_tlv object;
    if (cvc_tlv_read(&objects, &object) != CVC_OK)
        return CVC_FAIL(CVC_E_MALFORMED, "this is not a whole certificate, request or key: %s",
                        cvc_reason());
    while (objects.len > 0) {
        const cvc_bytes rest = objects;
        if (!cvc_tlv_next(&objects, &object) || (!object.constructed && object.tag != TAG_OID) ||
            object.value.len == 0)
            return cvc_tlv_end(rest, "last whole object");
    }
    return CVC_OK;
}

cvc_result cvc_input_decode(cvc_bytes file, cvc_buf *objects)
{
    const size_t start = objects->len;
    CVC_BUF(decoded);
    CVC_TRY(cvc_text_decode(file, &decoded));
    const cvc_bytes text = cvc_buf_bytes(&decoded);
    if (!is_text(file))
        cvc_buf_append(objects, text);
    else if (contains(text, "-----BEGIN"))
        CVC_TRY(decode_armour(text, objects));
    else
        CVC_TRY(decode_bare(text, objects));
    CVC_TRY(cvc_buf_check(objects));
    return check_objects(cvc_bytes_from(cvc_buf_bytes(objects), start));
}

bool cvc_input_next(cvc_bytes *objects, cvc_bytes *object)
{
    if (cvc_is_indefinite_cms(*objects)) {
        *object = *objects;
        *objects = (cvc_bytes){0};
        return true;
    }
    cvc_tlv tlv;
    const bool found = cvc_tlv_next(objects, &tlv);
    *object = tlv.encoded;
    return found;
}
