#include "core/survey.h"

#include <string.h>

#include <cvc/input.h>

#include "core/array.h"
#include "core/clock.h"
#include "core/closure.h"
#include "core/tls.h"

ca_survey ca_survey_about(const ca_survey *s, const char *authority)
{
    ca_survey narrowed = *s;
    narrowed.authority = authority;
    return narrowed;
}

static cvc_result keep_text(const ca_survey *s, const char *text, const char **copy)
{
    CVC_BUF(buf);
    cvc_buf_printf(&buf, "%s", text);
    return ca_keep_text(s->session, &buf, copy);
}

cvc_result ca_survey_hold(const ca_survey *s, const ca_holding *holding)
{
    ca_holding copy = *holding;
    CVC_BUF(certificates);
    cvc_buf_append(&certificates, holding->certificates);
    CVC_TRY(ca_keep(s->session, &certificates, &copy.certificates));
    CVC_TRY(keep_text(s, holding->subject, &copy.subject));
    CVC_TRY(keep_text(s, holding->title, &copy.title));
    copy.authority = s->authority;
    copy.severity = CA_URGENCY_NONE;
    CA_ARRAY_ADD(s->holdings, copy);
    return cvc_buf_check(s->holdings);
}

static void mark_holding(const ca_survey *s, const ca_concern *concern)
{
    ca_holding last;
    if (s->holdings->len < sizeof last)
        return;
    uint8_t *place = s->holdings->data + s->holdings->len - sizeof last;
    memcpy(&last, place, sizeof last);
    if (strcmp(last.subject, concern->subject) == 0 && concern->severity > last.severity)
        last.severity = concern->severity;
    memcpy(place, &last, sizeof last);
}

/* An operator pastes the command into a shell, and a word may be somebody else's text. */
static void quote(const char *word, cvc_buf *out)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.,:/=@+";
    if (word[0] && !word[strspn(word, plain)]) {
        cvc_buf_printf(out, " %s", word);
        return;
    }
    cvc_buf_printf(out, " '");
    for (const char *c = word; *c; c++) {
        if (*c == '\'')
            cvc_buf_printf(out, "'\\''");
        else
            cvc_buf_printf(out, "%c", *c);
    }
    cvc_buf_printf(out, "'");
}

static cvc_result add_command(const ca_survey *s, ca_advice advice, cvc_buf *sentence,
                              ca_concern *concern)
{
    size_t count = 1;
    while (advice[count - 1])
        count++;
    const char **words = db_allocate(s->session->db, count * sizeof *words);
    if (!words)
        return CVC_OUT_OF_MEMORY();
    words[0] = "cvpki";
    cvc_buf_printf(sentence, " `%s", words[0]);
    for (size_t i = 1; i < count; i++) {
        CVC_TRY(keep_text(s, advice[i - 1], &words[i]));
        quote(words[i], sentence);
    }
    cvc_buf_printf(sentence, "`");
    concern->command.items = words;
    concern->command.count = count;
    return CVC_OK;
}

cvc_result ca_survey_report(const ca_survey *s, ca_urgency severity, const char *kind,
                            const char *subject, ca_advice advice, const char *format, ...)
{
    if (ca_cvca_is_left(&s->authorities, subject, s->today))
        return CVC_OK;
    CVC_BUF(sentence);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&sentence, format, arguments);
    va_end(arguments);
    ca_concern concern = {.severity = severity, .kind = kind, .authority = s->authority};
    if (advice)
        CVC_TRY(add_command(s, advice, &sentence, &concern));
    CVC_TRY(keep_text(s, subject, &concern.subject));
    CVC_TRY(ca_keep_text(s->session, &sentence, &concern.sentence));
    CA_ARRAY_ADD(severity == CA_URGENCY_CRITICAL ? s->critical : s->warnings, concern);
    mark_holding(s, &concern);
    return CVC_OK;
}

ca_urgency ca_survey_urgency(const ca_survey *s, cvc_date expiry)
{
    return expiry - s->today < CA_CRITICAL_DAYS ? CA_URGENCY_CRITICAL : CA_URGENCY_WARNING;
}

cvc_result ca_survey_watch(const ca_survey *s, const ca_holding *holding, const ca_ending *ending)
{
    const cvc_date expiry = cvc_date_from_time(holding->ends);
    const bool over = ca_now() > holding->ends;
    CVC_TRY(ca_survey_hold(s, holding));
    if (!holding->ends || expiry - s->today >= ending->days)
        return CVC_OK;
    return ca_survey_report(s, ca_survey_urgency(s, expiry), holding->kind, holding->subject,
                            ending->advice, "%s %s on %s, %s %s; %s", holding->title,
                            over ? "expired" : "expires", cvc_date_format(expiry).text,
                            over ? "so" : "and then", ending->effect, ending->remedy);
}

int64_t ca_last_second(cvc_date expiry)
{
    return ((int64_t)expiry + 1) * 86400 - 1;
}

static cvc_result series_end(cvc_bytes certificates, bool latest, int64_t *ends)
{
    *ends = 0;
    for (cvc_bytes rest = certificates, der; cvc_input_next(&rest, &der);) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (!*ends || (summary.until > *ends) == latest)
            *ends = summary.until;
    }
    return CVC_OK;
}

cvc_result ca_chain_end(cvc_bytes certificates, int64_t *ends)
{
    return series_end(certificates, false, ends);
}

cvc_result ca_anchors_end(cvc_bytes certificates, int64_t *ends)
{
    return series_end(certificates, true, ends);
}

cvc_result ca_survey_go_on(const ca_survey *s, const char *check, cvc_result outcome)
{
    if (outcome == CVC_OK || outcome == CVC_E_DATABASE)
        return outcome;
    return ca_survey_report(s, CA_URGENCY_CRITICAL, "check-failed", check, NULL,
                            "this check could not be made, so what it watches may stop without "
                            "warning: %s",
                            cvc_reason());
}
