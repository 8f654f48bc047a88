/* What the checks behind ca_attention() share. */
#ifndef CORE_SURVEY_H
#define CORE_SURVEY_H

#include <cvc/date.h>

#include "core/attention.h"

typedef struct {
    ca_session *session;
    cvc_date today;
    cvc_buf *critical, *warnings;
    const char *authority;
} ca_survey;

/* `kind` is a constant, and the subject is copied. */
CVC_CHECKED cvc_result ca_survey_report(const ca_survey *s, ca_urgency severity, const char *kind,
                                        const char *subject, const char *format, ...)
    CVC_PRINTF(5, 6);

/* The same survey, for concerns that belong to this authority. */
ca_survey ca_survey_about(const ca_survey *s, const char *authority);

/* Where revocations are held up: on the way to a sector, and from there to a terminal. */
CVC_CHECKED cvc_result ca_survey_lists(const ca_survey *s);
CVC_CHECKED cvc_result ca_survey_terminals(const ca_survey *s);

#endif
