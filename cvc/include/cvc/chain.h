/* Paths from a trusted certificate, and the rights that they leave (2.5, 2.6). */
#ifndef CVC_CHAIN_H
#define CVC_CHAIN_H

#include <cvc/cert.h>

/* Made of views into the lists that it was built from. */
typedef struct {
    cvc_cert *certs; /* the trusted one first; each key has its inherited domain parameters */
    size_t count;
    cvc_rights rights; /* the AND of all of them, across links too */
} cvc_chain;

#define CVC_CHAIN(name) __attribute__((cleanup(cvc_chain_free))) cvc_chain name = {0}

/* For cvc_chain_build(): check everything but dates. */
#define CVC_ANY_DATE INT32_MIN

/* Finds a shortest path from one of `trusted` through `others` to `target`, in which every
 * signature verifies and every issuer has a role that may certify its subject.
 *
 * On `date` the last CVCA certificate of the path and all below it have to be valid. Those above
 * may have expired, as a chip accepts them so. A trusted root has to verify with its own key.
 * Terminal types that differ leave no rights, and do not fail the path.
 *
 * On failure the reason names the certificate at fault. */
CVC_API CVC_CHECKED cvc_result cvc_chain_build(const cvc_certs *trusted, const cvc_certs *others,
                                               const cvc_cert *target, cvc_date date,
                                               cvc_chain *chain);
CVC_API void cvc_chain_free(cvc_chain *chain);

#endif
