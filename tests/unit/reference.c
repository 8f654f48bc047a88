#include "support/check.h"

static void check_next(cvc_sequence_style style, const char *number, const char *expected,
                       bool wraps)
{
    cvc_sequence next;
    bool wrapped = !wraps;
    OK(cvc_sequence_next(style, number, &next, &wrapped));
    SAME_TEXT(next.text, expected);
    CHECK(wrapped == wraps);
    CHECK(cvc_sequence_wrapped(number, expected) == wraps);
    CHECK(cvc_sequence_steps(style, number, expected) == 1);
}

Test(sequence, after_99999)
{
    check_next(CVC_SEQUENCE_NUMERIC, "99998", "99999", false);
    check_next(CVC_SEQUENCE_NUMERIC, "99999", "00001", true);
    check_next(CVC_SEQUENCE_ALPHANUMERIC, "99999", "9999A", false);
}

Test(sequence, after_zzzzz)
{
    check_next(CVC_SEQUENCE_ALPHANUMERIC, "0ZZZZ", "10000", false);
    check_next(CVC_SEQUENCE_ALPHANUMERIC, "ZZZZZ", "00001", true);
}

Test(sequence, after_ut999)
{
    check_next(CVC_SEQUENCE_COUNTRY, "UT099", "UT100", false);
    check_next(CVC_SEQUENCE_COUNTRY, "UT999", "UT001", true);
    check_next(CVC_SEQUENCE_COUNTRY_ALPHANUMERIC, "UT999", "UT99A", false);
    check_next(CVC_SEQUENCE_COUNTRY_ALPHANUMERIC, "UTZZZ", "UT001", true);
}

Test(sequence, small_step_back_is_no_wrap)
{
    CHECK(!cvc_sequence_wrapped("00007", "00003"));
}

Test(sequence, steps)
{
    CHECK(cvc_sequence_steps(CVC_SEQUENCE_NUMERIC, "00007", "00007") == 0);
    CHECK(cvc_sequence_steps(CVC_SEQUENCE_ALPHANUMERIC, "00009", "00010") == 27);
    CHECK(cvc_sequence_steps(CVC_SEQUENCE_COUNTRY, "UT007", "UT006") == 998);
    CHECK(cvc_sequence_steps(CVC_SEQUENCE_COUNTRY, "UT007", "XA008") == -1);
    CHECK(cvc_sequence_steps(CVC_SEQUENCE_NUMERIC, "00007", "0000A") == -1);
}

Test(sequence, number_of_another_style)
{
    FAILS(cvc_sequence_check(CVC_SEQUENCE_NUMERIC, "0000A"), CVC_E_INVALID, "five digits");
    FAILS(cvc_sequence_check(CVC_SEQUENCE_NUMERIC, "0001"), CVC_E_INVALID, "five digits");
    FAILS(cvc_sequence_check(CVC_SEQUENCE_ALPHANUMERIC, "0000a"), CVC_E_INVALID, "capitals");
    FAILS(cvc_sequence_check(CVC_SEQUENCE_COUNTRY, "U0001"), CVC_E_INVALID, "country code");
}

Test(sequence, first_names_the_certifying_country)
{
    SAME_TEXT(cvc_sequence_first(CVC_SEQUENCE_COUNTRY, "DECVCA").text, "DE001");
    SAME_TEXT(cvc_sequence_first(CVC_SEQUENCE_NUMERIC, "DECVCA").text, "00001");
}

Test(reference, latin_1_on_the_wire)
{
    cvc_ref ref;
    OK(cvc_ref_decode(der("'DEM' DC 'NCHEN0000' C4"), &ref));
    SAME_TEXT(ref.text, "DEMÜNCHEN0000Ä");
    SAME_TEXT(cvc_ref_holder(&ref).text, "DEMÜNCHEN");
    SAME_TEXT(cvc_ref_sequence(&ref), "0000Ä");
}

Test(reference, control_character)
{
    static const char *const controls[] = {"00", "1B", "1F", "7F", "80", "9F"};
    cvc_ref ref;
    for (size_t i = 0; i < CVC_COUNT(controls); i++)
        FAILS(cvc_ref_decode(der("'UT' %s '00001'", controls[i]), &ref), CVC_E_MALFORMED,
              "control");
}

Test(reference, character_outside_latin_1)
{
    cvc_ref ref;
    FAILS(cvc_ref_parse("UT€00001", &ref), CVC_E_INVALID, "ISO 8859-1");
}

Test(reference, seventeen_characters)
{
    SAME_TEXT(ref_of(repeat("ÿ", 16))->text, repeat("ÿ", 16));
    cvc_ref ref;
    FAILS(cvc_ref_parse(repeat("A", 17), &ref), CVC_E_INVALID, "not 17");
}

Test(reference, holder_outside_table_12)
{
    cvc_ref ref;
    OK(cvc_ref_join("UT123456789", "00001", &ref));
    FAILS(cvc_ref_join("UT1234567890", "00001", &ref), CVC_E_INVALID, "too long");
    FAILS(cvc_ref_join("UtDV", "00001", &ref), CVC_E_INVALID, "country code");
}
