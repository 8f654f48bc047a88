/* Who an operator is, and what each role may do. Every act passes through here. */
#ifndef CORE_ACCESS_H
#define CORE_ACCESS_H

#include "core/ca.h"

const char *ca_role_name(ca_role role);
CVC_CHECKED cvc_result ca_role_parse(const char *name, ca_role *role);

/* Both make the session's caller a named operator, or fail with CVC_E_NOT_AUTHORIZED. The first
 * goes by the Unix account, and admits anyone while there is no operator. The second goes by the
 * TLS certificate. */
CVC_CHECKED cvc_result ca_access_by_account(ca_session *session);
CVC_CHECKED cvc_result ca_access_by_certificate(ca_session *session);

/* The person behind this process: whoever ran sudo, or else its user. */
const char *ca_access_account(void);

/* Whether an operator may see what belongs to an authority. With "", to the whole installation. */
bool ca_access_sees(const ca_caller *caller, const char *authority);

/* Fails with CVC_E_NOT_AUTHORIZED unless the caller may do this there. `authority` is NULL while it
 * is not known. Callers other than operators pass, since each act checks their bindings. */
CVC_CHECKED cvc_result ca_access_check(const ca_caller *caller, const char *action,
                                       const char *authority);

/* For ca_access_check(): not an act, but a right all the same. */
#define CA_ACTION_READ_AUDIT "audit.read"

#endif
