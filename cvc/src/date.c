#include <cvc/date.h>

#include <string.h>
#include <time.h>

#include "support/tlv.h"

enum {
    SECONDS_PER_DAY = 86400,
    DATE_DIGITS = 6,
};

cvc_date cvc_date_from_time(int64_t seconds)
{
    return (cvc_date)(seconds / SECONDS_PER_DAY - (seconds % SECONDS_PER_DAY < 0));
}

static struct tm calendar(cvc_date date)
{
    const time_t seconds = (time_t)date * SECONDS_PER_DAY;
    struct tm fields = {0};
    gmtime_r(&seconds, &fields);
    return fields;
}

/* A month or day out of range carries over. */
static cvc_date day_number(int year, int month, int day)
{
    struct tm fields = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    return cvc_date_from_time(timegm(&fields));
}

static bool make_date(int year, int month, int day, cvc_date *date)
{
    *date = day_number(year, month, day);
    const struct tm back = calendar(*date);
    return back.tm_mon == month - 1 && back.tm_mday == day;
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
    const struct tm fields = calendar(date);
    strftime(string.text, sizeof string.text, "%Y-%m-%d", &fields);
    return string;
}

cvc_date cvc_date_end_of_months(cvc_date first, int months)
{
    const struct tm from = calendar(first);
    const int year = from.tm_year + 1900;
    const int month = from.tm_mon + 1 + months;
    const cvc_date day_before = day_number(year, month, from.tm_mday - 1);
    const cvc_date month_end = day_number(year, month + 1, 0);
    return day_before < month_end ? day_before : month_end;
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
    const struct tm fields = calendar(date);
    const int pairs[] = {fields.tm_year - 100, fields.tm_mon + 1, fields.tm_mday};
    cvc_tlv_put_header(out, tag, DATE_DIGITS);
    for (size_t i = 0; i < CVC_COUNT(pairs); i++) {
        cvc_buf_byte(out, (uint8_t)(pairs[i] / 10));
        cvc_buf_byte(out, (uint8_t)(pairs[i] % 10));
    }
    return CVC_OK;
}
