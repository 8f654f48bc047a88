/* The certificate policies. */
#ifndef CONFIG_POLICY_H
#define CONFIG_POLICY_H

#include <cvc/lint.h>

CVC_CHECKED cvc_result policy_find(const char *name, const cvc_policy **policy);
const cvc_policy *policy_default(cvc_type type);

/* Fails with CVC_E_POLICY if `days` is outside the limits on whatever day it starts. Months differ
 * in length, so a certificate may still have to end a day or three sooner. */
CVC_CHECKED cvc_result policy_check_days(const cvc_policy *policy, cvc_role role, int32_t days);

#endif
