#include "support/check.h"

static const char *lint(const char *tag, const char *contents)
{
    cvc_sector_key key;
    OK(cvc_sector_key_parse(der("%s{%s}", tag, contents), &key));
    const cvc_lint_options options = collecting();
    return findings(cvc_lint_sector_key(&key, &options));
}

Test(sector, hashed_under_7f49_however_it_is_tagged)
{
    const cvc_bytes first = der("7F49{%s}", ec_sector_contents(5));
    const cvc_bytes second = der("7F49{%s}", ec_sector_contents(6));
    CVC_BUF(extension);
    OK(cvc_extension_write_sector(CVC_SHA224, first, der("A0{%s}", ec_sector_contents(6)),
                                  &extension));
    WROTE(extension, der("73{06{" ID_SECTOR "} 80{%s} 81{%s}}", hex(digest_of("SHA224", first)),
                         hex(digest_of("SHA224", second))));
}

Test(sector, tagged_as_in_a_command)
{
    SAME_TEXT(lint("7F49", ec_sector_contents(5)), "");
    SAME_TEXT(lint("A0", ec_sector_contents(5)), "notice sector-tag");
}

Test(sector, key_for_terminal_authentication)
{
    cvc_sector_key key;
    FAILS(cvc_sector_key_parse(der("%s", full_key(usual_key(5))), &key), CVC_E_MALFORMED,
          "Restricted Identification");
}

Test(sector, domain_parameters_missing)
{
    SAME_TEXT(lint("7F49", text("06{" ID_RI "0203} 86{%s}", point_of(usual_key(5)))),
              "error invalid-point");
}

/* 5 is not a square modulo this prime. */
Test(sector, dh_value_outside_the_subgroup)
{
    SAME_TEXT(lint("7F49", dh_sector_contents("09")), "");
    SAME_TEXT(lint("7F49", dh_sector_contents("05")), "error invalid-point");
    SAME_TEXT(lint("7F49", dh_sector_contents("01")), "error invalid-point");
}

Test(sector, dh_value_with_a_leading_zero)
{
    SAME_TEXT(lint("7F49", dh_sector_contents("0009")), "error leading-zero");
}
