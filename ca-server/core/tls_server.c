#include "core/tls_server.h"

#include <string.h>

#include <openssl/pem.h>

#include <cvc/input.h>

#include "core/clock.h"

CVC_DEFINE_OWNED(GENERAL_NAMES, GENERAL_NAMES_free)

void ca_tls_files_free(ca_tls_files *files)
{
    ca_tls_identity_free(&files->id);
    cvc_buf_free(&files->chain);
}

static cvc_bytes first_of(cvc_bytes chain)
{
    cvc_bytes first = {0};
    cvc_input_next(&chain, &first);
    return first;
}

cvc_result ca_tls_files_load(const char *path, const char *key_path, ca_tls_files *files)
{
    static char no_password[] = "";
    CVC_TRY(ca_tls_read_certificates(path, &files->chain));
    CVC_TRY(cvc_x509_parse(first_of(cvc_buf_bytes(&files->chain)), &files->id.cert));
    CVC_OWNED(BIO) key = BIO_new_file(key_path, "r");
    if (!key || !(files->id.key = PEM_read_bio_PrivateKey(key, NULL, NULL, no_password)))
        return CVC_FAIL(CVC_E_CONFIG, "cannot read an unencrypted PEM key from %s (%s)", key_path,
                        cvc_openssl_error());
    if (X509_check_private_key(files->id.cert, files->id.key) != 1)
        return CVC_FAIL(CVC_E_CONFIG, "%s is not the key of %s (%s)", key_path, path,
                        cvc_openssl_error());
    return CVC_OK;
}

/* The first end among the chain's links, or among the rest of it; INT64_MAX if there is none. */
static cvc_result end_among(cvc_bytes chain, bool links, int64_t *ends)
{
    CVC_OWNED(X509_STACK) certs = NULL;
    CVC_TRY(cvc_x509_parse_all(chain, &certs));
    *ends = INT64_MAX;
    for (int i = 0; i < sk_X509_num(certs); i++) {
        X509 *cert = sk_X509_value(certs, i);
        const bool is_link =
            i > 0 && (X509_get_extension_flags(cert) & (EXFLAG_SI | EXFLAG_SS)) == EXFLAG_SI;
        if (is_link == links && ca_x509_end(cert) < *ends)
            *ends = ca_x509_end(cert);
    }
    return CVC_OK;
}

cvc_result ca_tls_summarise_chain(cvc_bytes chain, ca_tls_summary *summary)
{
    CVC_TRY(ca_tls_summarise(first_of(chain), summary));
    return end_among(chain, false, &summary->until);
}

cvc_result ca_tls_server_end(const ca_tls_cas *cas, const ca_tls_files *server, int64_t *ends)
{
    const ca_tls_identity *issuer = ca_tls_issuer_of(cas, server->id.cert);
    CVC_TRY(end_among(cvc_buf_bytes(&server->chain), false, ends));
    if (issuer && ca_x509_end(issuer->cert) < *ends)
        *ends = ca_x509_end(issuer->cert);
    return CVC_OK;
}

cvc_result ca_tls_server_is_due(const ca_tls_cas *cas, const ca_tls_files *server, bool *due)
{
    int64_t from = 0;
    int64_t ends = 0;
    int64_t link_ends = 0;
    *due = false;
    if (!ca_tls_issuer_of(cas, server->id.cert))
        return CVC_OK;
    CVC_TRY(cvc_x509_validity(server->id.cert, &from, &ends));
    CVC_TRY(ca_tls_server_end(cas, server, &ends));
    CVC_TRY(end_among(cvc_buf_bytes(&server->chain), true, &link_ends));
    const int64_t ca_ends = ca_x509_end(ca_tls_server_ca(cas)->cert);

    /* A start in the future is left by a clock that was wrong. Some clients refuse a chain with an
     * expired link, even if they do not need it. */
    *due =
        ca_ends > ca_now() && (from > ca_now() || link_ends < ca_now() ||
                               (ca_x509_ends_within(ends, CA_TLS_RENEWAL_DAYS) && ca_ends > ends));
    return CVC_OK;
}

static cvc_result add_host(GENERAL_NAMES *names, const char *host)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.*";
    ASN1_OCTET_STRING *address = a2i_IPADDRESS(host);
    const int type = address ? GEN_IPADD : GEN_DNS;
    ASN1_OCTET_STRING_free(address);
    if (type == GEN_DNS && (!host[0] || host[strspn(host, letters)]))
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is neither a host name nor an IP address", host);
    GENERAL_NAME *name = a2i_GENERAL_NAME(NULL, NULL, NULL, type, host, 0);
    if (name && sk_GENERAL_NAME_push(names, name))
        return CVC_OK;
    GENERAL_NAME_free(name);
    return CVC_OUT_OF_MEMORY();
}

static cvc_result choose_names(const X509 *old, const ca_tls_server_order *order,
                               GENERAL_NAMES **names)
{
    static const char *const loopback[] = {"localhost", "127.0.0.1", "::1"};
    const size_t given = order->host_count;
    if (old && given == 0 && (*names = X509_get_ext_d2i(old, NID_subject_alt_name, NULL, NULL)))
        return CVC_OK;
    *names = GENERAL_NAMES_new();
    for (size_t i = 0; i < given + CVC_COUNT(loopback); i++)
        CVC_TRY(add_host(*names, i < given ? order->hosts[i] : loopback[i - given]));
    return CVC_OK;
}

/* With its link, a client that knows only an old CA gets through until that one ends. */
static cvc_result add_links(const ca_tls_cas *cas, const ca_tls_identity *issuer, cvc_buf *chain)
{
    for (const ca_tls_identity *old = ca_tls_old_ca(cas); old && old < issuer; old++) {
        CVC_OWNED(X509) link = NULL;
        CVC_TRY(ca_x509_make_next_ca(old->cert, old->key, issuer->key, CA_TLS_LEAF_DAYS, &link));
        CVC_TRY(cvc_x509_write(link, chain));
    }
    return CVC_OK;
}

cvc_result ca_tls_issue_server(const config *settings, const ca_tls_cas *cas,
                               const ca_tls_server_order *order)
{
    CA_TLS_FILES(old);
    const cvc_result loaded = ca_tls_files_load(settings->tls.certificate, settings->tls.key, &old);
    if (order->keep_key)
        CVC_TRY(loaded);
    if (old.id.cert && !ca_tls_issuer_of(cas, old.id.cert))
        return CVC_FAIL(CVC_E_POLICY, "%s comes from another CA, and is left alone",
                        settings->tls.certificate);

    const ca_tls_identity *issuer = order->issuer ? order->issuer : ca_tls_server_ca(cas);
    CVC_OWNED(GENERAL_NAMES) names = NULL;
    CVC_OWNED(EVP_PKEY) fresh = order->keep_key ? NULL : EVP_EC_gen("P-256");
    EVP_PKEY *key = order->keep_key ? old.id.key : fresh;
    CVC_OWNED(X509) cert = NULL;
    CVC_BUF(chain);
    CVC_BUF(key_text);
    CVC_TRY(choose_names(old.id.cert, order, &names));
    CVC_TRY(ca_x509_make(&(ca_x509_order){CA_TLS_SERVER_SUBJECT, key, CA_TLS_LEAF_DAYS,
                                          "serverAuth,clientAuth", names, false},
                         issuer->cert, issuer->key, &cert));
    CVC_TRY(cvc_x509_write(cert, &chain));
    if (!order->issuer)
        CVC_TRY(add_links(cas, issuer, &chain));
    CVC_TRY(ca_tls_write_key(key, &key_text));
    const bool key_stays =
        order->keep_key && strcmp(settings->tls.key, settings->tls.certificate) != 0;
    return ca_tls_store(cvc_buf_bytes(&chain), settings->tls.certificate, cvc_buf_bytes(&key_text),
                        key_stays ? NULL : settings->tls.key);
}

cvc_result ca_tls_check_server(const config *settings, ca_tls_summary *summary)
{
    CA_TLS_FILES(server);
    CVC_TRY(ca_tls_files_load(settings->tls.certificate, settings->tls.key, &server));
    return ca_tls_summarise_chain(cvc_buf_bytes(&server.chain), summary);
}
