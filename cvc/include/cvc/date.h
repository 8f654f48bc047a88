/* Calendar days in GMT (D.2.1.3). This library never reads a clock. */
#ifndef CVC_DATE_H
#define CVC_DATE_H

#include <stdint.h>

#include <cvc/result.h>

/* Days since 1970-01-01. */
typedef int32_t cvc_date;

/* A certificate holds two digits of the year: 2000-01-01 to 2099-12-31. */
#define CVC_DATE_MIN 10957
#define CVC_DATE_MAX 47481

typedef struct {
    char text[16];
} cvc_date_string;

/* The day on which a Unix time falls. */
CVC_API cvc_date cvc_date_from_time(int64_t seconds);

/* Reads and writes YYYY-MM-DD. */
CVC_API CVC_CHECKED cvc_result cvc_date_parse(const char *text, cvc_date *date);
CVC_API cvc_date_string cvc_date_format(cvc_date date);

/* The last day of a period of whole months that begins on `first`. One month from 15 March ends on
 * 14 April, and one from 31 January on the last day of February. */
CVC_API cvc_date cvc_date_end_of_months(cvc_date first, int months);

#endif
