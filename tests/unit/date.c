#include "support/check.h"

#include <stdlib.h>
#include <time.h>

#include "support/tlv.h"

/* 1956527999 is 2031-12-31 23:59:59 GMT. */
static void check_in_zone(const char *zone)
{
    NEED(setenv("TZ", zone, 1) == 0);
    tzset();
    SAME_TEXT(cvc_date_format(cvc_date_from_time(1956527999)).text, "2031-12-31");
    SAME_TEXT(cvc_date_format(cvc_date_from_time(1956528000)).text, "2032-01-01");

    cvc_cert_fields fields = terminal_fields();
    fields.effective = day("2029-04-17");
    fields.expiry = cvc_date_from_time(1956527999);
    cert_spec spec = terminal_spec();
    spec.from = "290417";
    spec.until = "311231";
    CVC_BUF(body);
    OK(cvc_cert_write_body(&fields, &body));
    WROTE(body, der("%s", body_of(spec)));
    CHECK(cert_of(spec)->body.effective == 21656 && cert_of(spec)->body.expiry == 22644);
}

Test(date, zone_far_east)
{
    check_in_zone("EAST-14");
}

Test(date, zone_far_west)
{
    check_in_zone("WEST+12");
}

/* Under such a zone, even gmtime() and timegm() count leap seconds. */
Test(date, zone_with_leap_seconds)
{
    NEED(setenv("TZ", "right/UTC", 1) == 0);
    tzset();
    struct tm fields;
    const time_t midnight = 1956528000;
    if (localtime_r(&midnight, &fields)->tm_sec == 0)
        cr_skip_test("the zone right/UTC is not installed");
    check_in_zone("right/UTC");
}

Test(date, before_the_epoch)
{
    SAME_TEXT(cvc_date_format(cvc_date_from_time(-1)).text, "1969-12-31");
}

Test(date, text_that_is_no_day)
{
    static const char *const rows[] = {"2023-02-29",
                                       "2100-02-29",
                                       "2024-04-31",
                                       "2024-13-01",
                                       "2024-00-10",
                                       "2024-01-00",
                                       "2024-1-1",
                                       "2024/01/01",
                                       "2024-01-01 ",
                                       "0024-01-01",
                                       ""};
    cvc_date date = 0;
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(cvc_date_parse(rows[i], &date), CVC_E_INVALID, "YYYY-MM-DD");
}

Test(date, octets_that_are_no_day)
{
    static const char *const rows[][2] = {{"240102", "BCD"},
                                          {"'240102'", "BCD"},
                                          {"02040001000A", "BCD"},
                                          {"020300020209", "calendar"},
                                          {"020409090909", "calendar"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        cvc_bytes in = der("5F25{%s}", rows[i][0]);
        cvc_date date = 0;
        FAILS(cvc_tlv_date(&in, 0x5F25, "date", &date), CVC_E_MALFORMED, rows[i][1]);
    }
}

Test(date, outside_the_century)
{
    CVC_BUF(out);
    FAILS(cvc_tlv_put_date(&out, 0x5F24, day("1999-12-31")), CVC_E_INVALID, "2000 to 2099");
    FAILS(cvc_tlv_put_date(&out, 0x5F24, day("2100-01-01")), CVC_E_INVALID, "2000 to 2099");
}

Test(date, months_of_unequal_length)
{
    static const struct {
        const char *first;
        int months;
        const char *last;
    } rows[] = {{"2024-03-15", 1, "2024-04-14"},  {"2024-01-31", 1, "2024-02-29"},
                {"2023-01-30", 1, "2023-02-28"},  {"2024-03-01", 1, "2024-03-31"},
                {"2024-02-29", 36, "2027-02-28"}, {"2024-11-30", 3, "2025-02-28"},
                {"2024-12-01", 1, "2024-12-31"},  {"2024-01-01", 0, "2023-12-31"},
                {"2024-01-15", -2, "2023-11-14"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        SAME_TEXT(cvc_date_format(cvc_date_end_of_months(day(rows[i].first), rows[i].months)).text,
                  rows[i].last);
}

Test(date, every_day_of_the_century_against_libc)
{
    NEED(setenv("TZ", "GMT0", 1) == 0);
    tzset();
    for (cvc_date date = 10957; date <= 47481; date++) {
        const time_t noon = (time_t)date * 86400 + 43200;
        struct tm fields;
        char iso[16];
        NEED(strftime(iso, sizeof iso, "%F", gmtime_r(&noon, &fields)) == 10);
        SAME_TEXT(cvc_date_format(date).text, iso);
        CHECK(day(iso) == date);

        CVC_BUF(out);
        OK(cvc_tlv_put_date(&out, 0x5F24, date));
        static const size_t places[] = {2, 3, 5, 6, 8, 9};
        for (size_t i = 0; i < CVC_COUNT(places); i++)
            CHECK(out.data[3 + i] == iso[places[i]] - '0');
        cvc_bytes in = cvc_buf_bytes(&out);
        cvc_date back = 0;
        OK(cvc_tlv_date(&in, 0x5F24, "date", &back));
        CHECK(back == date);
    }
}
