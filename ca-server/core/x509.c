#include "core/x509.h"

#include <string.h>

#include <openssl/core_names.h>

#include "core/clock.h"
#include "support/tlv.h"

CVC_DEFINE_OWNED(X509_EXTENSION, X509_EXTENSION_free)

enum {
    DAY = 86400,
    BACKDATE = 3600, /* for peers whose clocks run behind */
};

void ca_x509_subject_of(const char *holder, const char *suffix, cvc_buf *subject)
{
    cvc_buf_printf(subject, "C=%.2s,CN=", holder);
    for (const char *c = holder; *c; c++)
        cvc_buf_printf(subject, *c == ',' || *c == '\\' ? "\\%c" : "%c", *c);
    cvc_buf_printf(subject, "%s", suffix);
}

static cvc_result fill_name(X509_NAME *name, const char *subject)
{
    for (const char *c = subject; *c; c += strspn(c, ", ")) {
        CVC_BUF(type);
        CVC_BUF(value);
        for (; *c && *c != '='; c++)
            cvc_buf_byte(&type, (uint8_t)*c);
        for (c += *c == '='; *c && *c != ','; c++) {
            c += c[0] == '\\' && c[1];
            cvc_buf_byte(&value, (uint8_t)*c);
        }
        if (value.len == 0 || !X509_NAME_add_entry_by_txt(name, cvc_buf_text(&type), MBSTRING_UTF8,
                                                          value.data, (int)value.len, -1, 0))
            return CVC_FAIL(CVC_E_INVALID,
                            "\"%s\" is not a subject such as C=UT,O=Office,CN=Name (%s)", subject,
                            cvc_openssl_error());
    }
    return CVC_OK;
}

static bool add_extension(X509 *cert, X509 *issuer, int nid, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, cert, NULL, NULL, 0);
    CVC_OWNED(X509_EXTENSION) extension = X509V3_EXT_nconf_nid(NULL, &context, nid, value);
    return extension && X509_add_ext(cert, extension, -1);
}

/* A chain ends with its CA, and a later date would hide that from whoever reads the certificate. */
static cvc_result choose_end(int days, const X509 *issuer, int64_t now, int64_t *end)
{
    int64_t from = 0;
    int64_t until = INT64_MAX;
    if (issuer)
        CVC_TRY(cvc_x509_validity(issuer, &from, &until));
    if (until <= now)
        return CVC_FAIL(CVC_E_ISSUER_EXPIRED, "the X.509 CA expired on %s, and signs nothing more",
                        cvc_date_format(cvc_date_from_time(until)).text);
    const int64_t wanted = now + (int64_t)DAY * days;
    *end = wanted < until ? wanted : until;
    return CVC_OK;
}

/* Completes a certificate that has its subject. */
static cvc_result finish(X509 *c, const ca_x509_order *order, X509 *issuer, EVP_PKEY *issuer_key)
{
    CVC_OWNED(BIGNUM) serial = BN_new();
    if (!serial || !order->key || !issuer_key)
        return CVC_OUT_OF_MEMORY();
    X509 *above = issuer ? issuer : c;
    const time_t now = ca_now();
    int64_t end = 0;
    CVC_TRY(choose_end(order->days, issuer, now, &end));
    const bool is_ca = !issuer || order->is_ca;
    const bool made =
        X509_set_version(c, X509_VERSION_3) &&
        BN_rand(serial, 127, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) &&
        BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(c)) &&
        ASN1_TIME_set(X509_getm_notBefore(c), now - BACKDATE) &&
        ASN1_TIME_set(X509_getm_notAfter(c), end) &&
        X509_set_issuer_name(c, X509_get_subject_name(above)) && X509_set_pubkey(c, order->key) &&
        add_extension(c, above, NID_basic_constraints,
                      is_ca ? "critical,CA:TRUE,pathlen:0" : "critical,CA:FALSE") &&
        add_extension(c, above, NID_key_usage,
                      is_ca ? "critical,keyCertSign,cRLSign" : "critical,digitalSignature") &&
        add_extension(c, above, NID_subject_key_identifier, "hash") &&
        (!issuer || add_extension(c, above, NID_authority_key_identifier, "keyid")) &&
        (!order->purpose || add_extension(c, above, NID_ext_key_usage, order->purpose)) &&
        (!order->names ||
         X509_add1_ext_i2d(c, NID_subject_alt_name, order->names, 0, X509V3_ADD_DEFAULT) == 1) &&
        X509_sign(c, issuer_key, EVP_sha256()) > 0;
    return made ? CVC_OK : CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot make an X.509 certificate");
}

cvc_result ca_x509_make(const ca_x509_order *order, X509 *issuer, EVP_PKEY *issuer_key, X509 **cert)
{
    if (!(*cert = X509_new()))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(fill_name(X509_get_subject_name(*cert), order->subject));
    return finish(*cert, order, issuer, issuer_key);
}

cvc_result ca_x509_make_next_ca(X509 *old, EVP_PKEY *old_key, EVP_PKEY *key, int days, X509 **cert)
{
    if (!(*cert = X509_new()) || !X509_set_subject_name(*cert, X509_get_subject_name(old)))
        return CVC_OUT_OF_MEMORY();
    return finish(*cert, &(ca_x509_order){.key = key, .days = days, .is_ca = true},
                  old_key ? old : NULL, old_key ? old_key : key);
}

int64_t ca_x509_end(const X509 *cert)
{
    int64_t from = 0;
    int64_t until = 0;
    return cvc_x509_validity(cert, &from, &until) == CVC_OK ? until : 0;
}

bool ca_x509_ends_within(int64_t ends, int days)
{
    return ends - ca_now() < (int64_t)DAY * days;
}

/* libcrypto encodes an object only by signing it. So it signs with a throwaway key of the same
 * algorithm, and that signature is replaced by the token's. */
static cvc_result sign_again(cvc_bytes draft, const cvc_signer *signer, cvc_buf *der)
{
    cvc_bytes parts;
    cvc_tlv to_be_signed;
    cvc_tlv algorithm;
    CVC_TRY(cvc_tlv_only(draft, TAG_SEQUENCE, "draft", &parts));
    CVC_TRY(cvc_tlv_read(&parts, &to_be_signed));
    CVC_TRY(cvc_tlv_read(&parts, &algorithm));
    const size_t start = der->len;
    cvc_buf_append(der, to_be_signed.encoded);
    cvc_buf_append(der, algorithm.encoded);
    const size_t signature = der->len;
    cvc_buf_byte(der, 0);
    CVC_TRY(cvc_x509_signature(signer, to_be_signed.encoded, der));
    cvc_tlv_wrap(der, signature, TAG_BIT_STRING);
    cvc_tlv_wrap(der, start, TAG_SEQUENCE);
    return cvc_buf_check(der);
}

cvc_result ca_x509_make_signed(const ca_x509_order *order, X509 *issuer, const cvc_signer *signer,
                               cvc_buf *der)
{
    CVC_OWNED(EVP_PKEY) throwaway = EVP_EC_gen("P-256");
    CVC_OWNED(X509) cert = NULL;
    CVC_BUF(draft);
    CVC_TRY(ca_x509_make(order, issuer, throwaway, &cert));
    CVC_TRY(cvc_x509_write(cert, &draft));
    return sign_again(cvc_buf_bytes(&draft), signer, der);
}

cvc_result ca_x509_request(const char *subject, const cvc_signer *signer, cvc_buf *der)
{
    CVC_OWNED(EVP_PKEY) throwaway = EVP_EC_gen("P-256");
    CVC_OWNED(EVP_PKEY) key = NULL;
    CVC_OWNED(X509_REQ) request = X509_REQ_new();
    if (!throwaway || !request)
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(ca_x509_public_key(&signer->key, &key));
    CVC_TRY(fill_name(X509_REQ_get_subject_name(request), subject));
    uint8_t *draft = NULL;
    const int len =
        X509_REQ_set_pubkey(request, key) && X509_REQ_sign(request, throwaway, EVP_sha256()) > 0
            ? i2d_X509_REQ(request, &draft)
            : -1;
    const cvc_result result =
        len > 0 ? sign_again((cvc_bytes){draft, (size_t)len}, signer, der) : CVC_OUT_OF_MEMORY();
    OPENSSL_free(draft);
    return result;
}

bool ca_x509_self_issued(const X509 *cert)
{
    return X509_NAME_cmp(X509_get_subject_name(cert), X509_get_issuer_name(cert)) == 0;
}

cvc_result ca_x509_check_self_signed(X509 *cert)
{
    EVP_PKEY *key = X509_get0_pubkey(cert);
    if (!key || X509_verify(cert, key) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INNER_SIGNATURE,
                                "the certificate is not signed by its own key");
    return CVC_OK;
}

cvc_result ca_x509_public_key(const cvc_key *key, EVP_PKEY **pkey)
{
    CVC_TRY(cvc_key_to_pkey(key, pkey));
    if (!EVP_PKEY_set_utf8_string_param(*pkey, OSSL_PKEY_PARAM_EC_ENCODING,
                                        OSSL_PKEY_EC_ENCODING_GROUP))
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "the key's curve has no name");
    return CVC_OK;
}
