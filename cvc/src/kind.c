/* Tells objects apart by their outline. */
#include <cvc/input.h>

#include <string.h>

#include "internal.h"

static const struct {
    const char *name;
    const char *title;
} kinds[] = {
    [CVC_KIND_UNKNOWN] = {"unknown", "an object of no known kind"},
    [CVC_KIND_CERTIFICATE] = {"certificate", "a CV certificate"},
    [CVC_KIND_REQUEST] = {"request", "a CV certificate request"},
    [CVC_KIND_AUTHENTICATED_REQUEST] = {"authenticated-request",
                                        "a CV certificate request with an outer signature"},
    [CVC_KIND_DESCRIPTION] = {"description", "a certificate description"},
    [CVC_KIND_SECTOR_KEY] = {"sector-key", "a sector public key"},
    [CVC_KIND_PUBLIC_KEY] = {"public-key", "a bare CV public key"},
    [CVC_KIND_X509_CERTIFICATE] = {"x509-certificate", "an X.509 certificate"},
    [CVC_KIND_X509_REQUEST] = {"x509-request", "an X.509 certificate request (PKCS#10)"},
    [CVC_KIND_X509_CRL] = {"x509-crl", "an X.509 revocation list"},
    [CVC_KIND_X509_PUBLIC_KEY] = {"x509-public-key", "an X.509 public key"},
    [CVC_KIND_PRIVATE_KEY] = {"private-key", "a private key"},
    [CVC_KIND_CMS] = {"cms", "a CMS object"},
};

static bool has_child(cvc_bytes children, uint32_t tag)
{
    for (cvc_tlv child; cvc_tlv_next(&children, &child);) {
        if (child.tag == tag)
            return true;
    }
    return false;
}

static bool oid_starts_with(const cvc_tlv *oid, const char *prefix)
{
    return oid->tag == TAG_OID &&
           strncmp(cvc_oid_format(oid->value).text, prefix, strlen(prefix)) == 0;
}

/* Certificates, requests and revocation lists differ in what their signed part holds. */
static cvc_kind x509_kind(cvc_bytes signed_part)
{
    enum {
        TAG_UTC_TIME = 0x17,
        TAG_GENERALIZED_TIME = 0x18
    };
    if (has_child(signed_part, TAG_UTC_TIME) || has_child(signed_part, TAG_GENERALIZED_TIME))
        return CVC_KIND_X509_CRL;
    size_t children = 0;
    for (cvc_tlv child; cvc_tlv_next(&signed_part, &child);)
        children++;
    return children >= 6 ? CVC_KIND_X509_CERTIFICATE : CVC_KIND_X509_REQUEST;
}

static cvc_kind sequence_kind(const cvc_tlv *first, cvc_bytes rest)
{
    if (first->tag == TAG_OID && cvc_tlv_peek(rest, TAG_CONTEXT_CONSTRUCTED))
        return CVC_KIND_CMS;
    if (first->tag == TAG_OID && (cvc_tlv_peek(rest, 0xA1) || cvc_tlv_peek(rest, 0x81) ||
                                  oid_starts_with(first, "0.4.0.127.0.7.3.1.3.1.")))
        return CVC_KIND_DESCRIPTION;
    if (first->tag == TAG_INTEGER ||
        (first->tag == TAG_SEQUENCE && cvc_tlv_peek(rest, TAG_OCTET_STRING)))
        return CVC_KIND_PRIVATE_KEY;
    if (first->tag == TAG_SEQUENCE && cvc_tlv_peek(rest, TAG_BIT_STRING))
        return CVC_KIND_X509_PUBLIC_KEY;
    if (first->tag == TAG_SEQUENCE && has_child(rest, TAG_BIT_STRING))
        return x509_kind(first->value);
    return CVC_KIND_UNKNOWN;
}

bool cvc_is_indefinite_cms(cvc_bytes objects)
{
    cvc_bytes rest = cvc_bytes_from(objects, 2);
    cvc_tlv type;
    return objects.len > 2 && objects.data[0] == TAG_SEQUENCE && objects.data[1] == 0x80 &&
           cvc_tlv_next(&rest, &type) && oid_starts_with(&type, "1.2.840.113549.1.7.");
}

cvc_kind cvc_kind_of(cvc_bytes object)
{
    if (cvc_is_indefinite_cms(object))
        return CVC_KIND_CMS;
    cvc_tlv outer;
    cvc_tlv first;
    if (!cvc_tlv_next(&object, &outer))
        return CVC_KIND_UNKNOWN;
    cvc_bytes rest = outer.value;
    cvc_tlv_next(&rest, &first);

    if (outer.tag == TAG_CERTIFICATE)
        return first.tag != TAG_BODY || has_child(first.value, TAG_EFFECTIVE) ||
                       has_child(first.value, TAG_EXPIRY)
                   ? CVC_KIND_CERTIFICATE
                   : CVC_KIND_REQUEST;
    if (outer.tag == TAG_AUTHENTICATION)
        return CVC_KIND_AUTHENTICATED_REQUEST;
    if (outer.tag == TAG_SEQUENCE)
        return sequence_kind(&first, rest);
    if (outer.constructed && oid_starts_with(&first, "0.4.0.127.0.7.2.2.5."))
        return CVC_KIND_SECTOR_KEY;
    return outer.tag == TAG_PUBLIC_KEY ? CVC_KIND_PUBLIC_KEY : CVC_KIND_UNKNOWN;
}

const char *cvc_kind_name(cvc_kind kind)
{
    return kinds[kind].name;
}

const char *cvc_kind_title(cvc_kind kind)
{
    return kinds[kind].title;
}
