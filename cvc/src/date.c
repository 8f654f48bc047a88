/* The calendar is worked out here because gmtime() and timegm() read the time zone: under one that
 * counts leap seconds, they put midnight on the day before. */
#include <cvc/date.h>

#include <stdio.h>
#include <string.h>

#include "support/tlv.h"

enum {
    SECONDS_PER_DAY = 86400,
    DATE_DIGITS = 6,
    DAYS_PER_400_YEARS = 146097,
    EPOCH_AFTER_MARCH_0 = 719468, /* days from 0000-03-01 to 1970-01-01 */
};

typedef struct {
    int year, month, day;
} calendar_day;

static int64_t divide_down(int64_t number, int64_t by)
{
    return number / by - (number % by < 0);
}

cvc_date cvc_date_from_time(int64_t seconds)
{
    return (cvc_date)divide_down(seconds, SECONDS_PER_DAY);
}

/* A month or day out of range carries over. Years begin in March, which puts the leap day last and
 * makes the months repeat as 153 days in five. */
static int64_t day_number(int64_t year, int64_t month, int day)
{
    const int64_t months = 12 * year + month - 3;
    const int64_t years = divide_down(months, 12);
    const int64_t leap_days =
        divide_down(years, 4) - divide_down(years, 100) + divide_down(years, 400);
    const int64_t day_of_year = (153 * (months - 12 * years) + 2) / 5 + day - 1;
    return 365 * years + leap_days + day_of_year - EPOCH_AFTER_MARCH_0;
}

static calendar_day calendar(cvc_date date)
{
    /* An estimate that is never too low. */
    int year = 1971 + (int)divide_down(400 * (int64_t)date, DAYS_PER_400_YEARS);
    while (day_number(year, 1, 1) > date)
        year--;
    int month = 12;
    while (day_number(year, month, 1) > date)
        month--;
    return (calendar_day){year, month, (int)(date - day_number(year, month, 0))};
}

static bool make_date(int year, int month, int day, cvc_date *date)
{
    *date = (cvc_date)day_number(year, month, day);
    const calendar_day back = calendar(*date);
    return back.month == month && back.day == day;
}

cvc_result cvc_date_parse(const char *text, cvc_date *date)
{
    static const char shape[] = "0000-00-00";
    int parts[3] = {0};
    bool sound = strlen(text) == strlen(shape);
    for (size_t i = 0, part = 0; sound && shape[i]; i++) {
        if (shape[i] == '-') {
            sound = text[i] == '-';
            part++;
        } else {
            sound = text[i] >= '0' && text[i] <= '9';
            parts[part] = 10 * parts[part] + (text[i] - '0');
        }
    }
    if (!sound || parts[0] < 1000 || !make_date(parts[0], parts[1], parts[2], date))
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is not a date of the form YYYY-MM-DD", text);
    return CVC_OK;
}

cvc_date_string cvc_date_format(cvc_date date)
{
    cvc_date_string string = {""};
    const calendar_day fields = calendar(date);
    if (snprintf(string.text, sizeof string.text, "%04d-%02d-%02d", fields.year, fields.month,
                 fields.day) < 0)
        string.text[0] = '\0';
    return string;
}

cvc_date cvc_date_end_of_months(cvc_date first, int months)
{
    const calendar_day from = calendar(first);
    const int64_t month = (int64_t)from.month + months;
    const int64_t day_before = day_number(from.year, month, from.day - 1);
    const int64_t month_end = day_number(from.year, month + 1, 0);
    return (cvc_date)(day_before < month_end ? day_before : month_end);
}

cvc_result cvc_tlv_date(cvc_bytes *in, uint32_t tag, const char *what, cvc_date *date)
{
    cvc_bytes digits;
    CVC_TRY(cvc_tlv_value(in, tag, what, &digits));
    bool sound = digits.len == DATE_DIGITS;
    for (size_t i = 0; sound && i < DATE_DIGITS; i++)
        sound = digits.data[i] <= 9;
    if (!sound)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is not six unpacked BCD digits (D.2.1.3)", what);

    const int year = 2000 + 10 * digits.data[0] + digits.data[1];
    const int month = 10 * digits.data[2] + digits.data[3];
    const int day = 10 * digits.data[4] + digits.data[5];
    if (!make_date(year, month, day, date))
        return CVC_FAIL(CVC_E_MALFORMED, "the %s, %d-%02d-%02d, is not in the calendar (D.2.1.3)",
                        what, year, month, day);
    return CVC_OK;
}

cvc_result cvc_tlv_put_date(cvc_buf *out, uint32_t tag, cvc_date date)
{
    if (date < CVC_DATE_MIN || date > CVC_DATE_MAX)
        return CVC_FAIL(CVC_E_INVALID,
                        "a certificate holds dates from 2000 to 2099, not %s (D.2.1.3)",
                        cvc_date_format(date).text);
    const calendar_day fields = calendar(date);
    const int pairs[] = {fields.year - 2000, fields.month, fields.day};
    cvc_tlv_put_header(out, tag, DATE_DIGITS);
    for (size_t i = 0; i < CVC_COUNT(pairs); i++) {
        cvc_buf_byte(out, (uint8_t)(pairs[i] / 10));
        cvc_buf_byte(out, (uint8_t)(pairs[i] % 10));
    }
    return CVC_OK;
}
