/* The content streams past and is hashed. What surrounds it is small, and is kept as a SignedData
 * without content, for libcrypto to judge. */
#include "cms.h"

#include <openssl/cms.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "support/x509.h"

CVC_DEFINE_OWNED(CMS_ContentInfo, CMS_ContentInfo_free)

enum {
    MAX_SURROUNDINGS = 1 << 20,
    CONSTRUCTED_OCTET_STRING = 0x24,
};

typedef struct {
    ber *outer;
    size_t depth; /* of the [0] around the content */
    bool started;
    EVP_MD_CTX *hashing;
} content;

/* The content may be cut into OCTET STRINGs within OCTET STRINGs. */
static cvc_result read_content(void *context, cvc_bytes *bytes)
{
    content *c = context;
    while (c->outer->remaining == 0 && (!c->started || c->outer->depth > c->depth)) {
        uint8_t tag = 0;
        CVC_TRY(cvc_ber_peek(c->outer, &tag));
        if (tag == 0 && c->started)
            CVC_TRY(cvc_ber_leave(c->outer, "content"));
        else
            CVC_TRY(cvc_ber_enter(
                c->outer, tag == CONSTRUCTED_OCTET_STRING ? tag : TAG_OCTET_STRING, "content"));
        c->started = true;
    }
    CVC_TRY(cvc_ber_take(c->outer, bytes));
    return EVP_DigestUpdate(c->hashing, bytes->data, bytes->len) ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result expect_oid(ber *in, const char *what, const char *dotted)
{
    CVC_BUF(oid);
    CVC_TRY(cvc_ber_value(in, TAG_OID, what, 64, &oid));
    if (!cvc_oid_is(cvc_buf_bytes(&oid), dotted))
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is %s instead of %s", what,
                        cvc_oid_format(cvc_buf_bytes(&oid)).text, dotted);
    return CVC_OK;
}

cvc_result cvc_cms_expect(cvc_bytes start, const char *oid)
{
    ber in = {.source = cvc_source_of_bytes(&start)};
    CVC_BUF(skipped);
    CVC_TRY(cvc_ber_enter(&in, TAG_SEQUENCE, "CMS object"));
    CVC_TRY(expect_oid(&in, "type of the CMS object", OID_SIGNED_DATA));
    CVC_TRY(cvc_ber_enter(&in, TAG_CONTEXT_CONSTRUCTED, "SignedData"));
    CVC_TRY(cvc_ber_enter(&in, TAG_SEQUENCE, "SignedData"));
    CVC_TRY(cvc_ber_copy(&in, MAX_SURROUNDINGS, &skipped));
    CVC_TRY(cvc_ber_copy(&in, MAX_SURROUNDINGS, &skipped));
    CVC_TRY(cvc_ber_enter(&in, TAG_SEQUENCE, "encapsulated content"));
    return expect_oid(&in, "type of the content", oid);
}

static cvc_result choose_hash(cvc_bytes digest_algorithms, cvc_hash *hash)
{
    cvc_bytes set;
    cvc_bytes algorithm;
    cvc_bytes oid;
    CVC_TRY(cvc_tlv_only(digest_algorithms, TAG_SET, "digest algorithms", &set));
    CVC_TRY(cvc_tlv_value(&set, TAG_SEQUENCE, "digest algorithm", &algorithm));
    CVC_TRY(cvc_tlv_oid(&algorithm, "digest algorithm", &oid));
    for (*hash = CVC_SHA1; *hash <= CVC_SHA512; (*hash)++) {
        if (cvc_bytes_equal(oid, cvc_hash_oid(*hash)))
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_MALFORMED, "the digest algorithm %s is unknown",
                    cvc_oid_format(oid).text);
}

static cvc_result read_encapsulated(ber *in, const char *oid, cvc_result (*parse)(ber *, void *),
                                    void *context, cvc_list *list)
{
    CVC_OWNED(EVP_MD_CTX) hashing = EVP_MD_CTX_new();
    if (!hashing || !EVP_DigestInit_ex(hashing, cvc_hash_md(list->hash), NULL))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, "encapsulated content"));
    CVC_TRY(expect_oid(in, "type of the content", oid));
    CVC_TRY(cvc_ber_enter(in, TAG_CONTEXT_CONSTRUCTED, "content"));
    content c = {.outer = in, .depth = in->depth, .hashing = hashing};
    ber inner = {.source = {read_content, &c}};
    CVC_TRY(parse(&inner, context));
    CVC_TRY(cvc_ber_end(&inner, "content"));
    CVC_TRY(cvc_ber_leave(in, "content"));
    CVC_TRY(cvc_ber_leave(in, "encapsulated content"));
    list->digest.len = cvc_hash_size(list->hash);
    return EVP_DigestFinal_ex(hashing, list->digest.data, NULL) ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result load(const cvc_list *list, CMS_ContentInfo **cms, CMS_SignerInfo **first)
{
    const uint8_t *next = list->signed_data.data;
    *cms = d2i_CMS_ContentInfo(NULL, &next, (long)list->signed_data.len);
    if (!*cms)
        return CVC_OPENSSL_FAIL(CVC_E_MALFORMED, "the SignedData is damaged");
    *first = sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(*cms), 0);
    return *first ? CVC_OK : CVC_FAIL(CVC_E_MALFORMED, "the SignedData has no signer");
}

static cvc_result read_signing_time(cvc_list *list)
{
    CVC_OWNED(CMS_ContentInfo) cms = NULL;
    CMS_SignerInfo *signer = NULL;
    CVC_TRY(load(list, &cms, &signer));
    X509_ATTRIBUTE *attribute =
        CMS_signed_get_attr(signer, CMS_signed_get_attr_by_NID(signer, NID_pkcs9_signingTime, -1));
    const ASN1_TYPE *value = attribute ? X509_ATTRIBUTE_get0_type(attribute, 0) : NULL;
    struct tm fields;
    if (value && (value->type == V_ASN1_UTCTIME || value->type == V_ASN1_GENERALIZEDTIME) &&
        ASN1_TIME_to_tm(value->value.asn1_string, &fields))
        list->signing_time = timegm(&fields);
    ERR_clear_error();
    return CVC_OK;
}

cvc_result cvc_list_description(const cvc_list *list, cvc_buf *text)
{
    CVC_OWNED(CMS_ContentInfo) cms = NULL;
    CMS_SignerInfo *signer = NULL;
    CVC_TRY(load(list, &cms, &signer));
    ASN1_OBJECT *oid = OBJ_txt2obj(OID_LIST_DESCRIPTION, 1);
    if (!oid)
        return CVC_OUT_OF_MEMORY();
    const ASN1_STRING *value = CMS_signed_get0_data_by_OBJ(signer, oid, -3, V_ASN1_UTF8STRING);
    ASN1_OBJECT_free(oid);
    ERR_clear_error();
    if (value)
        cvc_buf_append(text, (cvc_bytes){value->data, (size_t)value->length});
    return cvc_buf_check(text);
}

cvc_result cvc_cms_read(cvc_source source, const char *oid,
                        cvc_result (*parse)(ber *content, void *context), void *context,
                        cvc_list *list)
{
    ber in = {.source = source};
    cvc_buf *kept = &list->signed_data;
    CVC_TRY(cvc_ber_enter(&in, TAG_SEQUENCE, "CMS object"));
    CVC_TRY(expect_oid(&in, "type of the CMS object", OID_SIGNED_DATA));
    CVC_TRY(cvc_tlv_put_oid(kept, OID_SIGNED_DATA));
    CVC_TRY(cvc_ber_enter(&in, TAG_CONTEXT_CONSTRUCTED, "SignedData"));
    CVC_TRY(cvc_ber_enter(&in, TAG_SEQUENCE, "SignedData"));
    const size_t signed_data = kept->len;
    CVC_TRY(cvc_ber_copy(&in, MAX_SURROUNDINGS, kept));
    const size_t algorithms = kept->len;
    CVC_TRY(cvc_ber_copy(&in, MAX_SURROUNDINGS, kept));
    CVC_TRY(choose_hash(cvc_bytes_from(cvc_buf_bytes(kept), algorithms), &list->hash));

    CVC_TRY(read_encapsulated(&in, oid, parse, context, list));
    const size_t encapsulated = kept->len;
    CVC_TRY(cvc_tlv_put_oid(kept, oid));
    cvc_tlv_wrap(kept, encapsulated, TAG_SEQUENCE);
    for (uint8_t tag = 0; tag != TAG_SET;) {
        CVC_TRY(cvc_ber_peek(&in, &tag));
        CVC_TRY(cvc_ber_copy(&in, MAX_SURROUNDINGS, kept));
    }
    while (in.depth > 0)
        CVC_TRY(cvc_ber_leave(&in, "SignedData"));
    CVC_TRY(cvc_ber_end(&in, "CMS object"));

    cvc_tlv_wrap(kept, signed_data, TAG_SEQUENCE);
    cvc_tlv_wrap(kept, signed_data, TAG_CONTEXT_CONSTRUCTED);
    cvc_tlv_wrap(kept, 0, TAG_SEQUENCE);
    CVC_TRY(cvc_buf_check(kept));
    return read_signing_time(list);
}

static cvc_result check_signature(const cvc_list *list, CMS_ContentInfo *cms, CMS_SignerInfo *info)
{
    /* A position of -3 demands one attribute with one value. */
    const ASN1_OCTET_STRING *digest = CMS_signed_get0_data_by_OBJ(
        info, OBJ_nid2obj(NID_pkcs9_messageDigest), -3, V_ASN1_OCTET_STRING);
    const ASN1_OBJECT *type =
        CMS_signed_get0_data_by_OBJ(info, OBJ_nid2obj(NID_pkcs9_contentType), -3, V_ASN1_OBJECT);
    const char *fault = NULL;
    if (!digest || !type || OBJ_cmp(type, CMS_get0_eContentType(cms)) != 0)
        fault = "the signed attributes do not name this type of content and its digest";
    else if (!cvc_bytes_equal((cvc_bytes){digest->data, (size_t)digest->length},
                              cvc_digest_bytes(&list->digest)))
        fault = "the content was changed after it was signed";
    else if (CMS_SignerInfo_verify(info) != 1)
        fault = "the signature does not verify";
    ERR_clear_error();
    return fault ? CVC_FAIL(CVC_E_SIGNATURE, "%s", fault) : CVC_OK;
}

cvc_result cvc_list_verify(const cvc_list *list, cvc_bytes anchors, int64_t now, cvc_buf *signer)
{
    CVC_OWNED(CMS_ContentInfo) cms = NULL;
    CVC_OWNED(X509_STACK) trusted = NULL;
    CMS_SignerInfo *info = NULL;
    CVC_TRY(load(list, &cms, &info));
    CVC_TRY(cvc_x509_parse_all(anchors, &trusted));
    CVC_OWNED(X509_STACK) included = CMS_get1_certs(cms);
    X509 *cert = NULL;
    CMS_set1_signers_certs(cms, trusted, 0);
    CMS_SignerInfo_get0_algs(info, NULL, &cert, NULL, NULL);
    if (!cert)
        return CVC_FAIL(CVC_E_SIGNATURE, "the signer's certificate is not in the list (%s)",
                        cvc_openssl_error());
    if (signer)
        CVC_TRY(cvc_x509_write(cert, signer));
    CVC_TRY(check_signature(list, cms, info));
    if (anchors.len == 0)
        return CVC_OK;
    if (!(X509_get_key_usage(cert) & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION)) &&
        X509_self_signed(cert, 0) != 1)
        return CVC_FAIL(CVC_E_CHAIN, "the signer's certificate is not for signatures");
    return cvc_x509_verify(cert, included, trusted, now);
}
