/* The short fields: references, sequence numbers, dates and object identifiers. */
#include "support/fuzz.h"

#include <string.h>

static void check_reference(cvc_bytes octets, const char *text)
{
    cvc_ref ref;
    if (accepted(cvc_ref_decode(octets, &ref))) {
        CVC_BUF(written);
        REQUIRE(printable(ref.text) && cvc_tlv_put_ref(&written, TAG_CAR, &ref) == CVC_OK);
        REQUIRE(cvc_bytes_equal(cvc_bytes_from(cvc_buf_bytes(&written), 2), octets));
    }
    if (!accepted(cvc_ref_parse(text, &ref)))
        return;
    REQUIRE(strcmp(ref.text, text) == 0);
    cvc_ref joined;
    if (accepted(cvc_ref_join(cvc_ref_holder(&ref).text, cvc_ref_sequence(&ref), &joined)))
        REQUIRE(cvc_ref_equal(&joined, &ref));
}

static void check_sequence(cvc_sequence_style style, const char *number)
{
    cvc_sequence next;
    bool wrapped = false;
    if (!accepted(cvc_sequence_next(style, number, &next, &wrapped)))
        return;
    REQUIRE(cvc_sequence_check(style, next.text) == CVC_OK);
    REQUIRE(cvc_sequence_check(cvc_sequence_style_of(number), number) == CVC_OK);
    REQUIRE(wrapped == (strcmp(next.text, number) < 0));
    REQUIRE(wrapped == cvc_sequence_wrapped(number, next.text));
}

static void check_date(cvc_bytes octets, const char *text)
{
    cvc_date date = 0;
    if (accepted(cvc_date_parse(text, &date)))
        REQUIRE(strcmp(cvc_date_format(date).text, text) == 0);
    if (accepted(cvc_tlv_date(&octets, TAG_EXPIRY, "date", &date))) {
        const cvc_date days = cvc_date_end_of_months(date, 1) - date + 1;
        REQUIRE(date >= CVC_DATE_MIN && date <= CVC_DATE_MAX && days >= 28 && days <= 31);
    }
}

static void check_identifier(cvc_bytes octets)
{
    cvc_bytes oid;
    if (!accepted(cvc_tlv_oid(&octets, "type", &oid)))
        return;
    CVC_BUF(written);
    REQUIRE(cvc_tlv_put_oid(&written, cvc_oid_format(oid).text) == CVC_OK);
    REQUIRE(cvc_bytes_equal(cvc_bytes_from(cvc_buf_bytes(&written), 2), oid));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    CVC_BUF(text);
    cvc_buf_append(&text, input);
    check_reference(input, cvc_buf_text(&text));
    for (cvc_sequence_style style = 0; style <= CVC_SEQUENCE_COUNTRY_ALPHANUMERIC; style++)
        check_sequence(style, cvc_buf_text(&text));
    check_date(input, cvc_buf_text(&text));
    check_identifier(input);
    return 0;
}
