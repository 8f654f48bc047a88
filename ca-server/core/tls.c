#include "core/tls.h"

#include "core/clock.h"
#include "core/tls_ca.h"

static cvc_result certify_client(const config *settings, const char *subject, EVP_PKEY *key,
                                 X509 **cert)
{
    CA_TLS_CAS(cas);
    CVC_TRY(ca_tls_cas_load(settings, &cas));
    const ca_tls_identity *issuer = ca_tls_newest_ca(&cas);
    const ca_x509_order order = {subject, key, CA_TLS_LEAF_DAYS, "clientAuth", NULL, false};
    const cvc_result made = ca_x509_make(&order, issuer->cert, issuer->key, cert);
    return made == CVC_E_ISSUER_EXPIRED
               ? CVC_FAIL(made, "%s; `cvpki tls rollover` makes the next", cvc_reason())
               : made;
}

static cvc_result issue_client(const config *settings, const char *subject, cvc_buf *der,
                               cvc_buf *certificate, cvc_buf *key)
{
    CA_TLS_IDENTITY(client);
    CVC_BUF(encoded);
    client.key = EVP_EC_gen("P-256");
    CVC_TRY(certify_client(settings, subject, client.key, &client.cert));
    CVC_TRY(cvc_x509_write(client.cert, &encoded));
    cvc_buf_append(der, cvc_buf_bytes(&encoded));
    CVC_TRY(cvc_buf_check(der));
    CVC_TRY(cvc_pem_write("CERTIFICATE", cvc_buf_bytes(&encoded), certificate));
    return ca_tls_write_key(client.key, key);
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
