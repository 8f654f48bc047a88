/* Who sent a container. A TLS client may act for several holders, and the signer tells which. */
#ifndef CORE_CONTAINER_H
#define CORE_CONTAINER_H

#include <cvc/container.h>

#include "core/holder.h"

typedef struct {
    const ca_authority *issuer;
    db_holders bound; /* all of the caller's */
    db_holder holder; /* locked */
    db_signer signer; /* unset for a repeat */
    bool repeat;      /* a request signer's handover that has taken effect before */
} ca_sender;

/* Fails unless the container is of this kind and signed by a current request signer of exactly one
 * of the caller's holders at the act's authority, which is active. It becomes the act's subject. */
CVC_CHECKED cvc_result ca_container_admit(ca_act *act, const cvc_container *container,
                                          cvc_container_kind kind, ca_sender *sender);

/* SendRSCCert: the content takes the place of the request signer that signed it. */
CVC_CHECKED cvc_result ca_request_signer_renew(ca_session *session, const char *authority,
                                               const cvc_container *container);

#endif
