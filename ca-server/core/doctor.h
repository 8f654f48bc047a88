/* Whether the parts of an installation work. */
#ifndef CORE_DOCTOR_H
#define CORE_DOCTOR_H

#include "core/act.h"

typedef struct {
    /* Called for each check. `detail` is the reason if it failed. */
    void (*report)(void *context, const char *check, cvc_result outcome, const char *detail);
    void *context;
    bool all_features; /* of the token, and not just the usual ones and those in use */

    /* The doctor's own; start them as zeros. */
    cvc_buf detail;
    ca_failure first;
} ca_examination;

/* Runs every check that the earlier ones allow, and returns the first failure. */
CVC_CHECKED cvc_result ca_doctor(const config *settings, const ca_hooks *hooks, ca_examination *e);

/* For the doctor's parts: reports a check with `e->detail`, and returns whether it passed. */
bool ca_examination_note(ca_examination *e, const char *check, cvc_result outcome);

/* These two fail only if they cannot read the records. */
CVC_CHECKED cvc_result ca_examine_keys(ca_examination *e, ca_session *session);
CVC_CHECKED cvc_result ca_examine_features(ca_examination *e, ca_session *session);

#endif
