#include "config/policy.h"

#include "support/text.h"

#define TRAVEL_LIMITS                                                              \
    .clause = "TR-03139 4.7", .cvca = {{.months = 6}, {.months = 36}},             \
    .dv = {{.days = 14}, {.months = 3}}, .terminal = {{.days = 1}, {.months = 1}}, \
    .strong_keys = true, .strict_foreign = true

enum {
    EU_TRAVEL,
    ICAO_LDS2,
    EID,
    LEGACY,
};

static const cvc_policy policies[] = {
    [EU_TRAVEL] = {.name = "eu-travel", TRAVEL_LIMITS},
    [ICAO_LDS2] = {.name = "icao-lds2", TRAVEL_LIMITS, .country_sequence = true},
    [EID] = {.name = "eid", .clause = "eid", .strong_keys = true},
    [LEGACY] = {.name = "legacy", .clause = "legacy"},
};

cvc_result policy_find(const char *name, const cvc_policy **policy)
{
    const char *names[CVC_COUNT(policies)];
    for (size_t i = 0; i < CVC_COUNT(policies); i++)
        names[i] = policies[i].name;
    size_t index = 0;
    CVC_TRY(cvc_name_find("policy", name, names, CVC_COUNT(names), &index));
    *policy = &policies[index];
    return CVC_OK;
}

const cvc_policy *policy_default(cvc_type type)
{
    return &policies[type == CVC_TYPE_IS ? EU_TRAVEL : EID];
}

/* The fewest and the most days that a period can have. The calendar repeats every four years. */
static void period_days(cvc_period period, int32_t *fewest, int32_t *most)
{
    *fewest = INT32_MAX;
    *most = 0;
    for (cvc_date first = CVC_DATE_MIN; first <= CVC_DATE_MIN + 4 * 365; first++) {
        const int32_t days = cvc_period_end(period, first) - first + 1;
        *fewest = days < *fewest ? days : *fewest;
        *most = days > *most ? days : *most;
    }
}

cvc_result policy_check_days(const cvc_policy *policy, cvc_role role, int32_t days)
{
    const cvc_validity_limits *limits = cvc_policy_limits(policy, role);
    if (limits->longest.months == 0 && limits->longest.days == 0)
        return CVC_OK;
    int32_t least = 0;
    int32_t most = 0;
    int32_t unused = 0;
    period_days(limits->shortest, &least, &unused);
    period_days(limits->longest, &unused, &most);
    if (days < least || days > most)
        return CVC_FAIL(
            CVC_E_POLICY,
            "under the policy %s a %s certificate is valid for %d to %d days, not %d (%s)",
            policy->name, cvc_role_name(role), least, most, days, policy->clause);
    return CVC_OK;
}
