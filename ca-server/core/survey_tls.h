/* The parts of ca_survey_tls(). */
#ifndef CORE_SURVEY_TLS_H
#define CORE_SURVEY_TLS_H

#include "core/survey.h"
#include "core/tls_ca.h"

/* How many days before its end a certificate is reported whose successor has to travel between two
 * parties: a ninth of its life, which is 60 for ours, but from 30 to 180. */
int32_t ca_tls_notice_days(int64_t from, int64_t until);

/* Readers, operators and holders. `cas` is empty if the installation's CA cannot sign. */
CVC_CHECKED cvc_result ca_survey_tls_clients(const ca_survey *s, const ca_tls_cas *cas);

/* The ways to our issuers and to holders' callbacks. `server` is the chain in the server's file. */
CVC_CHECKED cvc_result ca_survey_tls_routes(const ca_survey *s, cvc_bytes server);

#endif
