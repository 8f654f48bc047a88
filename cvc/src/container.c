/* libcrypto's CMS knows neither the outer types nor plain ECDSA. Clauses are those of the annex to
 * TR-03129-3. */
#include <cvc/container.h>

#include <openssl/err.h>

#include "ber.h"
#include "support/x509.h"

#define OID_CONTAINER "0.4.0.127.0.7.3.2.4.1.1"
#define OID_PKIX "1.3.6.1.5.5.7"
#define OID_PKCS10 "1.2.840.113549.1.10"
#define OID_CONTENT_TYPE "1.2.840.113549.1.9.3"
#define OID_MESSAGE_DIGEST "1.2.840.113549.1.9.4"
#define OID_SHA256 "2.16.840.1.101.3.4.2.1"
#define OID_PLAIN_SHA256 "0.4.0.127.0.7.1.1.4.1.3"

enum {
    TAG_NULL = 0x05,
    CONSTRUCTED_OCTET_STRING = 0x24,
};

static const struct {
    const char *type, *content_type;
} kinds[] = {
    [CVC_CONTAINER_SERVER_CERTIFICATE] = {OID_CONTAINER ".1", OID_PKIX},
    [CVC_CONTAINER_TLS_REQUEST] = {OID_CONTAINER ".2.1", OID_PKCS10},
    [CVC_CONTAINER_REQUEST_SIGNER] = {OID_CONTAINER ".3", OID_PKIX},
};

void cvc_container_free(cvc_container *container)
{
    cvc_buf_free(&container->definite);
    cvc_buf_free(&container->content);
    *container = (cvc_container){0};
}

static cvc_result expect_version(cvc_bytes *in, const char *what, uint8_t version)
{
    cvc_bytes found;
    CVC_TRY(cvc_tlv_value(in, TAG_INTEGER, what, &found));
    if (!cvc_bytes_equal(found, (cvc_bytes){&version, 1}))
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is not %d (2.1)", what, version);
    return CVC_OK;
}

static cvc_result expect_algorithm(cvc_bytes *in, const char *what, const char *dotted)
{
    cvc_bytes algorithm;
    cvc_bytes oid;
    cvc_bytes null;
    CVC_TRY(cvc_tlv_value(in, TAG_SEQUENCE, what, &algorithm));
    CVC_TRY(cvc_tlv_oid(&algorithm, what, &oid));
    if (!cvc_oid_is(oid, dotted))
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is %s instead of %s (3.4)", what,
                        cvc_oid_format(oid).text, dotted);
    CVC_TRY(cvc_tlv_optional(&algorithm, TAG_NULL, what, &null));
    CVC_TRY(cvc_tlv_end(null, what));
    return cvc_tlv_end(algorithm, what);
}

/* The content may be cut into OCTET STRINGs within OCTET STRINGs. Their lengths have been checked,
 * so stepping over a constructed one's header is enough. */
static cvc_result join_content(cvc_bytes in, cvc_buf *content)
{
    cvc_bytes after = in;
    cvc_tlv piece;
    CVC_TRY_ABOUT("the content", cvc_tlv_read(&after, &piece));
    CVC_TRY(cvc_tlv_end(after, "content"));
    while (in.len > 0) {
        if (cvc_tlv_peek(in, CONSTRUCTED_OCTET_STRING)) {
            after = in;
            CVC_TRY(cvc_tlv_read(&after, &piece));
            in = cvc_bytes_from(in, piece.encoded.len - piece.value.len);
        } else {
            CVC_TRY(cvc_tlv_expect(&in, TAG_OCTET_STRING, "content", &piece));
            cvc_buf_append(content, piece.value);
        }
    }
    return cvc_buf_check(content);
}

static cvc_result read_encapsulated(cvc_bytes *in, cvc_container *container)
{
    cvc_bytes encapsulated;
    cvc_bytes content;
    CVC_TRY(cvc_tlv_value(in, TAG_SEQUENCE, "encapsulated content", &encapsulated));
    CVC_TRY(cvc_tlv_oid(&encapsulated, "type of the content", &container->content_type));
    CVC_TRY(cvc_tlv_only(encapsulated, TAG_CONTEXT_CONSTRUCTED, "content", &content));
    return join_content(content, &container->content);
}

static cvc_result read_attribute(cvc_bytes attributes, const char *dotted, uint32_t tag,
                                 const char *what, cvc_bytes *value)
{
    size_t count = 0;
    while (attributes.len > 0) {
        cvc_bytes attribute;
        cvc_bytes oid;
        cvc_bytes values;
        CVC_TRY(cvc_tlv_value(&attributes, TAG_SEQUENCE, "signed attribute", &attribute));
        CVC_TRY(cvc_tlv_oid(&attribute, "type of a signed attribute", &oid));
        CVC_TRY(cvc_tlv_only(attribute, TAG_SET, "values of a signed attribute", &values));
        if (!cvc_oid_is(oid, dotted))
            continue;
        CVC_TRY(cvc_tlv_only(values, tag, what, value));
        count++;
    }
    if (count != 1)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is signed %zu times instead of once (3.3)", what,
                        count);
    return CVC_OK;
}

static cvc_result read_signer(cvc_bytes in, cvc_container *c)
{
    cvc_bytes name;
    cvc_tlv issuer;
    cvc_tlv serial;
    CVC_TRY(expect_version(&in, "version of the SignerInfo", 1));
    CVC_TRY(cvc_tlv_value(&in, TAG_SEQUENCE, "signer's issuer and serial number", &name));
    CVC_TRY(cvc_tlv_expect(&name, TAG_SEQUENCE, "signer's issuer", &issuer));
    CVC_TRY(cvc_tlv_expect(&name, TAG_INTEGER, "signer's serial number", &serial));
    CVC_TRY(cvc_tlv_end(name, "signer's serial number"));
    c->issuer = issuer.encoded;
    c->serial = serial.encoded;

    CVC_TRY(expect_algorithm(&in, "digest algorithm", OID_SHA256));
    CVC_TRY(cvc_tlv_value(&in, TAG_CONTEXT_CONSTRUCTED, "signed attributes", &c->attributes));
    CVC_TRY(
        read_attribute(c->attributes, OID_CONTENT_TYPE, TAG_OID, "content type", &c->signed_type));
    CVC_TRY(read_attribute(c->attributes, OID_MESSAGE_DIGEST, TAG_OCTET_STRING, "message digest",
                           &c->signed_digest));
    CVC_TRY(expect_algorithm(&in, "signature algorithm", OID_PLAIN_SHA256));
    CVC_TRY(cvc_tlv_value(&in, TAG_OCTET_STRING, "signature", &c->signature));
    return cvc_tlv_end(in, "signature, where unsigned attributes are forbidden (2.1)");
}

static cvc_result read_signed_data(cvc_bytes in, cvc_container *container)
{
    cvc_bytes set;
    cvc_bytes signer;
    CVC_TRY(expect_version(&in, "version of the SignedData", 3));
    CVC_TRY(cvc_tlv_value(&in, TAG_SET, "digest algorithms", &set));
    CVC_TRY(expect_algorithm(&set, "digest algorithm", OID_SHA256));
    CVC_TRY(cvc_tlv_end(set, "digest algorithm"));
    CVC_TRY(read_encapsulated(&in, container));
    CVC_TRY(
        cvc_tlv_optional(&in, TAG_CONTEXT_CONSTRUCTED, "certificates", &container->certificates));
    if (cvc_tlv_peek(in, TAG_CONTEXT_CONSTRUCTED | 1))
        return CVC_FAIL(CVC_E_MALFORMED, "a container may not have CRLs (2.1)");
    CVC_TRY(cvc_tlv_only(in, TAG_SET, "SignerInfos", &set));
    CVC_TRY(cvc_tlv_only(set, TAG_SEQUENCE, "only SignerInfo", &signer));
    return read_signer(signer, container);
}

cvc_result cvc_container_read(cvc_bytes encoded, cvc_container *container)
{
    if (encoded.len > CVC_CONTAINER_MAX)
        return CVC_FAIL(CVC_E_MALFORMED, "the container has more than %d octets",
                        CVC_CONTAINER_MAX);
    ber stream = {.source = cvc_source_of_bytes(&encoded)};
    CVC_TRY(cvc_ber_copy(&stream, CVC_CONTAINER_MAX, &container->definite));
    CVC_TRY(cvc_ber_end(&stream, "container"));

    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(cvc_buf_bytes(&container->definite), TAG_SEQUENCE, "container", &in));
    CVC_TRY(cvc_tlv_oid(&in, "type of the container", &container->type));
    CVC_TRY(cvc_tlv_only(in, TAG_CONTEXT_CONSTRUCTED, "SignedData", &in));
    CVC_TRY(cvc_tlv_only(in, TAG_SEQUENCE, "SignedData", &in));
    return read_signed_data(in, container);
}

static cvc_result check_type(const char *what, cvc_bytes oid, const char *dotted)
{
    if (!cvc_oid_is(oid, dotted))
        return CVC_FAIL(CVC_E_CONTENT_TYPE, "the type of the %s is %s, and this operation takes %s",
                        what, cvc_oid_format(oid).text, dotted);
    return CVC_OK;
}

cvc_result cvc_container_check_kind(const cvc_container *container, cvc_container_kind kind)
{
    CVC_TRY(check_type("container", container->type, kinds[kind].type));
    return check_type("content", container->content_type, kinds[kind].content_type);
}

static bool names(const cvc_container *container, const X509 *cert)
{
    const uint8_t *next = container->issuer.data;
    X509_NAME *issuer = d2i_X509_NAME(NULL, &next, (long)container->issuer.len);
    next = container->serial.data;
    ASN1_INTEGER *serial = d2i_ASN1_INTEGER(NULL, &next, (long)container->serial.len);
    const bool same = issuer && serial && X509_NAME_cmp(issuer, X509_get_issuer_name(cert)) == 0 &&
                      ASN1_INTEGER_cmp(serial, X509_get0_serialNumber(cert)) == 0;
    X509_NAME_free(issuer);
    ASN1_INTEGER_free(serial);
    return same;
}

static cvc_result check_signature(const cvc_container *container, const X509 *cert)
{
    const cvc_algorithm *algorithm = NULL;
    cvc_key key;
    CVC_BUF(public_key);
    CVC_BUF(message);
    CVC_TRY(cvc_algorithm_parse("ecdsa-sha256", &algorithm));
    CVC_TRY(cvc_key_from_pkey(X509_get0_pubkey(cert), algorithm, &public_key));
    CVC_TRY(cvc_key_parse(cvc_buf_bytes(&public_key), &key));
    cvc_tlv_put(&message, TAG_SET, container->attributes); /* RFC 5652 5.4 */
    CVC_TRY(cvc_buf_check(&message));
    const cvc_result result = cvc_key_verify(&key, cvc_buf_bytes(&message), container->signature);
    return result == CVC_E_SIGNATURE
               ? CVC_FAIL(CVC_E_OUTER_SIGNATURE, "the container's signature: %s", cvc_reason())
               : result;
}

cvc_result cvc_container_verify(const cvc_container *container, cvc_bytes signer)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(signer, &cert));
    if (!names(container, cert)) {
        ERR_clear_error();
        return CVC_FAIL(CVC_E_NOT_FOUND, "the container names another signer");
    }
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&container->content), &digest));
    const char *fault = NULL;
    if (container->certificates.len > 0 && !cvc_bytes_equal(container->certificates, signer))
        fault = "the certificate in the container is not the registered one (2.1)";
    else if (!cvc_bytes_equal(container->signed_type, container->content_type))
        fault = "the type of the content is not the one that was signed";
    else if (!cvc_bytes_equal(container->signed_digest, cvc_digest_bytes(&digest)))
        fault = "the content was changed after it was signed";
    return fault ? CVC_FAIL(CVC_E_OUTER_SIGNATURE, "%s", fault) : check_signature(container, cert);
}
