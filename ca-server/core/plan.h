/* The only way to a signed certificate: lint the body, commit it as planned, sign it on the token,
 * verify that signature, commit the certificate with its audit event, and only then release it. */
#ifndef CORE_PLAN_H
#define CORE_PLAN_H

#include "core/act.h"
#include "core/authority.h"
#include "db/certificate.h"

/* A plan of this age is taken for the remains of a crash. Abandoning a live one is safe too: its
 * signature is then thrown away. */
#define CA_PLAN_LIFETIME 60

typedef struct {
    cvc_cert_fields fields;
    const cvc_policy *policy;
    const cvc_body *issuer; /* NULL for a root */
    db_key signer;

    /* The caller sets issuer_id, holder_id, enrolment, lap and request. */
    db_certificate record;
    cvc_cert cert; /* once signed */
} ca_plan;

/* The last day of a certificate of `days` days from `today`, within the policy's longest period. */
cvc_date ca_plan_expiry(const cvc_policy *policy, cvc_role role, cvc_date today, int32_t days);

/* Writes the body and lints it, and stores nothing. */
CVC_CHECKED cvc_result ca_plan_lint(ca_act *act, ca_plan *plan);

/* Lints and records the plan. `earlier` may be an unfinished plan for the same key, which is taken
 * up if it has the same body and abandoned if not. */
CVC_CHECKED cvc_result ca_plan_record(ca_act *act, ca_plan *plan, const db_certificate *earlier);

/* Commits, signs, and stores the certificates in a new transaction, for ca_act_end() to commit.
 * If one cannot be signed, all are abandoned. */
CVC_CHECKED cvc_result ca_plan_sign(ca_act *act, ca_plan *plans, size_t count);

/* Both write an event for each plan, in the open transaction. */
CVC_CHECKED cvc_result ca_plan_abandon_key(ca_session *session, cvc_bytes public_key,
                                           const char *why);
CVC_CHECKED cvc_result ca_plan_abandon_stale(ca_session *session);

/* The same for stale plans, in a transaction of its own. */
CVC_CHECKED cvc_result ca_recover(ca_session *session);

#endif
