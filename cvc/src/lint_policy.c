/* The lint's checks under a certificate policy. */
#include "linter.h"

#include <string.h>

const cvc_validity_limits *cvc_policy_limits(const cvc_policy *policy, cvc_role role)
{
    if (role == CVC_ROLE_CVCA)
        return &policy->cvca;
    return cvc_role_is_dv(role) ? &policy->dv : &policy->terminal;
}

static bool is_limit(cvc_period period)
{
    return period.months > 0 || period.days > 0;
}

cvc_date cvc_period_end(cvc_period period, cvc_date first)
{
    return is_limit(period) ? cvc_date_end_of_months(first, period.months) + period.days
                            : CVC_DATE_MAX;
}

static void lint_validity(linter *lint, const cvc_body *body)
{
    const cvc_policy *policy = lint->options->policy;
    const cvc_validity_limits *limits = cvc_policy_limits(policy, body->chat.role);
    const cvc_date earliest = cvc_period_end(limits->shortest, body->effective);
    const cvc_date latest = cvc_period_end(limits->longest, body->effective);
    if (body->expiry > latest)
        cvc_lint_report(lint, CVC_ERROR, "policy-validity", policy->clause,
                        "it is valid until %s, and the policy %s allows no later day than %s",
                        cvc_date_format(body->expiry).text, policy->name,
                        cvc_date_format(latest).text);
    if (!is_limit(limits->shortest) || body->expiry >= earliest)
        return;

    /* To refuse a certificate that ends with its issuer's would close readers early. */
    const cvc_body *issuer = lint->options->issuer;
    const bool capped =
        issuer && body->chat.role != CVC_ROLE_CVCA && issuer->expiry == body->expiry;
    cvc_lint_report(lint, capped ? CVC_WARNING : CVC_ERROR, "policy-validity", policy->clause,
                    "it is valid until %s%s, and the policy %s asks for %s or later",
                    cvc_date_format(body->expiry).text, capped ? ", like its issuer" : "",
                    policy->name, cvc_date_format(earliest).text);
}

/* Only a CVCA chooses its algorithm, so only there is a weak one an error. */
static void lint_strength(linter *lint, const cvc_key *key, cvc_severity severity)
{
    const cvc_policy *policy = lint->options->policy;
    if (!policy->strong_keys || !key->algorithm)
        return;
    const unsigned least = cvc_key_is_ec(key) ? 224 : 2048;
    if (key->algorithm->hash == CVC_SHA1)
        cvc_lint_report(lint, severity, "policy-strength", policy->name,
                        "the policy allows no SHA-1 for new authorities");
    if (cvc_key_bits(key) > 0 && cvc_key_bits(key) < least)
        cvc_lint_report(lint, severity, "policy-strength", policy->name,
                        "the key has %u bits, and the policy asks for %u for new authorities",
                        cvc_key_bits(key), least);
}

/* Under a DV, the certifying country may also be read from that DV's own sequence number. */
static void lint_country_sequence(linter *lint, const cvc_body *body)
{
    const char *sequence = cvc_ref_sequence(&body->chr);
    const char *inherited = cvc_ref_sequence(&body->car);
    if (!lint->options->policy->country_sequence || body->chat.role == CVC_ROLE_CVCA ||
        strncmp(sequence, body->car.text, 2) == 0 ||
        (body->chat.role == CVC_ROLE_TERMINAL && inherited[0] >= 'A' &&
         strncmp(sequence, inherited, 2) == 0))
        return;
    cvc_lint_report(
        lint, CVC_ERROR, "policy-sequence", "ICAO 9303-12 7.2.2.2",
        "the sequence number %s does not start with the certifying country's code, %.2s", sequence,
        body->car.text);
}

void cvc_lint_policy_body(linter *lint, const cvc_body *body, const cvc_key *key)
{
    if (!lint->options->policy)
        return;
    lint_validity(lint, body);
    lint_strength(lint, key, body->chat.role == CVC_ROLE_CVCA ? CVC_ERROR : CVC_WARNING);
    lint_country_sequence(lint, body);
}

void cvc_lint_policy_request(linter *lint, const cvc_request *request)
{
    if (!lint->options->policy)
        return;
    lint_strength(lint, &request->inner.body.key, CVC_WARNING);
    if (lint->options->foreign_dv)
        cvc_lint_require(lint, cvc_policy_check_foreign(lint->options->policy, request),
                         "policy-foreign", "TR-03139 4.4.2");
}

cvc_result cvc_policy_check_foreign(const cvc_policy *policy, const cvc_request *request)
{
    const cvc_body *body = &request->inner.body;
    if (!policy->strict_foreign)
        return CVC_OK;
    if (!body->car.text[0] || cvc_body_self_issued(body))
        return CVC_FAIL(CVC_E_POLICY,
                        "under the policy %s a foreign DV's request names the CVCA's key in its "
                        "inner CAR (TR-03139 4.4.2)",
                        policy->name);
    if (!cvc_request_authenticated(request))
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE,
                        "under the policy %s a foreign DV's request has an outer signature, at "
                        "first by its own CVCA (TR-03139 4.4.2)",
                        policy->name);
    return CVC_OK;
}
