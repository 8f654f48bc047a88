#include "support/check.h"

static cvc_result parse(cvc_bytes encoded)
{
    cvc_cert cert;
    return cvc_cert_parse(encoded, &cert);
}

static void check_body(const cvc_cert_fields *fields, cert_spec expected)
{
    CVC_BUF(body);
    OK(cvc_cert_write_body(fields, &body));
    WROTE(body, der("%s", body_of(expected)));
}

Test(cert, body_is_that_of_table_17)
{
    const cvc_cert_fields fields = terminal_fields();
    CVC_BUF(body);
    OK(cvc_cert_write_body(&fields, &body));
    WROTE(body, der("7F4E 8196 5F290100 4209'UTDV00001' 7F494F 060A04007F00070202020203 8641%s"
                    "5F200B'UTTERM00001' 7F4C12 060904007F000703010202 53050000000005"
                    "5F2506020400040005 5F2406020400040300",
                    point_of(usual_key(TERMINAL_KEY))));
}

Test(cert, each_field_is_read_from_its_own_place)
{
    const cvc_body *body = &cert_of(dv_spec())->body;
    SAME_TEXT(body->car.text, "UTCVCA00001");
    SAME_TEXT(body->chr.text, "UTDV00001");
    SAME_TEXT(hex(body->key.point), point_of(usual_key(DV_KEY)));
    CHECK(body->chat.type == CVC_TYPE_AT && body->chat.role == CVC_ROLE_DV_DOMESTIC);
    CHECK(body->effective == 19786 && body->expiry == 19874);
}

Test(cert, no_rights_still_take_five_bytes)
{
    cvc_cert_fields fields = terminal_fields();
    cert_spec expected = terminal_spec();
    expected.chat = "0000000000";
    fields.rights = *rights_of(CVC_TYPE_AT, "none");
    check_body(&fields, expected);
    fields.rights = (cvc_rights){.type = CVC_TYPE_AT};
    check_body(&fields, expected);
}

Test(cert, each_role_has_its_bits_and_only_a_cvca_has_domain_parameters)
{
    static const char *const rows[][2] = {
        {"terminal", "00"}, {"dv-foreign", "40"}, {"dv-domestic", "80"}, {"cvca", "C0"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        cvc_cert_fields fields = terminal_fields();
        OK(cvc_role_parse(rows[i][0], &fields.role));
        cert_spec expected = terminal_spec();
        expected.chat = text("%s00000005", rows[i][1]);
        if (i == 3)
            expected.key = full_key(usual_key(TERMINAL_KEY));
        check_body(&fields, expected);
        SAME_TEXT(cvc_role_name(cert_of(expected)->body.chat.role), rows[i][0]);
    }
}

Test(cert, mask_under_the_discretionary_tag)
{
    cvc_cert_fields fields = terminal_fields();
    fields.rights = *rights_of(CVC_TYPE_AT, "age-verification,restricted-id,psc");
    fields.mask_tag = CVC_MASK_TAG_DISCRETIONARY;
    cert_spec expected = terminal_spec();
    expected.extensions = "73{06{" ID_AT "02} 53{80}}";
    check_body(&fields, expected);
    SAME_TEXT(names_of(cvc_body_rights(&cert_of(expected)->body)),
              "age-verification,restricted-id,psc");
}

Test(cert, cut_at_any_length)
{
    const cvc_bytes whole = encode(dv_spec());
    for (size_t len = 0; len < whole.len; len++)
        FAILS(parse(der("%s", hex((cvc_bytes){whole.data, len}))), CVC_E_MALFORMED, "7F21");
}

Test(cert, trailing_byte)
{
    FAILS(parse(der("%s 00", hex(encode(dv_spec())))), CVC_E_MALFORMED, "1 trailing byte");
}

Test(cert, second_signature)
{
    FAILS(parse(der("7F21{%s 5F37{01} 5F37{01}}", body_of(dv_spec()))), CVC_E_MALFORMED,
          "after the signature");
}

Test(cert, mandatory_field_missing)
{
    cert_spec specs[] = {dv_spec(), dv_spec(), dv_spec(), dv_spec(), dv_spec()};
    specs[0].car = specs[1].chat = specs[2].from = specs[3].until = NULL;
    specs[4].from = specs[4].until = NULL;
    static const char *const words[] = {"no CAR", "no CHAT", "effective", "expiration", "no dates"};
    for (size_t i = 0; i < CVC_COUNT(specs); i++)
        FAILS(parse(encode(specs[i])), CVC_E_MALFORMED, words[i]);
}

Test(cert, empty_chat)
{
    cert_spec spec = dv_spec();
    spec.chat = "";
    FAILS(parse(encode(spec)), CVC_E_MALFORMED, "is empty");
}

Test(cert, same_bytes_added_twice)
{
    CHECK(CERTS(dv_spec(), root_spec(), dv_spec())->count == 2);
}

Test(cert, parameters_two_issuers_up)
{
    const test_key *unknown = ec_key(NID_X9_62_prime239v1, 5, 3);
    cert_spec root = root_spec();
    root.key = full_key(unknown);
    const cvc_key key = cvc_certs_resolve_key(CERTS(dv_spec(), root), cert_of(terminal_spec()));
    CHECK(cvc_key_bits(&key) == 239);
}
