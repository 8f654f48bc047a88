/* What the surveys behind ca_inventory_take() share. Each lists the holdings of one subject, and
 * reports what needs an operator.
 *
 * A sentence says what will stop, when, and what to do. Nothing is reported that nobody can act on,
 * or that the server is about to do by itself. An advised command is one that works as it stands.
 */
#ifndef CORE_SURVEY_H
#define CORE_SURVEY_H

#include <cvc/date.h>

#include "core/authority.h"
#include "core/inventory.h"

enum {
    CA_CRITICAL_DAYS = 7,
    CA_WARNING_DAYS = 30, /* for what an operator can replace alone */
};

typedef struct {
    ca_session *session;
    cvc_date today;
    ca_authorities authorities;
    cvc_buf *holdings, *critical, *warnings;
    const char *authority;
} ca_survey;

/* The same survey, for what belongs to this authority. The name has to last for the session. */
ca_survey ca_survey_about(const ca_survey *s, const char *authority);

/* Its kind is a constant, and the rest is copied. The concerns that are reported next, under the
 * same subject, are about this holding. */
CVC_CHECKED cvc_result ca_survey_hold(const ca_survey *s, const ca_holding *holding);

/* The words of a command after "cvpki". A word that is NULL ends them. */
typedef const char *const *ca_advice;
#define CA_RUN(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Reports a concern. `kind` is a constant. The command is appended to the sentence, which therefore
 * ends with words such as "; run". `advice` is NULL if the next step is somebody else's. Nothing is
 * reported about a CVCA that the installation has left. */
CVC_CHECKED cvc_result ca_survey_report(const ca_survey *s, ca_urgency severity, const char *kind,
                                        const char *subject, ca_advice advice, const char *format,
                                        ...) CVC_PRINTF(6, 7);

/* Critical from the last seven days on. */
ca_urgency ca_survey_urgency(const ca_survey *s, cvc_date expiry);

/* What follows from a holding's end, and what to do about it. */
typedef struct {
    int32_t days;       /* how long before the end it is reported */
    const char *effect; /* such as "that reader is refused" */
    const char *remedy; /* leads up to the command, such as "run" */
    ca_advice advice;
} ca_ending;

/* Lists a holding that has a date, and reports it under its own kind when its time has come. */
CVC_CHECKED cvc_result ca_survey_watch(const ca_survey *s, const ca_holding *holding,
                                       const ca_ending *ending);

/* The end of a CV certificate's last day, as Unix time. */
int64_t ca_last_second(cvc_date expiry);

/* When X.509 certificates stop working, or 0 if there are none: a chain ends with the first of them
 * to expire, and a choice of anchors with the last. */
CVC_CHECKED cvc_result ca_chain_end(cvc_bytes certificates, int64_t *ends);
CVC_CHECKED cvc_result ca_anchors_end(cvc_bytes certificates, int64_t *ends);

/* Turns the failure of one check into a concern, since a record that cannot be read must not hide
 * the others. Only a failure of the database is passed on. */
CVC_CHECKED cvc_result ca_survey_go_on(const ca_survey *s, const char *check, cvc_result outcome);

/* Signing, and what waits for an operator. */
CVC_CHECKED cvc_result ca_survey_work(const ca_survey *s);
CVC_CHECKED cvc_result ca_survey_jobs(const ca_survey *s);

/* The CVCAs, DVs and terminals whose keys are here, and their routes to their issuers. */
CVC_CHECKED cvc_result ca_survey_authorities(const ca_survey *s);

/* What could keep a holder from its next certificate. */
CVC_CHECKED cvc_result ca_survey_holders(const ca_survey *s);

/* CVCAs that run elsewhere, other states, and master and defect lists. */
CVC_CHECKED cvc_result ca_survey_trust(const ca_survey *s);

/* TLS certificates: ours, our clients' and our peers'. */
CVC_CHECKED cvc_result ca_survey_tls(const ca_survey *s);

/* List signers and their anchors, the audit key, and the backup. */
CVC_CHECKED cvc_result ca_survey_keys(const ca_survey *s);

/* Where revocations are held up: on the way to a sector, and from there to a terminal. */
CVC_CHECKED cvc_result ca_survey_lists(const ca_survey *s);
CVC_CHECKED cvc_result ca_survey_terminals(const ca_survey *s);

#endif
