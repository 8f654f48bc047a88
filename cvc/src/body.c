/* The signed part of certificates and requests (Tables 17 and 18). */
#include <cvc/cert.h>

#include "internal.h"

enum {
    ROLE_SHIFT = 6,
    RIGHTS_IN_FIRST_OCTET = 0x3F,
};

static cvc_result parse_chat(cvc_bytes *body, cvc_chat *chat)
{
    cvc_bytes in;
    CVC_TRY(cvc_tlv_value(body, TAG_CHAT, "CHAT", &in));
    CVC_TRY(cvc_tlv_oid(&in, "terminal type", &chat->oid));
    CVC_TRY(cvc_tlv_only(in, TAG_DISCRETIONARY, "role and rights", &chat->bits));
    chat->role = (cvc_role)(chat->bits.data[0] >> ROLE_SHIFT);
    for (cvc_type type = CVC_TYPE_IS; type <= CVC_TYPE_ST; type++) {
        if (cvc_oid_is(chat->oid, cvc_type_info(type)->oid))
            chat->type = type;
    }
    return CVC_OK;
}

cvc_result cvc_body_parse(cvc_bytes encoded, cvc_body *body)
{
    *body = (cvc_body){.encoded = encoded};
    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(encoded, TAG_BODY, "certificate body", &in));

    cvc_bytes profile;
    CVC_TRY(cvc_tlv_value(&in, TAG_PROFILE, "profile identifier", &profile));
    if (profile.len != 1)
        return CVC_FAIL(CVC_E_MALFORMED,
                        "the profile identifier has %zu octets instead of one (D.2)", profile.len);
    body->profile = profile.data[0];

    if (cvc_tlv_peek(in, TAG_CAR))
        CVC_TRY(cvc_tlv_ref(&in, TAG_CAR, "CAR", &body->car));
    cvc_tlv key;
    CVC_TRY(cvc_tlv_expect(&in, TAG_PUBLIC_KEY, "public key", &key));
    CVC_TRY(cvc_key_parse(key.encoded, &body->key));
    CVC_TRY(cvc_tlv_ref(&in, TAG_CHR, "CHR", &body->chr));
    if (cvc_tlv_peek(in, TAG_CHAT))
        CVC_TRY(parse_chat(&in, &body->chat));

    body->has_dates = cvc_tlv_peek(in, TAG_EFFECTIVE) || cvc_tlv_peek(in, TAG_EXPIRY);
    if (body->has_dates) {
        CVC_TRY(cvc_tlv_date(&in, TAG_EFFECTIVE, "effective date", &body->effective));
        CVC_TRY(cvc_tlv_date(&in, TAG_EXPIRY, "expiration date", &body->expiry));
    }
    CVC_TRY(cvc_tlv_optional(&in, TAG_EXTENSIONS, "extensions", &body->extensions));
    CVC_TRY(cvc_extensions_check(body->extensions));
    return cvc_tlv_end(in, "last field of the body");
}

cvc_rights cvc_body_rights(const cvc_body *body)
{
    cvc_rights rights = {.type = body->chat.type};
    cvc_mask *chat = &rights.masks[CVC_FIELD_CHAT];
    *chat = cvc_mask_decode(body->chat.bits);
    if (chat->len > 0 && chat->len == body->chat.bits.len)
        chat->octets[chat->len - 1] &= RIGHTS_IN_FIRST_OCTET;

    cvc_extension extension;
    for (cvc_bytes rest = body->extensions; cvc_extension_next(&rest, &extension);) {
        const cvc_field field = cvc_extension_field(&extension);
        if (cvc_field_info(field)->type != rights.type || field == CVC_FIELD_CHAT ||
            rights.masks[field].len > 0)
            continue;
        cvc_bytes mask = cvc_extension_value(&extension, CVC_MASK_TAG_CONTEXT);
        if (mask.len == 0)
            mask = cvc_extension_value(&extension, CVC_MASK_TAG_DISCRETIONARY);
        rights.masks[field] = cvc_mask_decode(mask);
    }
    return rights;
}

bool cvc_body_self_issued(const cvc_body *body)
{
    return cvc_ref_equal(&body->car, &body->chr);
}

cvc_result cvc_body_begin(const cvc_ref *car, const cvc_key *key, bool with_domain,
                          const cvc_ref *chr, cvc_buf *out)
{
    static const uint8_t version_1 = 0;
    cvc_tlv_put(out, TAG_PROFILE, (cvc_bytes){&version_1, 1});
    if (car)
        CVC_TRY(cvc_tlv_put_ref(out, TAG_CAR, car));
    CVC_TRY(cvc_key_write(key, with_domain, out));
    return cvc_tlv_put_ref(out, TAG_CHR, chr);
}

static cvc_result write_chat(cvc_role role, const cvc_rights *rights, cvc_buf *out)
{
    const cvc_type_row *type = cvc_type_info(rights->type);
    if (!type->oid)
        return CVC_FAIL(CVC_E_INVALID, "a certificate needs a terminal type: IS, AT or ST");
    cvc_mask mask = rights->masks[CVC_FIELD_CHAT];
    mask.len = type->chat_len;
    uint8_t *first = &mask.octets[mask.len - 1];
    *first = (uint8_t)((*first & RIGHTS_IN_FIRST_OCTET) | (unsigned)role << ROLE_SHIFT);

    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, type->oid));
    cvc_tlv_put_header(out, TAG_DISCRETIONARY, mask.len);
    cvc_mask_encode(&mask, out);
    cvc_tlv_wrap(out, start, TAG_CHAT);
    return CVC_OK;
}

static cvc_result write_extensions(const cvc_cert_fields *fields, cvc_buf *out)
{
    const size_t start = out->len;
    CVC_TRY(cvc_extensions_check(fields->extensions));
    cvc_buf_append(out, fields->extensions);
    for (cvc_field field = CVC_FIELD_CHAT + 1; field < CVC_FIELD_COUNT; field++) {
        if (fields->rights.masks[field].len == 0)
            continue;
        CVC_BUF(object);
        cvc_mask_encode(&fields->rights.masks[field], &object);
        cvc_tlv_wrap(&object, 0, fields->mask_tag ? fields->mask_tag : CVC_MASK_TAG_CONTEXT);
        CVC_TRY(cvc_buf_check(&object));
        CVC_TRY(cvc_extension_write(cvc_field_info(field)->oid, cvc_buf_bytes(&object), out));
    }
    if (out->len > start)
        cvc_tlv_wrap(out, start, TAG_EXTENSIONS);
    return CVC_OK;
}

cvc_result cvc_cert_write_body(const cvc_cert_fields *fields, cvc_buf *body)
{
    const size_t start = body->len;
    CVC_TRY(cvc_body_begin(&fields->car, &fields->key, fields->role == CVC_ROLE_CVCA, &fields->chr,
                           body));
    CVC_TRY(write_chat(fields->role, &fields->rights, body));
    CVC_TRY(cvc_tlv_put_date(body, TAG_EFFECTIVE, fields->effective));
    CVC_TRY(cvc_tlv_put_date(body, TAG_EXPIRY, fields->expiry));
    CVC_TRY(write_extensions(fields, body));
    cvc_tlv_wrap(body, start, TAG_BODY);
    return cvc_buf_check(body);
}
