#include "support/check.h"

#include "support/text.h"

Test(text, utf8_overlong_surrogate_or_cut)
{
    CHECK(cvc_utf8_valid(der("7F C280 E0A080 F48FBFBF")));
    static const char *const rows[] = {"C080", "E09FBF", "EDA080", "F4908080", "E282", "80", "FF"};
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        CHECK(!cvc_utf8_valid(der("%s", rows[i])));
}

Test(text, utf16_surrogate_alone)
{
    CVC_BUF(out);
    OK(cvc_text_decode(der("FEFF D83D DE00"), &out));
    WROTE(out, der("F09F9880"));
    FAILS(cvc_text_decode(der("FEFF D83D"), &out), CVC_E_MALFORMED, "broken");
    FAILS(cvc_text_decode(der("FEFF DE00"), &out), CVC_E_MALFORMED, "broken");
}

Test(text, characters_that_steer_a_terminal)
{
    cvc_reason_set("%s", "a\x1B[2J\n\xC2\x9B\xFFö");
    SAME_TEXT(cvc_reason(), "a\\u001B[2J\\u000A\\u009B\\u00FFö");
    CVC_BUF(out);
    cvc_text_escape(der("E280AE"), &out);
    SAME_TEXT(cvc_buf_text(&out), "\\u202E");
}

Test(text, reason_too_long)
{
    cvc_reason_set("%s", repeat("ö", 1000));
    SAME_TEXT(cvc_reason(), repeat("ö", 479));
}

Test(text, number_with_sign_space_or_overflow)
{
    int64_t number = 0;
    OK(cvc_number_parse("10", 1, 10, &number));
    CHECK(number == 10);
    static const char *const rows[] = {"", "0", "11", "+1", " 1", "1 ", "99999999999999999999"};
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(cvc_number_parse(rows[i], 1, 10, &number), CVC_E_INVALID, "from 1 to 10");
}
