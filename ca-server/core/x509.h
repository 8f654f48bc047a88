/* Making X.509 certificates and requests, for TLS and for list signers. */
#ifndef CORE_X509_H
#define CORE_X509_H

#include <openssl/x509v3.h>

#include "support/x509.h"

CVC_DEFINE_OWNED(X509_REQ, X509_REQ_free)

typedef struct {
    const char *subject; /* such as "C=UT,CN=Name"; a backslash keeps a comma in a value */
    EVP_PKEY *key;
    int days;
    const char *purpose;  /* extended key usage, or NULL */
    GENERAL_NAMES *names; /* or NULL */
    bool is_ca;           /* also under an issuer: a cross-certificate */
} ca_x509_order;

/* With an issuer of NULL, a self-signed CA. No certificate outlasts its issuer's, and one that has
 * expired gives CVC_E_ISSUER_EXPIRED. */
CVC_CHECKED cvc_result ca_x509_make(const ca_x509_order *order, X509 *issuer, EVP_PKEY *issuer_key,
                                    X509 **cert);

/* A CA under the name of `old`, with another key. It is self-signed if `old_key` is NULL, and else
 * a link from the old CA. The same name keeps a link out of the path's length (RFC 5280 6.1.4). */
CVC_CHECKED cvc_result ca_x509_make_next_ca(X509 *old, EVP_PKEY *old_key, EVP_PKEY *key, int days,
                                            X509 **cert);

/* As Unix time. A date that cannot be read counts as long past. */
int64_t ca_x509_end(const X509 *cert);
bool ca_x509_ends_within(int64_t ends, int days);

/* Both append DER that is signed in the token. A request is for the signer's own key. */
CVC_CHECKED cvc_result ca_x509_make_signed(const ca_x509_order *order, X509 *issuer,
                                           const cvc_signer *signer, cvc_buf *der);
CVC_CHECKED cvc_result ca_x509_request(const char *subject, const cvc_signer *signer, cvc_buf *der);

/* Appends "C=" and the country, and a common name of the holder's name and `suffix`. */
void ca_x509_subject_of(const char *holder, const char *suffix, cvc_buf *subject);

/* The first goes by the names. The second fails with CVC_E_INNER_SIGNATURE. */
bool ca_x509_self_issued(const X509 *cert);
CVC_CHECKED cvc_result ca_x509_check_self_signed(X509 *cert);

/* A token key as libcrypto's, under its curve's name. */
CVC_CHECKED cvc_result ca_x509_public_key(const cvc_key *key, EVP_PKEY **pkey);

#endif
