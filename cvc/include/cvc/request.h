/* Certificate requests, plain and authenticated (C.2). */
#ifndef CVC_REQUEST_H
#define CVC_REQUEST_H

#include <cvc/cert.h>

typedef struct {
    cvc_bytes encoded;
    cvc_cert inner; /* some software puts a CHAT or dates here too; they bind nobody */
    cvc_ref outer_car;
    cvc_bytes outer_signed; /* the inner request and the outer CAR, with tags and lengths */
    cvc_bytes outer_signature;
} cvc_request;

CVC_API CVC_CHECKED cvc_result cvc_request_parse(cvc_bytes encoded, cvc_request *request);
CVC_API bool cvc_request_authenticated(const cvc_request *request);

/* Fails with CVC_E_INNER_SIGNATURE, or CVC_E_DOMAIN_PARAMETERS if the key is unusable. */
CVC_API CVC_CHECKED cvc_result cvc_request_verify_inner(const cvc_request *request);

/* Fails with CVC_E_OUTER_SIGNATURE. The signer's algorithm and parameters are the ones that count.
 */
CVC_API CVC_CHECKED cvc_result cvc_request_verify_outer(const cvc_request *request,
                                                        const cvc_key *signer);

/* Appends a request for the signer's key. `car` may be NULL. */
CVC_API CVC_CHECKED cvc_result cvc_request_write(const cvc_ref *car, const cvc_ref *chr,
                                                 const cvc_signer *signer, cvc_buf *out);

/* Appends the plain request `inner` with an outer signature by the key named `outer_car`. */
CVC_API CVC_CHECKED cvc_result cvc_request_authenticate(cvc_bytes inner, const cvc_ref *outer_car,
                                                        const cvc_signer *signer, cvc_buf *out);

#endif
