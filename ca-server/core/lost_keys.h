/* Keys of an authority that the records lack, as after a restore or a killed command. The token may
 * still hold them, and certificates may show them. */
#ifndef CORE_LOST_KEYS_H
#define CORE_LOST_KEYS_H

#include "core/act.h"
#include "core/authority.h"
#include "hsm/presence.h"

/* Visits each key in the token that no record names. */
CVC_CHECKED cvc_result ca_each_stray_key(ca_session *session, hsm_visitor visit, void *context);

typedef struct {
    const cvc_ref *items;
    size_t count;
} ca_refs;

/* Those of their labels that are CHRs. */
CVC_CHECKED cvc_result ca_lost_in_token(ca_session *session, ca_refs *labels);

/* Uses up the number of a verified certificate, if that is a later one of an authority here. */
CVC_CHECKED cvc_result ca_lost_use_up(ca_act *act, const char *cvca, const cvc_body *body);

/* Replaces `authority` by a copy that also lists the public keys which its CVCAs have certified for
 * it in `certs`, and uses up their numbers. Certificates that do not verify are passed over. */
CVC_CHECKED cvc_result ca_lost_add_certified(ca_act *act, const cvc_certs *certs,
                                             const ca_authority **authority);

#endif
