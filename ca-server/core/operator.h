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
    bool overlap;          /* the present certificate works until that one is first used */
    bool no_certificate;   /* takes the console away */
} ca_operator_order;

CVC_CHECKED cvc_result ca_operator_add(ca_session *session, const ca_operator_order *order);
CVC_CHECKED cvc_result ca_operator_update(ca_session *session, const ca_operator_order *order);
CVC_CHECKED cvc_result ca_operator_remove(ca_session *session, const char *name);

/* Replaces an operator's console certificate, and appends it with its key as PKCS#12. With
 * `overlap`, the present one works until the new one is first used. */
CVC_CHECKED cvc_result ca_operator_credentials(ca_session *session, const char *name,
                                               const char *password, bool overlap, cvc_buf *file);

/* If the session's TLS client is an operator's next certificate, it takes the old one's place. */
CVC_CHECKED cvc_result ca_operator_arrives(ca_session *session);

CVC_CHECKED cvc_result ca_two_person_set(ca_session *session, bool on);

#endif
