#include <cvc/reference.h>

#include <stdio.h>
#include <string.h>

#include "support/text.h"
#include "support/tlv.h"

cvc_result cvc_ref_decode(cvc_bytes octets, cvc_ref *ref)
{
    *ref = (cvc_ref){""};
    if (octets.len == 0 || octets.len > CVC_REF_MAX_CHARS)
        return CVC_FAIL(CVC_E_MALFORMED, "a reference has 1 to %d characters, not %zu (D.2)",
                        CVC_REF_MAX_CHARS, octets.len);
    CVC_BUF(text);
    for (size_t i = 0; i < octets.len; i++) {
        const uint8_t c = octets.data[i];
        if (c < 0x20 || (c >= 0x7F && c <= 0x9F))
            return CVC_FAIL(CVC_E_MALFORMED,
                            "a reference may not hold the control character %02X (D.2.1.4)", c);
        cvc_utf8_put(&text, c);
    }
    snprintf(ref->text, sizeof ref->text, "%s", cvc_buf_text(&text));
    return cvc_buf_check(&text);
}

static cvc_result to_latin1(const char *text, cvc_buf *octets)
{
    for (cvc_bytes rest = cvc_bytes_of_text(text); rest.len > 0;) {
        uint32_t character = 0;
        if (!cvc_utf8_next(&rest, &character) || character > 0xFF)
            return CVC_FAIL(CVC_E_INVALID, "\"%s\" has a character outside ISO 8859-1 (A.6.1)",
                            text);
        cvc_buf_byte(octets, (uint8_t)character);
    }
    return cvc_buf_check(octets);
}

cvc_result cvc_ref_parse(const char *text, cvc_ref *ref)
{
    CVC_BUF(octets);
    CVC_TRY(to_latin1(text, &octets));
    if (cvc_ref_decode(cvc_buf_bytes(&octets), ref) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID, "\"%s\": %s", text, cvc_reason());
    return CVC_OK;
}

bool cvc_ref_equal(const cvc_ref *a, const cvc_ref *b)
{
    return strcmp(a->text, b->text) == 0;
}

const char *cvc_ref_sequence(const cvc_ref *ref)
{
    size_t at = strlen(ref->text);
    for (int characters = 0; at > 0 && characters < CVC_SEQUENCE_CHARS;) {
        at--;
        characters += ((uint8_t)ref->text[at] & 0xC0) != 0x80;
    }
    return ref->text + at;
}

cvc_ref cvc_ref_holder(const cvc_ref *ref)
{
    cvc_ref holder = {""};
    memcpy(holder.text, ref->text, (size_t)(cvc_ref_sequence(ref) - ref->text));
    return holder;
}

cvc_result cvc_ref_join(const char *holder, const char *sequence, cvc_ref *ref)
{
    CVC_BUF(octets);
    CVC_TRY(to_latin1(holder, &octets));
    if (strspn(holder, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") < 2)
        return CVC_FAIL(CVC_E_INVALID,
                        "\"%s\" does not start with a country code of two capitals (A.6.1)",
                        holder);
    if (octets.len > CVC_REF_MAX_CHARS - CVC_SEQUENCE_CHARS)
        return CVC_FAIL(CVC_E_INVALID,
                        "\"%s\" is too long: a name is a country code and a mnemonic of up to 9 "
                        "characters, without the sequence number (A.6.1)",
                        holder);
    CVC_TRY(cvc_sequence_check(CVC_SEQUENCE_ALPHANUMERIC, sequence));
    CVC_BUF(text);
    cvc_buf_printf(&text, "%s%s", holder, sequence);
    CVC_TRY(cvc_buf_check(&text));
    return cvc_ref_parse(cvc_buf_text(&text), ref);
}

cvc_result cvc_tlv_ref(cvc_bytes *in, uint32_t tag, const char *what, cvc_ref *ref)
{
    cvc_bytes octets;
    CVC_TRY(cvc_tlv_value(in, tag, what, &octets));
    CVC_TRY_ABOUT(what, cvc_ref_decode(octets, ref));
    return CVC_OK;
}

cvc_result cvc_tlv_put_ref(cvc_buf *out, uint32_t tag, const cvc_ref *ref)
{
    cvc_ref checked;
    CVC_TRY(cvc_ref_parse(ref->text, &checked));
    const size_t start = out->len;
    CVC_TRY(to_latin1(ref->text, out));
    cvc_tlv_wrap(out, start, tag);
    return CVC_OK;
}
