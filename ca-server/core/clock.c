#include "core/clock.h"

#include <inttypes.h>
#include <time.h>

#include "db/certificate.h"

int64_t ca_now(void)
{
    return time(NULL);
}

cvc_date ca_today(void)
{
    return cvc_date_from_time(ca_now());
}

cvc_result ca_clock_check(ca_session *session, int64_t now)
{
    int64_t theirs = 0;
    CVC_TRY(db_time(session->db, &theirs));
    const int64_t apart = imaxabs(now - theirs);
    if (apart > CA_CLOCK_TOLERANCE)
        return CVC_FAIL(CVC_E_CLOCK,
                        "this machine's clock is %" PRId64
                        " seconds %s the database's; nothing is signed until they are within %d",
                        apart, now > theirs ? "ahead of" : "behind", CA_CLOCK_TOLERANCE);
    return CVC_OK;
}

cvc_result ca_signing_date(ca_session *session, int64_t issuer_id, cvc_date *today)
{
    /* Read before the clock, so that a certificate from just after midnight is not taken for one
     * from the future. */
    cvc_date newest = 0;
    CVC_TRY(db_certificate_newest_date(session->db, issuer_id, &newest));
    const int64_t now = ca_now();
    *today = cvc_date_from_time(now);
    CVC_TRY(ca_clock_check(session, now));
    if (*today < newest)
        return CVC_FAIL(CVC_E_CLOCK,
                        "the clock says %s, and this issuer has signed on %s already; nothing is "
                        "signed until the clock is right",
                        cvc_date_format(*today).text, cvc_date_format(newest).text);
    return CVC_OK;
}
