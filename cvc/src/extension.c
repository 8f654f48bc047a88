#include <cvc/extension.h>

#include <cvc/sector.h>

#include "internal.h"

static cvc_result read_template(cvc_bytes *in, cvc_extension *extension)
{
    CVC_TRY(cvc_tlv_value(in, TAG_TEMPLATE, "extension template", &extension->objects));
    return cvc_tlv_oid(&extension->objects, "extension's identifier", &extension->oid);
}

/* What follows an identifier is for that extension to define, so it is not looked into. */
cvc_result cvc_extensions_check(cvc_bytes extensions)
{
    cvc_extension extension;
    while (extensions.len > 0)
        CVC_TRY(read_template(&extensions, &extension));
    return CVC_OK;
}

bool cvc_extension_next(cvc_bytes *extensions, cvc_extension *extension)
{
    return extensions->len > 0 && read_template(extensions, extension) == CVC_OK;
}

bool cvc_extension_find(cvc_bytes extensions, const char *oid, cvc_extension *extension)
{
    while (cvc_extension_next(&extensions, extension)) {
        if (cvc_oid_is(extension->oid, oid))
            return true;
    }
    return false;
}

cvc_bytes cvc_extension_value(const cvc_extension *extension, uint32_t tag)
{
    cvc_tlv object;
    for (cvc_bytes rest = extension->objects; cvc_tlv_next(&rest, &object);) {
        if (object.tag == tag)
            return object.value;
    }
    return (cvc_bytes){0};
}

cvc_field cvc_extension_field(const cvc_extension *extension)
{
    for (cvc_field field = CVC_FIELD_CHAT + 1; field < CVC_FIELD_COUNT; field++) {
        if (cvc_oid_is(extension->oid, cvc_field_info(field)->oid))
            return field;
    }
    return CVC_FIELD_CHAT;
}

const char *cvc_extension_name(const cvc_extension *extension)
{
    if (cvc_oid_is(extension->oid, CVC_OID_DESCRIPTION))
        return "description";
    if (cvc_oid_is(extension->oid, CVC_OID_SECTOR))
        return "sector";
    const cvc_field field = cvc_extension_field(extension);
    return field == CVC_FIELD_CHAT ? NULL : cvc_field_info(field)->name;
}

cvc_result cvc_extension_write(const char *oid, cvc_bytes objects, cvc_buf *out)
{
    if (objects.len == 0 || cvc_tlv_series(objects) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID,
                        "the extension %s needs one or more data objects, each with tag and "
                        "length, such as 8001FF (C.3)",
                        oid);
    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, oid));
    cvc_buf_append(out, objects);
    cvc_tlv_wrap(out, start, TAG_TEMPLATE);
    return cvc_buf_check(out);
}

static cvc_result write_hashes(const char *oid, const cvc_digest *digests, size_t count,
                               cvc_buf *out)
{
    CVC_BUF(objects);
    for (uint32_t i = 0; i < count; i++)
        cvc_tlv_put(&objects, TAG_CONTEXT + i, cvc_digest_bytes(&digests[i]));
    CVC_TRY(cvc_buf_check(&objects));
    return cvc_extension_write(oid, cvc_buf_bytes(&objects), out);
}

cvc_result cvc_extension_write_description(cvc_hash hash, cvc_bytes description, cvc_buf *out)
{
    cvc_description parsed;
    CVC_TRY(cvc_description_parse(description, &parsed));
    CVC_TRY(cvc_description_check_hash(&parsed, hash));
    cvc_digest digest;
    CVC_TRY(cvc_hash_bytes(hash, description, &digest));
    return write_hashes(CVC_OID_DESCRIPTION, &digest, 1, out);
}

cvc_result cvc_extension_write_sector(cvc_hash hash, cvc_bytes first, cvc_bytes second,
                                      cvc_buf *out)
{
    const cvc_bytes keys[] = {first, second};
    const size_t count = second.len > 0 ? 2 : 1;
    cvc_digest digests[2];
    for (size_t i = 0; i < count; i++) {
        cvc_sector_key key;
        CVC_TRY(cvc_sector_key_parse(keys[i], &key));
        CVC_TRY(cvc_sector_key_hash(&key, hash, &digests[i]));
    }
    return write_hashes(CVC_OID_SECTOR, digests, count, out);
}
