/* The part of the survey of authorities that is about a DV or terminal under one CVCA. */
#ifndef CORE_SURVEY_RENEWAL_H
#define CORE_SURVEY_RENEWAL_H

#include "core/prospect.h"
#include "core/survey.h"
#include "core/suspension.h"

/* What leads to a branch's next certificate. */
typedef struct {
    cvc_buf text;         /* the end of a sentence, up to the command */
    const char *words[9]; /* of the command; the first is NULL if there is none */
    cvc_buf file;         /* holds one of those words */
} ca_step;

void ca_step_free(ca_step *step);
#define CA_STEP(name) __attribute__((cleanup(ca_step_free))) ca_step name = {0}

CVC_CHECKED cvc_result ca_step_find(ca_session *session, const ca_prospect *prospect,
                                    ca_restraint restraint, ca_step *step);

/* The CVCA of a DV, or the DV of a terminal. */
cvc_ref ca_step_issuer(const ca_prospect *prospect);

/* Sets `text` if no advised command could sign now. */
CVC_CHECKED cvc_result ca_step_check_signing(ca_session *session, const char **text);

/* Reports at most one concern, so that no command is advised twice. */
CVC_CHECKED cvc_result ca_survey_renewal(const ca_survey *s, const ca_prospect *prospect,
                                         const char *subject);

#endif
