/* X.509, as far as TLS and signed lists need it. */
#ifndef SUPPORT_X509_H
#define SUPPORT_X509_H

#include "support/openssl.h"

typedef STACK_OF(X509) X509_STACK;
void cvc_x509_stack_free(X509_STACK *certs);
CVC_DEFINE_OWNED(X509_STACK, cvc_x509_stack_free)

/* Reads one DER certificate. Anything else is named in the error. */
CVC_CHECKED cvc_result cvc_x509_parse(cvc_bytes der, X509 **cert);

/* Reads a series of them, which may be empty. */
CVC_CHECKED cvc_result cvc_x509_parse_all(cvc_bytes series, X509_STACK **certs);
CVC_CHECKED cvc_result cvc_x509_write(const X509 *cert, cvc_buf *out);

/* Appends each object of a series in PEM, under this label. */
CVC_CHECKED cvc_result cvc_pem_write(const char *label, cvc_bytes series, cvc_buf *out);

/* The first and last moment of validity, as Unix times. */
CVC_CHECKED cvc_result cvc_x509_validity(const X509 *cert, int64_t *from, int64_t *until);
CVC_CHECKED cvc_result cvc_x509_subject(const X509 *cert, cvc_buf *out);

/* Fails with CVC_E_CHAIN unless `cert` is one of `anchors` or has a path to one through `others`,
 * which may be NULL, that is valid at the Unix time `now`. */
CVC_CHECKED cvc_result cvc_x509_verify(X509 *cert, X509_STACK *others, X509_STACK *anchors,
                                       int64_t now);

/* Appends an ECDSA signature in DER, as X.509 and CMS have it. */
CVC_CHECKED cvc_result cvc_x509_signature(const cvc_signer *signer, cvc_bytes message,
                                          cvc_buf *out);

#endif
