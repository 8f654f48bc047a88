/* The parts of ca_survey_trust() that have files of their own. */
#ifndef CORE_SURVEY_TRUST_H
#define CORE_SURVEY_TRUST_H

#include "core/survey.h"

/* For what has to be fetched from another organisation before it can be replaced. */
enum {
    CA_FOREIGN_WARNING_DAYS = 60
};

/* Each state's route, its SPOC's CAs and their CRLs. */
CVC_CHECKED cvc_result ca_survey_states(const ca_survey *s);

/* Master and defect lists, their signers and their anchors. */
CVC_CHECKED cvc_result ca_survey_passive(const ca_survey *s);

/* Whether `state fetch` can be advised: the state has a SPOC, and asking it has not just failed. */
CVC_CHECKED cvc_result ca_survey_can_fetch(const ca_survey *s, const char *country, bool *can);

#endif
