/* Properties over inputs from a fixed seed. Each test has a process, and so a sequence, of its own.
 */
#include "support/check.h"

enum {
    ROUNDS = 200,
    SIGNED_ROUNDS = 25,
};

static size_t below(size_t bound)
{
    static uint64_t state = 3110;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(state >> 33) % bound;
}

static cvc_bytes any_bytes(size_t len)
{
    uint8_t *made = kept_zeros(len);
    for (size_t i = 0; i < len; i++)
        made[i] = below(4) == 0 ? 0 : (uint8_t)below(256);
    return (cvc_bytes){made, len};
}

static cvc_bytes any_word(size_t len)
{
    uint8_t *made = kept_zeros(len);
    for (size_t i = 0; i < len; i++)
        made[i] = (uint8_t)('a' + below(26));
    return (cvc_bytes){made, len};
}

static cvc_ref any_ref(void)
{
    const char *utf8 = "";
    const char *latin_1 = "";
    for (size_t left = 1 + below(16); left > 0; left--) {
        const int c = (int)(below(2) ? 0x20 + below(0x5F) : 0xA0 + below(0x60));
        utf8 = c < 0x80 ? text("%s%c", utf8, c) : text("%s%c%c", utf8, 0xC0 | c >> 6, c & 0xBF);
        latin_1 = text("%s%02X", latin_1, (unsigned)c);
    }
    cvc_ref ref;
    OK(cvc_ref_decode(der("%s", latin_1), &ref));
    SAME_TEXT(ref.text, utf8);
    return ref;
}

static cvc_rights any_rights(void)
{
    cvc_rights rights = {.type = (cvc_type)(CVC_TYPE_IS + below(3))};
    static const size_t least[][CVC_FIELD_COUNT] = {
        [CVC_TYPE_IS] = {1, 0, 0, 0, 1, 1, 1}, [CVC_TYPE_AT] = {5, 6, 1, 1}, [CVC_TYPE_ST] = {1}};
    for (size_t field = 0; field < CVC_FIELD_COUNT; field++) {
        cvc_mask *mask = &rights.masks[field];
        mask->len = least[rights.type][field];
        if (field != CVC_FIELD_CHAT && mask->len > 0)
            mask->len = below(3) == 0 ? 0 : mask->len + below(3);
        for (size_t i = 0; i < mask->len; i++)
            mask->octets[i] = any_bytes(1).data[0];
    }
    rights.masks[CVC_FIELD_CHAT].octets[least[rights.type][CVC_FIELD_CHAT] - 1] &= 0x3F;
    return rights;
}

static void check_same_rights(const cvc_rights *a, const cvc_rights *b)
{
    CHECK(a->type == b->type);
    for (size_t field = 0; field < CVC_FIELD_COUNT; field++)
        SAME_TEXT(hex((cvc_bytes){a->masks[field].octets, a->masks[field].len}),
                  hex((cvc_bytes){b->masks[field].octets, b->masks[field].len}));
}

static const test_key *any_key(void)
{
    static const int nids[] = {NID_X9_62_prime192v1, NID_secp224r1,       NID_secp521r1,
                               NID_brainpoolP256r1,  NID_brainpoolP320r1, NID_secp256k1};
    const int nid = nids[below(CVC_COUNT(nids))];
    const unsigned long secret = 2 + below(1U << 30);
    return ec_key(nid, secret, 1 + (int)below(5));
}

Test(round_trip, certificates)
{
    for (int round = 0; round < SIGNED_ROUNDS; round++) {
        const test_key *issuer = any_key();
        cvc_cert_fields fields = {.key = *key_of(full_key(any_key()))};
        fields.car = any_ref();
        fields.chr = any_ref();
        fields.role = (cvc_role)below(4);
        fields.rights = any_rights();
        fields.mask_tag = below(2) ? CVC_MASK_TAG_DISCRETIONARY : 0;
        fields.effective = CVC_DATE_MIN + (cvc_date)below(36525);
        fields.expiry = CVC_DATE_MIN + (cvc_date)below(36525);
        fields.extensions = der("73{06{2A03} 80{%s}}", hex(any_bytes(below(300))));
        CVC_BUF(body);
        CVC_BUF(whole);
        OK(cvc_cert_write_body(&fields, &body));
        OK(cvc_cert_sign(cvc_buf_bytes(&body), signer_of(issuer), &whole));

        const cvc_cert *cert = parsed(cvc_buf_bytes(&whole));
        OK(cvc_cert_verify(cert, key_of(full_key(issuer))));
        const cvc_body *back = &cert->body;
        SAME_TEXT(back->car.text, fields.car.text);
        SAME_TEXT(back->chr.text, fields.chr.text);
        SAME_BYTES(back->key.point, fields.key.point);
        CHECK(back->key.algorithm == fields.key.algorithm && back->chat.role == fields.role);
        CHECK(back->effective == fields.effective && back->expiry == fields.expiry);
        const cvc_rights rights = cvc_body_rights(back);
        check_same_rights(&rights, &fields.rights);
        cvc_extension extension;
        CHECK(cvc_extension_find(back->extensions, "1.2.3", &extension));
        SAME_BYTES(der("73{06{2A03} %s}", hex(extension.objects)), fields.extensions);
    }
}

Test(round_trip, requests)
{
    for (int round = 0; round < SIGNED_ROUNDS; round++) {
        const test_key *outer = any_key();
        const cvc_ref car = below(2) ? any_ref() : (cvc_ref){""};
        const cvc_ref chr = any_ref();
        const cvc_ref outer_car = any_ref();
        CVC_BUF(plain);
        CVC_BUF(whole);
        OK(cvc_request_write(car.text[0] ? &car : NULL, &chr, signer_of(any_key()), &plain));
        OK(cvc_request_authenticate(cvc_buf_bytes(&plain), &outer_car, signer_of(outer), &whole));
        const cvc_request *back = request_of(cvc_buf_bytes(&whole));
        SAME_TEXT(back->inner.body.car.text, car.text);
        SAME_TEXT(back->inner.body.chr.text, chr.text);
        SAME_TEXT(back->outer_car.text, outer_car.text);
        OK(cvc_request_verify_inner(back));
        OK(cvc_request_verify_outer(back, key_of(full_key(outer))));
    }
}

Test(round_trip, rights_lists)
{
    for (int round = 0; round < ROUNDS; round++) {
        const cvc_rights rights = any_rights();
        check_same_rights(rights_of(rights.type, names_of(rights)), &rights);
    }
}

Test(round_trip, references)
{
    for (int round = 0; round < ROUNDS; round++) {
        const cvc_ref ref = any_ref();
        SAME_TEXT(ref_of(ref.text)->text, ref.text);
        SAME_TEXT(text("%s%s", cvc_ref_holder(&ref).text, cvc_ref_sequence(&ref)), ref.text);
    }
}

static const char *members_of(const cvc_description *d)
{
    return text("%d,%s,%s,%s,%s,%s,%s,%s", d->format, hex(d->issuer_name), hex(d->issuer_url),
                hex(d->subject_name), hex(d->subject_url), hex(d->terms), hex(d->redirect_url),
                hex(d->tls_hashes));
}

Test(round_trip, descriptions)
{
    for (int round = 0; round < ROUNDS; round++) {
        cvc_description made = {.format = (cvc_terms_format)(CVC_TERMS_PLAIN + below(3))};
        made.issuer_name = any_word(1 + below(200));
        made.subject_name = any_word(1 + below(200));
        made.terms = (made.format == CVC_TERMS_PDF ? any_bytes : any_word)(1 + below(300));
        made.issuer_url = any_word(below(3));
        made.subject_url = any_word(below(3));
        made.redirect_url = any_word(below(3));
        if (below(2))
            made.tls_hashes = der("04{%s}", hex(any_bytes(32)));
        CVC_BUF(out);
        OK(cvc_description_write(&made, &out));
        cvc_description back;
        OK(cvc_description_parse(cvc_buf_bytes(&out), &back));
        SAME_TEXT(members_of(&back), members_of(&made));
    }
}

static const char *in_lines(const char *rest, size_t width)
{
    const char *lines = "";
    for (cvc_bytes left = cvc_bytes_of_text(rest); left.len > 0; left = cvc_bytes_from(left, width))
        lines = text("%s%.*s\r\n", lines, (int)width, (const char *)left.data);
    return lines;
}

Test(round_trip, files)
{
    static const char *const tags[] = {"7F21", "7F49", "7F4E", "67", "30", "A0", "A2"};
    for (int round = 0; round < 5 * ROUNDS; round++) {
        const char *objects = "";
        for (size_t left = 1 + below(3); left > 0; left--) {
            const char *tag = tags[below(CVC_COUNT(tags))];
            objects = text("%s %s{06{2A03} %s}", objects, tag, hex(any_bytes(below(300))));
        }
        const cvc_bytes binary = der("%s", objects);
        const char *typed = below(2) ? hex(binary) : base64(binary);
        typed = in_lines(typed, 60 + below(20));
        if (below(2))
            typed = text("-----BEGIN A B-----\n%s-----END A B-----\n", typed);
        const cvc_bytes files[] = {binary, cvc_bytes_of_text(typed), utf16(typed, false),
                                   utf16(typed, true),
                                   cvc_bytes_of_text(text("\xEF\xBB\xBF%s", typed))};
        CVC_BUF(back);
        OK(cvc_input_decode(files[below(CVC_COUNT(files))], &back));
        CHECK(cvc_bytes_equal(cvc_buf_bytes(&back), binary));
    }
}
