#include "core/survey.h"

#include "core/array.h"

cvc_result ca_survey_report(const ca_survey *s, ca_urgency severity, const char *kind,
                            const char *subject, const char *format, ...)
{
    CVC_BUF(name);
    CVC_BUF(sentence);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&sentence, format, arguments);
    va_end(arguments);
    cvc_buf_printf(&name, "%s", subject);
    ca_concern concern = {.severity = severity, .kind = kind, .authority = s->authority};
    CVC_TRY(ca_keep_text(s->session, &name, &concern.subject));
    CVC_TRY(ca_keep_text(s->session, &sentence, &concern.sentence));
    CA_ARRAY_ADD(severity == CA_URGENCY_CRITICAL ? s->critical : s->warnings, concern);
    return CVC_OK;
}

ca_survey ca_survey_about(const ca_survey *s, const char *authority)
{
    ca_survey narrowed = *s;
    narrowed.authority = authority;
    return narrowed;
}
