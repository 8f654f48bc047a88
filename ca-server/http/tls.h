/* TLS settings. */
#ifndef HTTP_TLS_H
#define HTTP_TLS_H

#include <openssl/ssl.h>

#include "http/server.h"

#define HTTP_TLS_GROUPS "X25519:P-256:P-384:P-521:brainpoolP256r1:brainpoolP384r1:brainpoolP512r1"

/* A context that demands a client certificate, from any issuer: a client is known by the very
 * certificate that an operator bound to it. */
CVC_CHECKED cvc_result http_tls_server(const http_site *site, SSL_CTX **context);

/* Appends the peer's certificate. Fails if there is none, or it is outside its dates. */
CVC_CHECKED cvc_result http_tls_peer(const SSL *connection, cvc_buf *certificate);

#endif
