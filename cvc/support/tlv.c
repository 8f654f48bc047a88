#include "support/tlv.h"

#include <string.h>

#include <openssl/err.h>
#include <openssl/objects.h>

#include "support/openssl.h"

enum {
    MAX_TAG_OCTETS = 3,
    MAX_LENGTH_OCTETS = 4,
    MAX_OID_OCTETS = 60, /* whose dotted form fits a cvc_oid_string */
};

static const char cut_short[] = "is cut short";

static const char *read_tag(cvc_bytes in, size_t *used, uint32_t *tag)
{
    if (in.len == 0)
        return cut_short;
    *tag = in.data[0];
    *used = 1;
    for (bool more = (*tag & 0x1F) == 0x1F; more; (*used)++) {
        if (*used == in.len)
            return cut_short;
        if (*used == MAX_TAG_OCTETS)
            return "has a tag of more than three octets";
        *tag = *tag << 8 | in.data[*used];
        more = (in.data[*used] & 0x80) != 0;
    }
    return NULL;
}

/* Returns what is wrong with the object, or NULL. */
static const char *read_object(cvc_bytes *in, cvc_tlv *tlv)
{
    *tlv = (cvc_tlv){.minimal = true};
    size_t used = 0;
    const char *fault = read_tag(*in, &used, &tlv->tag);
    if (fault)
        return fault;
    if (used == in->len)
        return cut_short;

    size_t len = in->data[used++];
    if (len >= 0x80) {
        const size_t octets = len & 0x7F;
        if (octets == 0)
            return "has an indefinite length";
        if (octets > MAX_LENGTH_OCTETS)
            return "has a length of more than four octets";
        if (octets > in->len - used)
            return cut_short;
        const uint8_t first = in->data[used];
        len = 0;
        for (size_t i = 0; i < octets; i++)
            len = len << 8 | in->data[used++];
        tlv->minimal = first != 0 && len >= 0x80;
    }
    if (len > in->len - used)
        return cut_short;

    tlv->constructed = (in->data[0] & 0x20) != 0;
    tlv->context_specific = (in->data[0] & 0xC0) == TAG_CONTEXT;
    tlv->value = (cvc_bytes){in->data + used, len};
    tlv->encoded = (cvc_bytes){in->data, used + len};
    in->data += used + len;
    in->len -= used + len;
    return NULL;
}

cvc_result cvc_tlv_read(cvc_bytes *in, cvc_tlv *tlv)
{
    const char *fault = read_object(in, tlv);
    if (fault)
        return CVC_FAIL(CVC_E_MALFORMED, "the object with tag %02X %s (D)", tlv->tag, fault);
    return CVC_OK;
}

bool cvc_tlv_next(cvc_bytes *in, cvc_tlv *tlv)
{
    return read_object(in, tlv) == NULL;
}

bool cvc_tlv_peek(cvc_bytes in, uint32_t tag)
{
    size_t used = 0;
    uint32_t found = 0;
    return read_tag(in, &used, &found) == NULL && found == tag;
}

cvc_result cvc_tlv_expect(cvc_bytes *in, uint32_t tag, const char *what, cvc_tlv *tlv)
{
    if (in->len == 0)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s (tag %02X) is missing", what, tag);
    size_t used = 0;
    uint32_t found = 0;
    if (read_tag(*in, &used, &found) != cut_short && found != tag)
        return CVC_FAIL(CVC_E_MALFORMED, "expected the %s (tag %02X) and found tag %02X", what, tag,
                        found);
    const char *fault = read_object(in, tlv);
    if (fault)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s (tag %02X) %s", what, tag, fault);
    return CVC_OK;
}

cvc_result cvc_tlv_value(cvc_bytes *in, uint32_t tag, const char *what, cvc_bytes *value)
{
    cvc_tlv tlv;
    CVC_TRY(cvc_tlv_expect(in, tag, what, &tlv));
    if (tlv.value.len == 0)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s (tag %02X) is empty", what, tag);
    *value = tlv.value;
    return CVC_OK;
}

cvc_result cvc_tlv_optional(cvc_bytes *in, uint32_t tag, const char *what, cvc_bytes *value)
{
    cvc_tlv tlv = {0};
    if (cvc_tlv_peek(*in, tag))
        CVC_TRY(cvc_tlv_expect(in, tag, what, &tlv));
    *value = tlv.value;
    return CVC_OK;
}

cvc_result cvc_tlv_end(cvc_bytes in, const char *what)
{
    if (in.len > 0)
        return CVC_FAIL(CVC_E_MALFORMED, "%zu trailing byte%s after the %s, starting with %02X",
                        in.len, in.len == 1 ? "" : "s", what, in.data[0]);
    return CVC_OK;
}

cvc_result cvc_tlv_only(cvc_bytes in, uint32_t tag, const char *what, cvc_bytes *value)
{
    CVC_TRY(cvc_tlv_value(&in, tag, what, value));
    return cvc_tlv_end(in, what);
}

cvc_result cvc_tlv_series(cvc_bytes in)
{
    cvc_tlv tlv;
    while (in.len > 0)
        CVC_TRY(cvc_tlv_read(&in, &tlv));
    return CVC_OK;
}

cvc_result cvc_tlv_oid(cvc_bytes *in, const char *what, cvc_bytes *oid)
{
    CVC_TRY(cvc_tlv_value(in, TAG_OID, what, oid));
    bool sound = oid->len <= MAX_OID_OCTETS && oid->data[oid->len - 1] < 0x80;
    for (size_t i = 0; sound && i < oid->len; i++)
        sound = oid->data[i] != 0x80 || (i > 0 && oid->data[i - 1] >= 0x80);
    if (!sound)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is not a valid object identifier (D.2.1.6)", what);
    return CVC_OK;
}

void cvc_tlv_put_header(cvc_buf *out, uint32_t tag, size_t len)
{
    for (int shift = 16; shift > 0; shift -= 8) {
        if (tag >> shift)
            cvc_buf_byte(out, (uint8_t)(tag >> shift));
    }
    cvc_buf_byte(out, (uint8_t)tag);
    if (len < 0x80) {
        cvc_buf_byte(out, (uint8_t)len);
        return;
    }
    unsigned octets = 0;
    for (size_t rest = len; rest != 0; rest >>= 8)
        octets++;
    cvc_buf_byte(out, (uint8_t)(0x80 | octets));
    while (octets-- > 0)
        cvc_buf_byte(out, (uint8_t)(len >> (8 * octets)));
}

void cvc_tlv_put(cvc_buf *out, uint32_t tag, cvc_bytes value)
{
    cvc_tlv_put_header(out, tag, value.len);
    cvc_buf_append(out, value);
}

void cvc_tlv_wrap(cvc_buf *out, size_t start, uint32_t tag)
{
    const size_t len = out->len - start;
    cvc_tlv_put_header(out, tag, len);
    if (out->failed)
        return;
    uint8_t header[MAX_TAG_OCTETS + 1 + sizeof len];
    const size_t header_len = out->len - start - len;
    memcpy(header, out->data + start + len, header_len);
    memmove(out->data + start + header_len, out->data + start, len);
    memcpy(out->data + start, header, header_len);
}

cvc_result cvc_tlv_put_oid(cvc_buf *out, const char *dotted)
{
    CVC_OWNED(ASN1_OBJECT) object = OBJ_txt2obj(dotted, 1);
    const cvc_bytes oid = {OBJ_get0_data(object), OBJ_length(object)};
    if (oid.len == 0 || oid.len > MAX_OID_OCTETS || !cvc_oid_is(oid, dotted)) {
        ERR_clear_error();
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is not an object identifier in dotted form", dotted);
    }
    cvc_tlv_put(out, TAG_OID, oid);
    return CVC_OK;
}

cvc_oid_string cvc_oid_format(cvc_bytes oid)
{
    cvc_oid_string dotted = {""};
    uint8_t contents[MAX_OID_OCTETS];
    if (oid.len == 0 || oid.len > sizeof contents)
        return dotted;
    memcpy(contents, oid.data, oid.len);
    CVC_OWNED(ASN1_OBJECT) object =
        ASN1_OBJECT_create(NID_undef, contents, (int)oid.len, NULL, NULL);
    if (object)
        OBJ_obj2txt(dotted.text, sizeof dotted.text, object, 1);
    return dotted;
}

bool cvc_oid_is(cvc_bytes oid, const char *dotted)
{
    return strcmp(cvc_oid_format(oid).text, dotted) == 0;
}
