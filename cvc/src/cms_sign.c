/* The profile of TR-03129-3 C. libcrypto's own writer needs the content in memory. */
#include "cms.h"

#include <stdlib.h>
#include <string.h>

#include <openssl/x509v3.h>

#include "support/x509.h"

#define OID_ECDSA_SHA256 "1.2.840.10045.4.3.2"

static void put_version(uint8_t version, cvc_buf *out)
{
    cvc_tlv_put(out, TAG_INTEGER, (cvc_bytes){&version, 1});
}

static void put_digest_algorithm(cvc_buf *out)
{
    const size_t start = out->len;
    cvc_tlv_put(out, TAG_OID, cvc_hash_oid(CVC_SHA256));
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
}

static int der_order(const void *a, const void *b)
{
    const cvc_bytes *x = a;
    const cvc_bytes *y = b;
    return memcmp(x->data, y->data, x->len < y->len ? x->len : y->len);
}

/* The elements of a SET OF, in the order that DER demands. */
static cvc_result put_sorted(cvc_bytes series, cvc_buf *out)
{
    cvc_bytes elements[16];
    size_t count = 0;
    for (cvc_tlv one; count < CVC_COUNT(elements) && cvc_tlv_next(&series, &one);)
        elements[count++] = one.encoded;
    if (series.len > 0)
        return CVC_FAIL(CVC_E_INVALID, "a list holds up to %zu certificates", CVC_COUNT(elements));
    qsort(elements, count, sizeof elements[0], der_order);
    for (size_t i = 0; i < count; i++)
        cvc_buf_append(out, elements[i]);
    return CVC_OK;
}

static cvc_result put_attribute(const char *oid, uint32_t tag, cvc_bytes value, cvc_buf *out)
{
    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, oid));
    const size_t values = out->len;
    cvc_tlv_put(out, tag, value);
    cvc_tlv_wrap(out, values, TAG_SET);
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
    return cvc_buf_check(out);
}

static cvc_result put_attributes(const cvc_list_signing *signing, cvc_bytes digest, cvc_buf *out)
{
    CVC_BUF(all);
    CVC_BUF(type);
    cvc_bytes oid;
    CVC_TRY(cvc_tlv_put_oid(&type, CVC_OID_BLOCK_LIST));
    CVC_TRY(cvc_tlv_only(cvc_buf_bytes(&type), TAG_OID, "content type", &oid));
    CVC_OWNED(ASN1_TIME) time = ASN1_TIME_set(NULL, signing->time);
    if (!time)
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(put_attribute("1.2.840.113549.1.9.3", TAG_OID, oid, &all));
    CVC_TRY(put_attribute("1.2.840.113549.1.9.4", TAG_OCTET_STRING, digest, &all));
    CVC_TRY(put_attribute("1.2.840.113549.1.9.5", (uint32_t)time->type,
                          (cvc_bytes){time->data, (size_t)time->length}, &all));
    CVC_TRY(put_attribute(OID_LIST_DESCRIPTION, TAG_UTF8_STRING,
                          cvc_bytes_of_text(signing->description), &all));
    return put_sorted(cvc_buf_bytes(&all), out);
}

/* By subject key identifier where the certificate has one. */
static cvc_result put_signer_name(cvc_bytes certificates, cvc_buf *out)
{
    cvc_tlv first;
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_tlv_read(&certificates, &first));
    CVC_TRY(cvc_x509_parse(first.encoded, &cert));
    const ASN1_OCTET_STRING *id = X509_get0_subject_key_id(cert);
    put_version(id ? 3 : 1, out);
    if (id) {
        cvc_tlv_put(out, TAG_CONTEXT, (cvc_bytes){id->data, (size_t)id->length});
        return CVC_OK;
    }
    const size_t start = out->len;
    cvc_bytes issuer;
    if (!X509_NAME_get0_der(X509_get_issuer_name(cert), &issuer.data, &issuer.len))
        return CVC_OUT_OF_MEMORY();
    cvc_buf_append(out, issuer);
    uint8_t *serial =
        cvc_buf_extend(out, (size_t)i2d_ASN1_INTEGER(X509_get0_serialNumber(cert), NULL));
    if (serial)
        i2d_ASN1_INTEGER(X509_get0_serialNumber(cert), &serial);
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
    return CVC_OK;
}

static cvc_result put_signer_info(const cvc_list_signing *signing, cvc_bytes digest, cvc_buf *out)
{
    CVC_BUF(attributes);
    CVC_BUF(message);
    CVC_BUF(signature);
    CVC_TRY(put_attributes(signing, digest, &attributes));
    cvc_tlv_put(&message, TAG_SET, cvc_buf_bytes(&attributes));
    CVC_TRY(cvc_buf_check(&attributes));
    CVC_TRY(cvc_buf_check(&message));
    CVC_TRY(cvc_x509_signature(&signing->signer, cvc_buf_bytes(&message), &signature));

    const size_t start = out->len;
    CVC_TRY(put_signer_name(signing->certificates, out));
    put_digest_algorithm(out);
    cvc_tlv_put(out, TAG_CONTEXT_CONSTRUCTED, cvc_buf_bytes(&attributes));
    const size_t algorithm = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, OID_ECDSA_SHA256));
    cvc_tlv_wrap(out, algorithm, TAG_SEQUENCE);
    cvc_tlv_put(out, TAG_OCTET_STRING, cvc_buf_bytes(&signature));
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
    cvc_tlv_wrap(out, start, TAG_SET);
    return cvc_buf_check(out);
}

/* Puts `fields` in front of `head`, and a header in front of both whose length also counts
 * `beyond`: the octets of its value that follow the head. */
static void enclose(cvc_buf *head, uint32_t tag, const cvc_buf *fields, size_t beyond)
{
    cvc_buf outer = {.failed = head->failed || fields->failed};
    cvc_tlv_put_header(&outer, tag, fields->len + head->len + beyond);
    cvc_buf_append(&outer, cvc_buf_bytes(fields));
    cvc_buf_append(&outer, cvc_buf_bytes(head));
    cvc_buf_free(head);
    *head = outer;
}

cvc_result cvc_list_sign(const cvc_list_signing *signing, size_t len, cvc_bytes digest,
                         cvc_buf *before, cvc_buf *after)
{
    const size_t start = after->len;
    CVC_TRY(put_sorted(signing->certificates, after));
    cvc_tlv_wrap(after, start, TAG_CONTEXT_CONSTRUCTED);
    CVC_TRY(put_signer_info(signing, digest, after));
    const size_t to_end = len + after->len - start;

    const cvc_buf nothing = {0};
    CVC_BUF(content_type);
    CVC_BUF(preamble);
    CVC_BUF(outer_type);
    CVC_TRY(cvc_tlv_put_oid(&content_type, CVC_OID_BLOCK_LIST));
    CVC_TRY(cvc_tlv_put_oid(&outer_type, OID_SIGNED_DATA));
    put_version(3, &preamble);
    const size_t algorithms = preamble.len;
    put_digest_algorithm(&preamble);
    cvc_tlv_wrap(&preamble, algorithms, TAG_SET);

    CVC_BUF(head);
    enclose(&head, TAG_OCTET_STRING, &nothing, len);
    enclose(&head, TAG_CONTEXT_CONSTRUCTED, &nothing, len);
    enclose(&head, TAG_SEQUENCE, &content_type, len);
    enclose(&head, TAG_SEQUENCE, &preamble, to_end);
    enclose(&head, TAG_CONTEXT_CONSTRUCTED, &nothing, to_end);
    enclose(&head, TAG_SEQUENCE, &outer_type, to_end);
    CVC_TRY(cvc_buf_check(&head));
    cvc_buf_append(before, cvc_buf_bytes(&head));
    return cvc_buf_check(before);
}
