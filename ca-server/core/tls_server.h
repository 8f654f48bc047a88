/* The files of the server's TLS certificate and key. */
#ifndef CORE_TLS_SERVER_H
#define CORE_TLS_SERVER_H

#include "core/tls.h"
#include "core/tls_ca.h"

#define CA_TLS_SERVER_SUBJECT "CN=cvpki server"

/* A certificate with its chain and its key, as two PEM files hold them. */
typedef struct {
    ca_tls_identity id;
    cvc_buf chain; /* in DER, from the certificate itself on */
} ca_tls_files;

void ca_tls_files_free(ca_tls_files *files);
#define CA_TLS_FILES(name) __attribute__((cleanup(ca_tls_files_free))) ca_tls_files name = {0}

/* Fails unless both can be read and belong together. The certificate is there even if only the key
 * is at fault. */
CVC_CHECKED cvc_result ca_tls_files_load(const char *path, const char *key_path,
                                         ca_tls_files *files);

/* Summarises a chain's first certificate, with the end of the whole chain. A link from an old CA to
 * its successor does not count: only clients that lack the successor need it. */
CVC_CHECKED cvc_result ca_tls_summarise_chain(cvc_bytes chain, ca_tls_summary *summary);

/* When the server's certificate stops working, which may be when its CA among `cas` ends. */
CVC_CHECKED cvc_result ca_tls_server_end(const ca_tls_cas *cas, const ca_tls_files *server,
                                         int64_t *ends);

/* Whether it is from one of `cas`, and a new one is needed and would be better. */
CVC_CHECKED cvc_result ca_tls_server_is_due(const ca_tls_cas *cas, const ca_tls_files *server,
                                            bool *due);

typedef struct {
    /* Names or addresses beside the loopback addresses. With none, the names stay as they are. */
    const char *const *hosts;
    size_t host_count;
    bool keep_key; /* so that one file changes, and no crash can leave two that do not fit */
    const ca_tls_identity *issuer; /* NULL for ca_tls_server_ca(), with any link to it */
} ca_tls_server_order;

/* Writes the server's certificate. Refuses to replace one that is from none of `cas`. */
CVC_CHECKED cvc_result ca_tls_issue_server(const config *settings, const ca_tls_cas *cas,
                                           const ca_tls_server_order *order);

/* Fails unless the server's certificate and key can be read and belong together. */
CVC_CHECKED cvc_result ca_tls_check_server(const config *settings, ca_tls_summary *summary);

#endif
