#include "http/tls.h"

#include "support/x509.h"

static int accept_any_issuer(X509_STORE_CTX *store, void *argument)
{
    (void)store;
    (void)argument;
    return 1;
}

cvc_result http_tls_server(const http_site *site, SSL_CTX **context)
{
    static const unsigned char session_context[] = "cvpki";
    static char no_password[] = "";
    CVC_BUF(ciphers);
    cvc_buf_printf(&ciphers, "ECDHE+AESGCM:ECDHE+CHACHA20:%s",
                   site->more_ciphers ? site->more_ciphers : "");
    SSL_CTX *tls = *context = SSL_CTX_new(TLS_server_method());
    if (!tls || !SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION) ||
        !SSL_CTX_set_cipher_list(tls, cvc_buf_text(&ciphers)) || !SSL_CTX_set_dh_auto(tls, 1) ||
        !SSL_CTX_set1_groups_list(tls, HTTP_TLS_GROUPS) ||
        !SSL_CTX_set_session_id_context(tls, session_context, sizeof session_context))
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot set up TLS");
    SSL_CTX_set_options(tls, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_CTX_set_cert_verify_callback(tls, accept_any_issuer, NULL);
    SSL_CTX_set_default_passwd_cb_userdata(tls, no_password);

    if (SSL_CTX_use_certificate_chain_file(tls, site->certificate) != 1)
        return CVC_FAIL(CVC_E_CONFIG, "cannot use the certificate %s (%s)", site->certificate,
                        cvc_openssl_error());
    if (SSL_CTX_use_PrivateKey_file(tls, site->key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(tls) != 1)
        return CVC_FAIL(CVC_E_CONFIG, "cannot use the key %s (%s)", site->key, cvc_openssl_error());
    return CVC_OK;
}

static cvc_result write_all(const X509_STACK *certs, cvc_buf *series)
{
    for (int i = 0; i < sk_X509_num(certs); i++)
        CVC_TRY(cvc_x509_write(sk_X509_value(certs, i), series));
    return CVC_OK;
}

cvc_result http_tls_own_chain(SSL_CTX *context, cvc_buf *chain)
{
    X509_STACK *further = NULL;
    SSL_CTX_get0_chain_certs(context, &further);
    CVC_TRY(cvc_x509_write(SSL_CTX_get0_certificate(context), chain));
    return write_all(further, chain);
}

bool http_tls_in_date(const X509 *cert)
{
    return X509_cmp_current_time(X509_get0_notBefore(cert)) < 0 &&
           X509_cmp_current_time(X509_get0_notAfter(cert)) > 0;
}

/* Checked for each request, since a connection or a resumed session may outlast a certificate. */
cvc_result http_tls_peer(const SSL *connection, cvc_buf *certificate, cvc_buf *chain)
{
    const X509 *peer = connection ? SSL_get0_peer_certificate(connection) : NULL;
    if (!peer)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "a TLS client certificate is needed");
    if (!http_tls_in_date(peer))
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "the TLS client certificate has expired or is not valid yet");
    CVC_TRY(cvc_x509_write(peer, certificate));
    return write_all(SSL_get_peer_cert_chain(connection), chain);
}
