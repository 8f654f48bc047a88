#include "core/clock.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>

#include "core/act.h"
#include "db/certificate.h"
#include "db/situation.h"
#include "support/file.h"
#include "support/text.h"

int64_t ca_now(void)
{
    return time(NULL);
}

cvc_date ca_today(void)
{
    return cvc_date_from_time(ca_now());
}

/* Empty where the kernel does not tell. */
static char boot[40];

static void read_boot(void)
{
    CVC_BUF(text);
    if (cvc_file_read("/proc/sys/kernel/random/boot_id", sizeof boot, &text) == CVC_OK)
        snprintf(boot, sizeof boot, "%.36s", cvc_buf_text(&text));
}

static const char *this_boot(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_boot);
    return boot;
}

/* When the machine was started, by its clock. Only setting the clock changes it. */
static int64_t start_of_boot(int64_t now)
{
    struct timespec up = {0};
    clock_gettime(CLOCK_BOOTTIME, &up);
    return now - up.tv_sec;
}

static cvc_result check_against_database(const db_situation *situation, int64_t now)
{
    const int64_t apart = imaxabs(now - situation->now);
    if (apart > CA_CLOCK_TOLERANCE)
        return CVC_FAIL(CVC_E_CLOCK,
                        "this machine's clock is %" PRId64
                        " seconds %s the database's; nothing is signed until they are within %d",
                        apart, now > situation->now ? "ahead of" : "behind", CA_CLOCK_TOLERANCE);
    return CVC_OK;
}

/* The database is no witness if it shares the machine, or the time server. */
static cvc_result check_jump(ca_session *session, const db_situation *situation, int64_t now)
{
    const int64_t most = ca_settings(session->ca)->schedule.max_clock_jump;
    if (most == 0 || !this_boot()[0])
        return CVC_OK;
    if (!situation->marked)
        return db_clock_mark(session->db, this_boot(), start_of_boot(now), false);
    const int64_t jump = start_of_boot(now) - situation->start;
    if (jump > most)
        return CVC_FAIL(CVC_E_CLOCK,
                        "this machine's clock has jumped %" PRId64 " seconds ahead, to %s; nothing "
                        "is signed until it is set back or, if it is right, `cvpki clock accept` "
                        "is run here",
                        jump, cvc_date_format(cvc_date_from_time(now)).text);
    return CVC_OK;
}

static cvc_result check(ca_session *session, int64_t now, db_situation *situation)
{
    CVC_TRY(db_situation_find(session->db, this_boot(), situation));
    CVC_TRY(db_schema_require(situation->schema_version));
    CVC_TRY(check_against_database(situation, now));
    return check_jump(session, situation, now);
}

cvc_result ca_clock_check(ca_session *session, int64_t now)
{
    db_situation situation;
    return check(session, now, &situation);
}

static cvc_result accept_clock(ca_act *act)
{
    db_situation situation;
    const int64_t now = ca_now();
    CVC_TRY(db_situation_find(act->db, this_boot(), &situation));
    CVC_TRY(check_against_database(&situation, now));
    ca_act_note(act, "a jump of %" PRId64 " seconds",
                situation.marked ? start_of_boot(now) - situation.start : 0);
    return db_clock_mark(act->db, this_boot(), start_of_boot(now), true);
}

cvc_result ca_clock_accept(ca_session *session)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "clock.accept", "", ""));
    return ca_act_end(&act, accept_clock(&act));
}

static cvc_result refuse_on_hold(const db_situation *situation)
{
    return situation->on_hold
               ? CVC_FAIL(CVC_E_ON_HOLD, "the database has been restored, and is on hold until "
                                         "`cvpki recovery finish` says what was lost")
               : CVC_OK;
}

cvc_result ca_hold_check(ca_session *session)
{
    db_situation situation;
    CVC_TRY(db_situation_find(session->db, NULL, &situation));
    return refuse_on_hold(&situation);
}

cvc_result ca_signing_date(ca_session *session, int64_t issuer_id, cvc_date *today)
{
    /* Read before the clock, so that a certificate from just after midnight is not taken for one
     * from the future. */
    cvc_date newest = 0;
    db_situation situation;
    CVC_TRY(db_certificate_newest_date(session->db, issuer_id, &newest));
    const int64_t now = ca_now();
    *today = cvc_date_from_time(now);
    CVC_TRY(check(session, now, &situation));
    if (*today < newest)
        return CVC_FAIL(CVC_E_CLOCK,
                        "the clock says %s, and this issuer has signed on %s already; nothing is "
                        "signed until the clock is right",
                        cvc_date_format(*today).text, cvc_date_format(newest).text);
    return refuse_on_hold(&situation);
}
