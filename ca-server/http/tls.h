/* TLS settings. */
#ifndef HTTP_TLS_H
#define HTTP_TLS_H

#include <openssl/ssl.h>

#include "http/server.h"

#define HTTP_TLS_GROUPS "X25519:P-256:P-384:P-521:brainpoolP256r1:brainpoolP384r1:brainpoolP512r1"

/* A context that demands a client certificate, from any issuer: a client is known by the very
 * certificate that an operator bound to it. */
CVC_CHECKED cvc_result http_tls_server(const http_site *site, SSL_CTX **context);

/* Appends the context's certificate and those that it sends along. */
CVC_CHECKED cvc_result http_tls_own_chain(SSL_CTX *context, cvc_buf *chain);

bool http_tls_in_date(const X509 *cert);

/* Appends the peer's certificate, and to `chain` those that it sent along. Fails if there is none,
 * or it is outside its dates. */
CVC_CHECKED cvc_result http_tls_peer(const SSL *connection, cvc_buf *certificate, cvc_buf *chain);

#endif
