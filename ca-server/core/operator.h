/* Changing who the operators are, and whether critical acts take two of them. */
#ifndef CORE_OPERATOR_H
#define CORE_OPERATOR_H

#include "core/act.h"

/* What is NULL or not given stays as it is. */
typedef struct {
    const char *name;
    const char *role;
    const char *account; /* "none" clears it */
    bool has_authorities;
    const char *const *authorities; /* none for all */
    size_t authority_count;
    cvc_bytes certificate; /* for the console, in DER */
} ca_operator_order;

CVC_CHECKED cvc_result ca_operator_add(ca_session *session, const ca_operator_order *order);
CVC_CHECKED cvc_result ca_operator_update(ca_session *session, const ca_operator_order *order);
CVC_CHECKED cvc_result ca_operator_remove(ca_session *session, const char *name);

/* Replaces an operator's console certificate, and appends it with its key as PKCS#12. */
CVC_CHECKED cvc_result ca_operator_credentials(ca_session *session, const char *name,
                                               const char *password, cvc_buf *file);

CVC_CHECKED cvc_result ca_two_person_set(ca_session *session, bool on);

#endif
