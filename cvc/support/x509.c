#include "support/x509.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <cvc/input.h>

#include "support/tlv.h"

CVC_DEFINE_OWNED(X509_STORE_CTX, X509_STORE_CTX_free)

void cvc_x509_stack_free(X509_STACK *certs)
{
    sk_X509_pop_free(certs, X509_free);
}

cvc_result cvc_x509_write(const X509 *cert, cvc_buf *out)
{
    const int len = i2d_X509(cert, NULL);
    uint8_t *added = len > 0 ? cvc_buf_extend(out, (size_t)len) : NULL;
    return added && i2d_X509(cert, &added) == len ? CVC_OK : CVC_OUT_OF_MEMORY();
}

cvc_result cvc_x509_parse(cvc_bytes der, X509 **cert)
{
    const cvc_kind kind = cvc_kind_of(der);
    if (kind != CVC_KIND_X509_CERTIFICATE)
        return CVC_FAIL(CVC_E_MALFORMED, "this is %s, and an X.509 certificate is needed",
                        cvc_kind_title(kind));
    const uint8_t *next = der.data;
    *cert = d2i_X509(NULL, &next, (long)der.len);
    return *cert ? CVC_OK : CVC_OPENSSL_FAIL(CVC_E_MALFORMED, "the X.509 certificate is damaged");
}

cvc_result cvc_x509_validity(const X509 *cert, int64_t *from, int64_t *until)
{
    struct tm first;
    struct tm last;
    if (!ASN1_TIME_to_tm(X509_get0_notBefore(cert), &first) ||
        !ASN1_TIME_to_tm(X509_get0_notAfter(cert), &last))
        return CVC_OPENSSL_FAIL(CVC_E_MALFORMED, "the X.509 certificate's dates are unreadable");
    *from = timegm(&first);
    *until = timegm(&last);
    return CVC_OK;
}

cvc_result cvc_x509_subject(const X509 *cert, cvc_buf *out)
{
    CVC_OWNED(BIO) text = BIO_new(BIO_s_mem());
    if (!text || X509_NAME_print_ex(text, X509_get_subject_name(cert), 0, XN_FLAG_RFC2253) < 0)
        return CVC_OPENSSL_FAIL(CVC_E_MALFORMED, "the X.509 certificate's subject is unreadable");
    return cvc_buf_bio(out, text);
}

cvc_result cvc_x509_parse_all(cvc_bytes series, X509_STACK **certs)
{
    *certs = sk_X509_new_null();
    for (cvc_bytes der; *certs && cvc_input_next(&series, &der);) {
        CVC_OWNED(X509) cert = NULL;
        CVC_TRY(cvc_x509_parse(der, &cert));
        if (!X509_add_cert(*certs, cert, X509_ADD_FLAG_UP_REF))
            return CVC_OUT_OF_MEMORY();
    }
    return *certs ? cvc_tlv_end(series, "certificates") : CVC_OUT_OF_MEMORY();
}

cvc_result cvc_pem_write(const char *label, cvc_bytes series, cvc_buf *out)
{
    CVC_OWNED(BIO) text = BIO_new(BIO_s_mem());
    for (cvc_bytes der; text && cvc_input_next(&series, &der);) {
        if (PEM_write_bio(text, label, "", der.data, (long)der.len) <= 0)
            return CVC_OUT_OF_MEMORY();
    }
    return text ? cvc_buf_bio(out, text) : CVC_OUT_OF_MEMORY();
}

/* ICAO Doc 9303-12 demands the explicit curve parameters that libcrypto objects to. */
static int allow_explicit_curves(int ok, X509_STORE_CTX *context)
{
    return ok || X509_STORE_CTX_get_error(context) == X509_V_ERR_EC_KEY_EXPLICIT_PARAMS;
}

static int path_error(X509 *cert, X509_STACK *others, X509_STACK *anchors, int64_t now)
{
    CVC_OWNED(X509_STORE_CTX) context = X509_STORE_CTX_new();
    if (!context || !X509_STORE_CTX_init(context, NULL, cert, others))
        return X509_V_ERR_OUT_OF_MEM;
    X509_STORE_CTX_set0_trusted_stack(context, anchors);
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN);
    X509_STORE_CTX_set_time(context, 0, now);
    X509_STORE_CTX_set_verify_cb(context, allow_explicit_curves);
    const bool verified = X509_verify_cert(context) == 1;
    const int error = X509_STORE_CTX_get_error(context);
    ERR_clear_error();
    return verified ? X509_V_OK : error == X509_V_OK ? X509_V_ERR_UNSPECIFIED : error;
}

/* Of anchors with one subject and no key identifiers, libcrypto tries only the first. */
static bool any_anchor_fits(X509 *cert, X509_STACK *others, X509_STACK *anchors, int64_t now)
{
    bool fits = false;
    X509_STACK *one = sk_X509_new_null();
    for (int i = 0; one && !fits && i < sk_X509_num(anchors); i++) {
        sk_X509_zero(one);
        fits = sk_X509_push(one, sk_X509_value(anchors, i)) > 0 &&
               path_error(cert, others, one, now) == X509_V_OK;
    }
    sk_X509_free(one);
    return fits;
}

cvc_result cvc_x509_verify(X509 *cert, X509_STACK *others, X509_STACK *anchors, int64_t now)
{
    const int error = path_error(cert, others, anchors, now);
    if (error == X509_V_OK || any_anchor_fits(cert, others, anchors, now))
        return CVC_OK;
    if (error == X509_V_ERR_OUT_OF_MEM)
        return CVC_OUT_OF_MEMORY();
    CVC_BUF(subject);
    CVC_TRY(cvc_x509_subject(cert, &subject));
    return CVC_FAIL(CVC_E_CHAIN, "\"%s\" has no valid path to a trusted certificate: %s",
                    cvc_buf_text(&subject), X509_verify_cert_error_string(error));
}

cvc_result cvc_x509_signature(const cvc_signer *signer, cvc_bytes message, cvc_buf *out)
{
    if (!cvc_key_is_ec(&signer->key) || signer->key.algorithm->hash != CVC_SHA256)
        return CVC_FAIL(CVC_E_USAGE, "lists and their certificates are signed with ecdsa-sha256");
    CVC_BUF(plain);
    CVC_TRY(cvc_signer_sign(signer, message, &plain));
    cvc_ecdsa_to_der(cvc_buf_bytes(&plain), out);
    return cvc_buf_check(out);
}
