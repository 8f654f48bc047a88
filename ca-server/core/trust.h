/* CVCAs that run elsewhere. One certificate of each is trusted because an operator confirmed its
 * fingerprint; every later one, because it follows from that. */
#ifndef CORE_TRUST_H
#define CORE_TRUST_H

#include "core/act.h"
#include "core/authority.h"

/* `fingerprint` is the SHA-256 of one of the certificates, or of its key. It is needed for a CVCA
 * that is new here, and to `replace` the end of a chain by a fork. `cvca` receives that CVCA's
 * name. */
CVC_CHECKED cvc_result ca_trust_add(ca_session *session, const cvc_certs *certs,
                                    cvc_bytes fingerprint, bool replace, const char **cvca);

/* Within an act: stores those of `certs` that continue this CVCA's chain, and passes over those of
 * others. Fails if one claims to continue it and does not. */
CVC_CHECKED cvc_result ca_trust_extend(ca_act *act, const char *cvca, const cvc_certs *certs);

CVC_CHECKED cvc_result ca_trust_has_news(ca_session *session, const char *cvca,
                                         const cvc_certs *certs, bool *news);

/* Appends a CVCA's stored certificates. `newest` receives its newest, with domain parameters, and
 * may be NULL. Fails with CVC_E_NOT_FOUND if there are none. */
CVC_CHECKED cvc_result ca_trust_load(ca_session *session, const char *cvca, cvc_certs *certs,
                                     cvc_cert *newest);

#endif
