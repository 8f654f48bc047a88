#include <cvc/passive.h>

#include <openssl/x509v3.h>

#include "cms.h"
#include "support/x509.h"

CVC_DEFINE_OWNED(EXTENDED_KEY_USAGE, EXTENDED_KEY_USAGE_free)

#define OID_MASTER_LIST_SIGNER "2.23.136.1.1.3"
#define OID_DEFECT_LIST_SIGNER "0.4.0.127.0.7.3.11.2.1.2"
#define OID_DOCUMENT_TYPES "2.23.136.1.1.6.2"

enum {
    MAX_ENTRY = 16 << 20
};

static const struct {
    const char *name, *title, *oid;
    int last_version;
} kinds[] = {
    [CVC_MASTER_LIST] = {"master-list", "master list", "2.23.136.1.1.2", 0},
    [CVC_DEFECT_LIST] = {"defect-list", "defect list", "0.4.0.127.0.7.3.1.5", 1},
};

const char *cvc_passive_name(cvc_passive_kind kind)
{
    return kinds[kind].name;
}

const char *cvc_passive_title(cvc_passive_kind kind)
{
    return kinds[kind].title;
}

const char *cvc_passive_oid(cvc_passive_kind kind)
{
    return kinds[kind].oid;
}

cvc_passive_kind cvc_passive_kind_of(cvc_bytes start)
{
    cvc_passive_kind kind = 0;
    while (kind < CVC_PASSIVE_KINDS && cvc_cms_expect(start, kinds[kind].oid) != CVC_OK)
        kind++;
    return kind;
}

void cvc_passive_free(cvc_passive *list)
{
    cvc_list_free(&list->envelope);
}

static cvc_result read_content(ber *in, void *context)
{
    cvc_passive *list = context;
    const char *title = kinds[list->kind].title;
    CVC_BUF(value);
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, title));
    CVC_TRY(cvc_ber_value(in, TAG_INTEGER, "version", 1, &value));
    if (value.len != 1 || value.data[0] > kinds[list->kind].last_version)
        return CVC_FAIL(CVC_E_MALFORMED, "this version of a %s is unknown", title);
    list->version = value.data[0];
    if (list->kind == CVC_DEFECT_LIST)
        CVC_TRY(cvc_ber_value(in, TAG_OID, "hash algorithm", 64, &value));

    CVC_TRY(cvc_ber_enter(in, TAG_SET, "set of entries"));
    for (list->entries = 0;; list->entries++) {
        uint8_t tag = 0;
        CVC_TRY(cvc_ber_peek(in, &tag));
        if (tag != TAG_SEQUENCE)
            break;
        cvc_buf_truncate(&value, 0);
        CVC_TRY(cvc_ber_copy(in, MAX_ENTRY, &value));
    }
    CVC_TRY(cvc_ber_leave(in, "set of entries"));
    return cvc_ber_leave(in, title);
}

cvc_result cvc_passive_read(cvc_source source, cvc_passive_kind kind, cvc_passive *list)
{
    list->kind = kind;
    return cvc_cms_read(source, kinds[kind].oid, read_content, list, &list->envelope);
}

static bool is_oid(const ASN1_OBJECT *object, const char *dotted)
{
    return cvc_oid_is((cvc_bytes){OBJ_get0_data(object), OBJ_length(object)}, dotted);
}

/* A CSCA certifies document signers and TLS endpoints too. BSI's own list signers name no purpose,
 * and the one for defect lists is only recommended (TR-03129-2 7.2). So a signer passes that names
 * none, unless its key is for encryption, and a master list signer may sign both kinds. */
static cvc_result check_purpose(X509 *signer, cvc_passive_kind kind)
{
    int found = -1;
    CVC_OWNED(EXTENDED_KEY_USAGE) usages =
        X509_get_ext_d2i(signer, NID_ext_key_usage, &found, NULL);
    const bool encrypts = (X509_get_extension_flags(signer) & EXFLAG_KUSAGE) &&
                          (X509_get_key_usage(signer) & (KU_KEY_ENCIPHERMENT | KU_KEY_AGREEMENT));
    bool fits = found == -1 && !encrypts;
    for (int i = 0; i < sk_ASN1_OBJECT_num(usages); i++) {
        const ASN1_OBJECT *usage = sk_ASN1_OBJECT_value(usages, i);
        fits = fits || is_oid(usage, OID_MASTER_LIST_SIGNER) ||
               (kind == CVC_DEFECT_LIST && is_oid(usage, OID_DEFECT_LIST_SIGNER));
    }
    for (int i = 0; i < X509_get_ext_count(signer); i++)
        fits =
            fits && !is_oid(X509_EXTENSION_get_object(X509_get_ext(signer, i)), OID_DOCUMENT_TYPES);
    return fits ? CVC_OK
                : CVC_FAIL(CVC_E_CHAIN, "the signer's certificate is not for signing a %s",
                           kinds[kind].title);
}

cvc_result cvc_passive_verify(const cvc_passive *list, cvc_bytes anchors, int64_t now)
{
    CVC_BUF(encoded);
    CVC_OWNED(X509) signer = NULL;
    if (anchors.len == 0)
        return CVC_FAIL(CVC_E_CHAIN, "no certificate is trusted to sign a %s",
                        kinds[list->kind].title);
    CVC_TRY(cvc_list_verify(&list->envelope, anchors, now, &encoded));
    CVC_TRY(cvc_x509_parse(cvc_buf_bytes(&encoded), &signer));
    return check_purpose(signer, list->kind);
}
