/* The files of the installation's TLS CA. After a rollover they hold two CAs and both keys, so that
 * clients can be given the next CA years before the server's certificate comes from it. */
#ifndef CORE_TLS_CA_H
#define CORE_TLS_CA_H

#include "config/config.h"
#include "core/x509.h"

enum {
    CA_TLS_LEAF_DAYS = 540,
    CA_TLS_RENEWAL_DAYS = 90, /* before any peer that has pinned it is told to ask for the next */
    CA_TLS_ROLLOVER_DAYS = 3 * 365, /* every client gets new credentials, and the CAs, in between */
    CA_TLS_MAX_CAS = 4,
};

typedef struct {
    X509 *cert;
    EVP_PKEY *key;
} ca_tls_identity;

void ca_tls_identity_free(ca_tls_identity *id);
#define CA_TLS_IDENTITY(name) \
    __attribute__((cleanup(ca_tls_identity_free))) ca_tls_identity name = {0}

/* Appends every certificate of a PEM file, in DER. Fails if there is none. */
CVC_CHECKED cvc_result ca_tls_read_certificates(const char *path, cvc_buf *series);

/* Appends the key in PEM. */
CVC_CHECKED cvc_result ca_tls_write_key(const EVP_PKEY *key, cvc_buf *pem);

/* Writes a series of certificates in DER, and keys that are in PEM. The paths may be the same,
 * and `key_path` is NULL to write no keys. */
CVC_CHECKED cvc_result ca_tls_store(cvc_bytes certificates, const char *path, cvc_bytes keys,
                                    const char *key_path);

/* The CAs that can sign, oldest first. A failure leaves none. */
typedef struct {
    ca_tls_identity items[CA_TLS_MAX_CAS];
    size_t count;
} ca_tls_cas;

void ca_tls_cas_free(ca_tls_cas *cas);
#define CA_TLS_CAS(name) __attribute__((cleanup(ca_tls_cas_free))) ca_tls_cas name = {0}

CVC_CHECKED cvc_result ca_tls_cas_load(const config *settings, ca_tls_cas *cas);

/* NULL if the certificate is from none of them. */
const ca_tls_identity *ca_tls_issuer_of(const ca_tls_cas *cas, X509 *cert);

/* The server's next certificate comes from the oldest CA that is not about to end, since that is
 * the one that all clients know. A client's comes from the newest: nobody verifies it. */
const ca_tls_identity *ca_tls_server_ca(const ca_tls_cas *cas);
const ca_tls_identity *ca_tls_newest_ca(const ca_tls_cas *cas);

/* The oldest CA that is still valid, or NULL unless it has a successor. */
const ca_tls_identity *ca_tls_old_ca(const ca_tls_cas *cas);

CVC_CHECKED cvc_result ca_tls_create_ca(const config *settings);

/* Adds a CA with a new key to the files, and gives its end as Unix time. */
CVC_CHECKED cvc_result ca_tls_add_ca(const config *settings, const ca_tls_cas *cas, int64_t *ends);

/* Takes all but the newest out of the files. */
CVC_CHECKED cvc_result ca_tls_drop_old_cas(const config *settings, const ca_tls_cas *cas);

#endif
