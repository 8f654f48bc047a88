#include "support/openssl.h"

#include <limits.h>

#include <openssl/err.h>

#include <cvc/input.h>

#include "support/buf.h"

const char *cvc_openssl_error(void)
{
    const char *text = ERR_reason_error_string(ERR_get_error());
    ERR_clear_error();
    return text ? text : "no detail";
}

BIGNUM *cvc_bignum(cvc_bytes integer)
{
    return integer.len <= INT_MAX ? BN_bin2bn(integer.data, (int)integer.len, NULL) : NULL;
}

void cvc_buf_bignum(cvc_buf *out, const BIGNUM *number, size_t width)
{
    if (width == 0)
        width = BN_is_zero(number) ? 1 : (size_t)BN_num_bytes(number);
    uint8_t *added = cvc_buf_extend(out, width);
    if (added && BN_bn2binpad(number, added, (int)width) < 0)
        out->failed = true;
}

cvc_result cvc_buf_bio(cvc_buf *out, BIO *memory)
{
    char *data = NULL;
    const long len = BIO_get_mem_data(memory, &data);
    cvc_buf_append(out, (cvc_bytes){(const uint8_t *)data, (size_t)len});
    return cvc_buf_check(out);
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
