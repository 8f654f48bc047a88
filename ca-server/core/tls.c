#include "core/tls.h"

#include <string.h>

#include <openssl/pem.h>

#include "core/clock.h"
#include "core/x509.h"
#include "support/file.h"

CVC_DEFINE_OWNED(GENERAL_NAMES, GENERAL_NAMES_free)

enum {
    CA_DAYS = 20 * 365,
    LEAF_DAYS = 540,
};

typedef struct {
    X509 *cert;
    EVP_PKEY *key;
} identity;

static void identity_free(identity *id)
{
    X509_free(id->cert);
    EVP_PKEY_free(id->key);
}

#define IDENTITY(name) __attribute__((cleanup(identity_free))) identity name = {0}

static cvc_result load(const char *cert_path, const char *key_path, identity *id)
{
    static char no_password[] = "";
    CVC_OWNED(BIO) cert = BIO_new_file(cert_path, "r");
    if (!cert || !(id->cert = PEM_read_bio_X509(cert, NULL, NULL, NULL)))
        return CVC_FAIL(CVC_E_CONFIG, "cannot read a PEM certificate from %s (%s)", cert_path,
                        cvc_openssl_error());
    CVC_OWNED(BIO) key = BIO_new_file(key_path, "r");
    if (!key || !(id->key = PEM_read_bio_PrivateKey(key, NULL, NULL, no_password)))
        return CVC_FAIL(CVC_E_CONFIG, "cannot read an unencrypted PEM key from %s (%s)", key_path,
                        cvc_openssl_error());
    if (X509_check_private_key(id->cert, id->key) != 1)
        return CVC_FAIL(CVC_E_CONFIG, "%s is not the key of %s (%s)", key_path, cert_path,
                        cvc_openssl_error());
    return CVC_OK;
}

/* `issuer` is NULL for the CA itself. */
static cvc_result make(const identity *issuer, const char *subject, const char *purpose,
                       GENERAL_NAMES *names, identity *id)
{
    id->key = EVP_EC_gen("P-256");
    const ca_x509_order order = {subject, id->key, issuer ? LEAF_DAYS : CA_DAYS,
                                 purpose, names,   false};
    return ca_x509_make(&order, issuer ? issuer->cert : NULL, issuer ? issuer->key : id->key,
                        &id->cert);
}

static cvc_result write_pem(const identity *id, cvc_buf *certificate, cvc_buf *key)
{
    CVC_OWNED(BIO) cert_text = BIO_new(BIO_s_mem());
    CVC_OWNED(BIO) key_text = BIO_new(BIO_s_secmem());
    if (!cert_text || !key_text || !PEM_write_bio_X509(cert_text, id->cert) ||
        !PEM_write_bio_PrivateKey(key_text, id->key, NULL, NULL, 0, NULL, NULL))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_buf_bio(certificate, cert_text));
    return cvc_buf_bio(key, key_text);
}

static cvc_result store(const identity *id, const char *cert_path, const char *key_path,
                        cvc_file_kind key_kind)
{
    CVC_BUF(certificate);
    CVC_BUF(key);
    CVC_FILE(cert_file);
    CVC_TRY(write_pem(id, &certificate, &key));
    CVC_TRY(cvc_file_open(&cert_file, cert_path, CVC_FILE_PUBLIC));
    CVC_TRY(cvc_file_append(&cert_file, cvc_buf_bytes(&certificate)));
    CVC_TRY(cvc_file_write(key_path, key_kind, cvc_buf_bytes(&key)));
    return cvc_file_commit(&cert_file);
}

cvc_result ca_tls_create_ca(const config *settings)
{
    IDENTITY(authority);
    CVC_TRY(make(NULL, "CN=cvpki TLS CA", NULL, NULL, &authority));
    return store(&authority, settings->tls.ca_certificate, settings->tls.ca_key, CVC_FILE_SECRET);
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

cvc_result ca_tls_issue_server(const config *settings, const char *const *hosts, size_t host_count)
{
    IDENTITY(authority);
    IDENTITY(old);
    CVC_TRY(load(settings->tls.ca_certificate, settings->tls.ca_key, &authority));
    const bool replacing = cvc_file_exists(settings->tls.certificate);
    if (replacing && load(settings->tls.certificate, settings->tls.key, &old) == CVC_OK &&
        X509_check_issued(authority.cert, old.cert) != X509_V_OK)
        return CVC_FAIL(CVC_E_POLICY, "%s comes from another CA, and is left alone",
                        settings->tls.certificate);

    CVC_OWNED(GENERAL_NAMES) names =
        old.cert && host_count == 0 ? X509_get_ext_d2i(old.cert, NID_subject_alt_name, NULL, NULL)
                                    : NULL;
    if (!names) {
        static const char *const loopback[] = {"localhost", "127.0.0.1", "::1"};
        names = GENERAL_NAMES_new();
        for (size_t i = 0; i < host_count + CVC_COUNT(loopback); i++)
            CVC_TRY(add_host(names, i < host_count ? hosts[i] : loopback[i - host_count]));
    }
    IDENTITY(server);
    CVC_TRY(make(&authority, "CN=cvpki server", "serverAuth,clientAuth", names, &server));
    return store(&server, settings->tls.certificate, settings->tls.key, CVC_FILE_SECRET_REPLACE);
}

static cvc_result certify_client(const config *settings, const char *subject, EVP_PKEY *key,
                                 X509 **cert)
{
    IDENTITY(authority);
    CVC_TRY(load(settings->tls.ca_certificate, settings->tls.ca_key, &authority));
    const ca_x509_order order = {subject, key, LEAF_DAYS, "clientAuth", NULL, false};
    return ca_x509_make(&order, authority.cert, authority.key, cert);
}

static cvc_result issue_client(const config *settings, const char *subject, cvc_buf *der,
                               cvc_buf *certificate, cvc_buf *key)
{
    IDENTITY(client);
    client.key = EVP_EC_gen("P-256");
    CVC_TRY(certify_client(settings, subject, client.key, &client.cert));
    CVC_TRY(cvc_x509_write(client.cert, der));
    return write_pem(&client, certificate, key);
}

cvc_result ca_tls_issue_client(const config *settings, const char *holder, cvc_buf *der,
                               cvc_buf *certificate, cvc_buf *key)
{
    CVC_BUF(subject);
    ca_x509_subject_of(holder, "", &subject);
    return issue_client(settings, cvc_buf_text(&subject), der, certificate, key);
}

cvc_result ca_tls_issue_operator(const config *settings, const char *name, cvc_buf *der,
                                 cvc_buf *certificate, cvc_buf *key)
{
    CVC_BUF(subject);
    cvc_buf_printf(&subject, "OU=cvpki operator,CN=%s", name);
    return issue_client(settings, cvc_buf_text(&subject), der, certificate, key);
}

cvc_result ca_tls_certify_client(const config *settings, const char *holder, EVP_PKEY *key,
                                 cvc_buf *der)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_BUF(subject);
    ca_x509_subject_of(holder, "", &subject);
    CVC_TRY(certify_client(settings, cvc_buf_text(&subject), key, &cert));
    return cvc_x509_write(cert, der);
}

cvc_result ca_tls_summarise(cvc_bytes der, ca_tls_summary *summary)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_BUF(subject);
    cvc_digest digest;
    CVC_TRY(cvc_x509_parse(der, &cert));
    CVC_TRY(cvc_x509_subject(cert, &subject));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, der, &digest));
    summary->fingerprint = cvc_hex_format(cvc_digest_bytes(&digest));
    cvc_text_escape_into(cvc_buf_bytes(&subject), summary->subject, sizeof summary->subject);
    return cvc_x509_validity(cert, &summary->from, &summary->until);
}

cvc_result ca_tls_check_unexpired(const ca_tls_summary *summary)
{
    if (summary->until < ca_now())
        return CVC_FAIL(CVC_E_EXPIRED, "the TLS certificate of %s expired on %s", summary->subject,
                        cvc_date_format(cvc_date_from_time(summary->until)).text);
    return CVC_OK;
}

cvc_result ca_tls_check_server(const config *settings, ca_tls_summary *summary)
{
    IDENTITY(server);
    CVC_BUF(der);
    CVC_TRY(load(settings->tls.certificate, settings->tls.key, &server));
    CVC_TRY(cvc_x509_write(server.cert, &der));
    return ca_tls_summarise(cvc_buf_bytes(&der), summary);
}
