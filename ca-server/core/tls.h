/* TLS clients' certificates from the installation's small X.509 CA. That has no part in the CV PKI,
 * and its keys are files. */
#ifndef CORE_TLS_H
#define CORE_TLS_H

#include "config/config.h"
#include "support/openssl.h"
#include "support/text.h"

/* Appends the certificate in DER and in PEM, and its key in PEM. */
CVC_CHECKED cvc_result ca_tls_issue_client(const config *settings, const char *holder, cvc_buf *der,
                                           cvc_buf *certificate, cvc_buf *key);

/* Appends a certificate in DER, for a key that the client has made. */
CVC_CHECKED cvc_result ca_tls_certify_client(const config *settings, const char *holder,
                                             EVP_PKEY *key, cvc_buf *der);

CVC_CHECKED cvc_result ca_tls_issue_operator(const config *settings, const char *name, cvc_buf *der,
                                             cvc_buf *certificate, cvc_buf *key);

typedef struct {
    cvc_hex_string fingerprint; /* SHA-256 */
    char subject[256];
    int64_t from, until;
} ca_tls_summary;

CVC_CHECKED cvc_result ca_tls_summarise(cvc_bytes der, ca_tls_summary *summary);
CVC_CHECKED cvc_result ca_tls_check_unexpired(const ca_tls_summary *summary);

#endif
