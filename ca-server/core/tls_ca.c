#include "core/tls_ca.h"

#include <string.h>

#include <openssl/err.h>
#include <openssl/pem.h>

#include <cvc/input.h>

#include "core/clock.h"
#include "support/file.h"

enum {
    CA_DAYS = 20 * 365,
};

void ca_tls_identity_free(ca_tls_identity *id)
{
    X509_free(id->cert);
    EVP_PKEY_free(id->key);
    *id = (ca_tls_identity){0};
}

void ca_tls_cas_free(ca_tls_cas *cas)
{
    while (cas->count > 0)
        ca_tls_identity_free(&cas->items[--cas->count]);
}

cvc_result ca_tls_read_certificates(const char *path, cvc_buf *series)
{
    const size_t before = series->len;
    CVC_OWNED(BIO) file = BIO_new_file(path, "r");
    while (file) {
        CVC_OWNED(X509) cert = PEM_read_bio_X509(file, NULL, NULL, NULL);
        if (!cert)
            break;
        CVC_TRY(cvc_x509_write(cert, series));
    }
    if (series->len == before || ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
        return CVC_FAIL(CVC_E_CONFIG, "cannot read a PEM certificate from %s (%s)", path,
                        cvc_openssl_error());
    ERR_clear_error();
    return CVC_OK;
}

cvc_result ca_tls_write_key(const EVP_PKEY *key, cvc_buf *pem)
{
    CVC_OWNED(BIO) text = BIO_new(BIO_s_secmem());
    if (!text || !PEM_write_bio_PrivateKey(text, key, NULL, NULL, 0, NULL, NULL))
        return CVC_OUT_OF_MEMORY();
    return cvc_buf_bio(pem, text);
}

cvc_result ca_tls_store(cvc_bytes certificates, const char *path, cvc_bytes keys,
                        const char *key_path)
{
    const bool together = key_path && strcmp(path, key_path) == 0;
    CVC_BUF(pem);
    CVC_FILE(file);
    CVC_TRY(cvc_pem_write("CERTIFICATE", certificates, &pem));
    CVC_TRY(cvc_file_open(&file, path, together ? CVC_FILE_SECRET_REPLACE : CVC_FILE_PUBLIC));
    CVC_TRY(cvc_file_append(&file, cvc_buf_bytes(&pem)));
    if (key_path)
        CVC_TRY(together ? cvc_file_append(&file, keys)
                         : cvc_file_write(key_path, CVC_FILE_SECRET_REPLACE, keys));
    return cvc_file_commit(&file);
}

/* Stays NULL if the file has no key for this certificate. */
static void find_key(BIO *file, const X509 *cert, EVP_PKEY **key)
{
    static char no_password[] = "";
    BIO_seek(file, 0);
    while ((*key = PEM_read_bio_PrivateKey(file, NULL, NULL, no_password)) &&
           X509_check_private_key(cert, *key) != 1)
        EVP_PKEY_free(*key);
    ERR_clear_error();
}

cvc_result ca_tls_cas_load(const config *settings, ca_tls_cas *cas)
{
    CVC_BUF(series);
    CVC_OWNED(X509_STACK) certs = NULL;
    CVC_TRY(ca_tls_read_certificates(settings->tls.ca_certificate, &series));
    CVC_TRY(cvc_x509_parse_all(cvc_buf_bytes(&series), &certs));
    CVC_OWNED(BIO) keys = BIO_new_file(settings->tls.ca_key, "r");
    if (!keys)
        return CVC_FAIL(CVC_E_CONFIG, "cannot read an unencrypted PEM key from %s (%s)",
                        settings->tls.ca_key, cvc_openssl_error());
    for (int i = 0; i < sk_X509_num(certs) && cas->count < CA_TLS_MAX_CAS; i++) {
        ca_tls_identity one = {.cert = sk_X509_value(certs, i)};
        find_key(keys, one.cert, &one.key);
        if (!one.key)
            continue;
        X509_up_ref(one.cert);
        size_t place = cas->count++;
        for (; place > 0 && ca_x509_end(cas->items[place - 1].cert) > ca_x509_end(one.cert);
             place--)
            cas->items[place] = cas->items[place - 1];
        cas->items[place] = one;
    }
    return cas->count > 0 ? CVC_OK
                          : CVC_FAIL(CVC_E_CONFIG, "%s is not the unencrypted PEM key of %s",
                                     settings->tls.ca_key, settings->tls.ca_certificate);
}

const ca_tls_identity *ca_tls_issuer_of(const ca_tls_cas *cas, X509 *cert)
{
    for (const ca_tls_identity *one = cas->items; one < cas->items + cas->count; one++) {
        if (X509_check_issued(one->cert, cert) == X509_V_OK)
            return one;
    }
    return NULL;
}

const ca_tls_identity *ca_tls_newest_ca(const ca_tls_cas *cas)
{
    return cas->count > 0 ? &cas->items[cas->count - 1] : NULL;
}

const ca_tls_identity *ca_tls_server_ca(const ca_tls_cas *cas)
{
    for (const ca_tls_identity *one = cas->items; one < cas->items + cas->count; one++) {
        if (!ca_x509_ends_within(ca_x509_end(one->cert), CA_TLS_RENEWAL_DAYS))
            return one;
    }
    return ca_tls_newest_ca(cas);
}

const ca_tls_identity *ca_tls_old_ca(const ca_tls_cas *cas)
{
    for (size_t i = 0; i + 1 < cas->count; i++) {
        if (ca_x509_end(cas->items[i].cert) > ca_now())
            return &cas->items[i];
    }
    return NULL;
}

/* Writes the files with the CAs from `first` on, then `fresh` if that is not NULL. A certificate
 * without a key here, such as the root above an operator's own CA, stays. */
static cvc_result rewrite(const config *settings, const ca_tls_cas *cas, size_t first,
                          const ca_tls_identity *fresh)
{
    CVC_BUF(present);
    CVC_BUF(certificates);
    CVC_BUF(keys);
    if (cas->count > 0)
        CVC_TRY(ca_tls_read_certificates(settings->tls.ca_certificate, &present));
    for (cvc_bytes rest = cvc_buf_bytes(&present), der; cvc_input_next(&rest, &der);) {
        CVC_OWNED(X509) cert = NULL;
        bool dropped = false;
        CVC_TRY(cvc_x509_parse(der, &cert));
        for (size_t i = 0; i < first; i++)
            dropped = dropped || X509_cmp(cert, cas->items[i].cert) == 0;
        if (!dropped)
            cvc_buf_append(&certificates, der);
    }
    for (size_t i = first; i < cas->count; i++)
        CVC_TRY(ca_tls_write_key(cas->items[i].key, &keys));
    if (fresh) {
        CVC_TRY(cvc_x509_write(fresh->cert, &certificates));
        CVC_TRY(ca_tls_write_key(fresh->key, &keys));
    }
    CVC_TRY(cvc_buf_check(&certificates));
    return ca_tls_store(cvc_buf_bytes(&certificates), settings->tls.ca_certificate,
                        cvc_buf_bytes(&keys), settings->tls.ca_key);
}

cvc_result ca_tls_create_ca(const config *settings)
{
    CA_TLS_IDENTITY(first);
    first.key = EVP_EC_gen("P-256");
    CVC_TRY(ca_x509_make(&(ca_x509_order){"CN=cvpki TLS CA", first.key, CA_DAYS, NULL, NULL, true},
                         NULL, first.key, &first.cert));
    return rewrite(settings, &(ca_tls_cas){0}, 0, &first);
}

/* The CA that was the newest stays even if it has expired: by it a server's certificate is known to
 * be ours. */
cvc_result ca_tls_add_ca(const config *settings, const ca_tls_cas *cas, int64_t *ends)
{
    CA_TLS_IDENTITY(next);
    next.key = EVP_EC_gen("P-256");
    CVC_TRY(ca_x509_make_next_ca(ca_tls_newest_ca(cas)->cert, NULL, next.key, CA_DAYS, &next.cert));
    *ends = ca_x509_end(next.cert);
    const ca_tls_identity *old = ca_tls_old_ca(cas);
    return rewrite(settings, cas, old ? (size_t)(old - cas->items) : cas->count - 1, &next);
}

cvc_result ca_tls_drop_old_cas(const config *settings, const ca_tls_cas *cas)
{
    return rewrite(settings, cas, cas->count - 1, NULL);
}
