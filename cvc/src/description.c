#include <cvc/description.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"
#include "support/text.h"

static const struct {
    const char *name;
    const char *oid;
    uint32_t tag;
} formats[] = {
    [CVC_TERMS_OTHER] = {"other", NULL, 0},
    [CVC_TERMS_PLAIN] = {"plain", CVC_OID_DESCRIPTION ".1", TAG_UTF8_STRING},
    [CVC_TERMS_HTML] = {"html", CVC_OID_DESCRIPTION ".2", TAG_IA5_STRING},
    [CVC_TERMS_PDF] = {"pdf", CVC_OID_DESCRIPTION ".3", TAG_OCTET_STRING},
};

/* In the order of their context tags, from 1. The format sets the type of the terms. */
static const struct member {
    const char *what;
    size_t offset;
    uint32_t tag;
    bool required;
} members[] = {
    {"issuer name", offsetof(cvc_description, issuer_name), TAG_UTF8_STRING, true},
    {"issuer URL", offsetof(cvc_description, issuer_url), TAG_PRINTABLE_STRING, false},
    {"subject name", offsetof(cvc_description, subject_name), TAG_UTF8_STRING, true},
    {"subject URL", offsetof(cvc_description, subject_url), TAG_PRINTABLE_STRING, false},
    {"terms of usage", offsetof(cvc_description, terms), 0, true},
    {"redirect URL", offsetof(cvc_description, redirect_url), TAG_PRINTABLE_STRING, false},
    {"TLS certificate hashes", offsetof(cvc_description, tls_hashes), TAG_SET, false},
};

static cvc_bytes value_of(const cvc_description *description, const struct member *member)
{
    cvc_bytes value;
    memcpy(&value, (const char *)description + member->offset, sizeof value);
    return value;
}

static uint32_t type_of(const cvc_description *description, const struct member *member)
{
    return member->tag ? member->tag : formats[description->format].tag;
}

const char *cvc_terms_format_name(cvc_terms_format format)
{
    return formats[format].name;
}

/* An explicit tag holds one object, of whichever string type its writer chose. The implicit set has
 * the same tag as the explicit one, and is told by what it holds. */
static cvc_result read_member(cvc_bytes *in, size_t index, cvc_description *description)
{
    const struct member *member = &members[index];
    const uint32_t number = (uint32_t)index + 1;
    const bool primitive = cvc_tlv_peek(*in, TAG_CONTEXT | number);
    if (!primitive && !member->required && !cvc_tlv_peek(*in, TAG_CONTEXT_CONSTRUCTED | number))
        return CVC_OK;
    cvc_tlv tlv;
    CVC_TRY(cvc_tlv_expect(in, number | (primitive ? TAG_CONTEXT : TAG_CONTEXT_CONSTRUCTED),
                           member->what, &tlv));

    if (primitive || (member->tag == TAG_SET && !cvc_tlv_peek(tlv.value, TAG_SET))) {
        description->implicit_tags = true;
    } else {
        cvc_bytes inside = tlv.value;
        CVC_TRY_ABOUT(member->what, cvc_tlv_read(&inside, &tlv));
        CVC_TRY(cvc_tlv_end(inside, member->what));
    }
    memcpy((char *)description + member->offset, &tlv.value, sizeof tlv.value);
    return CVC_OK;
}

static cvc_result count_hashes(cvc_bytes hashes, size_t *count)
{
    cvc_bytes digest;
    for (*count = 0; hashes.len > 0; (*count)++)
        CVC_TRY(cvc_tlv_value(&hashes, TAG_OCTET_STRING, "TLS certificate hash", &digest));
    return CVC_OK;
}

cvc_result cvc_description_parse(cvc_bytes encoded, cvc_description *description)
{
    *description = (cvc_description){.encoded = encoded};
    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(encoded, TAG_SEQUENCE, "certificate description", &in));
    CVC_TRY(cvc_tlv_oid(&in, "description type", &description->oid));
    for (cvc_terms_format format = CVC_TERMS_PLAIN; format <= CVC_TERMS_PDF; format++) {
        if (cvc_oid_is(description->oid, formats[format].oid))
            description->format = format;
    }
    for (size_t i = 0; i < CVC_COUNT(members); i++)
        CVC_TRY(read_member(&in, i, description));
    CVC_TRY(cvc_tlv_end(in, "last field of the description"));
    size_t count = 0;
    return count_hashes(description->tls_hashes, &count);
}

static bool fits(uint32_t type, uint8_t c)
{
    if (type == TAG_IA5_STRING)
        return c < 0x80;
    return (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') ||
           (c != 0 && strchr(" '()+,-./:=?", c));
}

void cvc_description_check_texts(const cvc_description *description,
                                 void (*fault)(void *context, const char *message), void *context)
{
    for (const struct member *member = members; member < members + CVC_COUNT(members); member++) {
        const cvc_bytes text = value_of(description, member);
        const uint32_t type = type_of(description, member);
        char message[200] = "";
        if (type == TAG_UTF8_STRING && !cvc_utf8_valid(text))
            snprintf(message, sizeof message, "the text of the %s is not UTF-8", member->what);
        for (size_t i = 0; (type == TAG_IA5_STRING || type == TAG_PRINTABLE_STRING) &&
                           i < text.len && !message[0];
             i++) {
            if (!fits(type, text.data[i]))
                snprintf(message, sizeof message, "octet %zu (%02X) of the %s is outside %s", i + 1,
                         text.data[i], member->what,
                         type == TAG_IA5_STRING
                             ? "ASCII; use character references"
                             : "PrintableString: letters, digits, space and '()+,-./:=?");
        }
        if (message[0])
            fault(context, message);
    }
}

int cvc_octet_string_order(cvc_bytes a, cvc_bytes b)
{
    if (a.len != b.len)
        return a.len < b.len ? -1 : 1;
    return memcmp(a.data, b.data, a.len);
}

static int compare_hashes(const void *a, const void *b)
{
    return cvc_octet_string_order(*(const cvc_bytes *)a, *(const cvc_bytes *)b);
}

static cvc_result write_sorted_hashes(cvc_bytes hashes, cvc_buf *out)
{
    size_t count = 0;
    CVC_TRY(count_hashes(hashes, &count));
    cvc_bytes *sorted = calloc(count + 1, sizeof *sorted);
    if (!sorted)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < count; i++)
        cvc_description_next_tls(&hashes, &sorted[i]);
    qsort(sorted, count, sizeof *sorted, compare_hashes);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || !cvc_bytes_equal(sorted[i], sorted[i - 1]))
            cvc_tlv_put(out, TAG_OCTET_STRING, sorted[i]);
    }
    free(sorted);
    return CVC_OK;
}

static void refuse_text(void *result, const char *message)
{
    *(cvc_result *)result = CVC_FAIL(CVC_E_INVALID, "%s (C.3.1)", message);
}

cvc_result cvc_description_write(const cvc_description *description, cvc_buf *out)
{
    if (!formats[description->format].oid)
        return CVC_FAIL(CVC_E_INVALID, "terms of usage are plain text, HTML or PDF");
    for (const struct member *member = members; member < members + CVC_COUNT(members); member++) {
        if (member->required && value_of(description, member).len == 0)
            return CVC_FAIL(CVC_E_INVALID, "the %s may not be empty", member->what);
    }
    cvc_result texts = CVC_OK;
    cvc_description_check_texts(description, refuse_text, &texts);
    CVC_TRY(texts);

    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, formats[description->format].oid));
    for (uint32_t i = 0; i < CVC_COUNT(members); i++) {
        const cvc_bytes value = value_of(description, &members[i]);
        const size_t member_start = out->len;
        if (value.len == 0)
            continue;
        if (members[i].tag == TAG_SET)
            CVC_TRY(write_sorted_hashes(value, out));
        else
            cvc_buf_append(out, value);
        cvc_tlv_wrap(out, member_start, type_of(description, &members[i]));
        cvc_tlv_wrap(out, member_start, TAG_CONTEXT_CONSTRUCTED | (i + 1));
    }
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
    return cvc_buf_check(out);
}

cvc_result cvc_description_add_tls(cvc_hash hash, cvc_bytes x509, cvc_buf *tls_hashes)
{
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(hash, x509, &digest));
    cvc_tlv_put(tls_hashes, TAG_OCTET_STRING, cvc_digest_bytes(&digest));
    return cvc_buf_check(tls_hashes);
}

bool cvc_description_next_tls(cvc_bytes *tls_hashes, cvc_bytes *digest)
{
    cvc_tlv tlv;
    const bool found = cvc_tlv_next(tls_hashes, &tlv);
    *digest = tlv.value;
    return found;
}

cvc_result cvc_description_check_hash(const cvc_description *description, cvc_hash hash)
{
    cvc_bytes digest;
    for (cvc_bytes rest = description->tls_hashes; cvc_description_next_tls(&rest, &digest);) {
        if (digest.len != cvc_hash_size(hash))
            return CVC_FAIL(
                CVC_E_INVALID,
                "the description has a TLS certificate hash of %zu octets, and the certificate is "
                "signed with %s; make the description again with that hash (C.3.1)",
                digest.len, cvc_hash_name(hash));
    }
    return CVC_OK;
}

cvc_result cvc_description_check_cert(const cvc_description *description, const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    cvc_extension extension;
    if (!cvc_extension_find(body->extensions, CVC_OID_DESCRIPTION, &extension))
        return CVC_FAIL(CVC_E_INVALID, "%s has no description extension", body->chr.text);
    if (!body->key.algorithm)
        return CVC_FAIL(CVC_E_INVALID, "the algorithm of %s is unknown", body->chr.text);

    /* A terminal's algorithm is its issuer's (2.3). */
    const cvc_hash hash = body->key.algorithm->hash;
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(hash, description->encoded, &digest));
    const cvc_bytes stated = cvc_extension_value(&extension, TAG_CONTEXT);
    if (!cvc_bytes_equal(stated, cvc_digest_bytes(&digest)))
        return CVC_FAIL(CVC_E_INVALID,
                        "%s names the description %s, and this one has the %s hash %s",
                        body->chr.text, cvc_hex_format(stated).text, cvc_hash_name(hash),
                        cvc_hex_format(cvc_digest_bytes(&digest)).text);
    return CVC_OK;
}

cvc_result cvc_description_check_tls(const cvc_description *description, cvc_hash hash,
                                     cvc_bytes x509)
{
    cvc_digest wanted;
    CVC_TRY(cvc_hash_bytes(hash, x509, &wanted));
    cvc_bytes digest;
    for (cvc_bytes rest = description->tls_hashes; cvc_description_next_tls(&rest, &digest);) {
        if (cvc_bytes_equal(digest, cvc_digest_bytes(&wanted)))
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_INVALID,
                    "the description does not list the TLS certificate with the %s hash %s",
                    cvc_hash_name(hash), cvc_hex_format(cvc_digest_bytes(&wanted)).text);
}
