#include "support/check.h"

/* Checks both directions between a list and its place on the wire. */
static void check_wire(cvc_type type, const char *list, const char *chat, const char *extensions)
{
    static const char *const oids[] = {
        [CVC_TYPE_IS] = ID_IS, [CVC_TYPE_AT] = ID_AT, [CVC_TYPE_ST] = ID_ST};
    static cert_spec spec;
    static cvc_cert_fields fields;
    if (!spec.key) {
        spec = terminal_spec();
        fields = terminal_fields();
    }
    spec.type = oids[type];
    spec.chat = chat;
    spec.extensions = extensions;
    fields.rights = *rights_of(type, list);

    const cvc_bytes expected = der("%s", body_of(spec));
    CVC_BUF(written);
    OK(cvc_cert_write_body(&fields, &written));
    WROTE(written, expected);
    cvc_body body;
    OK(cvc_body_parse(expected, &body));
    SAME_TEXT(names_of(cvc_body_rights(&body)), list);
}

static void check_at_bit(const char *name, int bit)
{
    check_wire(CVC_TYPE_AT, name, text("%010llX", 1ULL << bit), NULL);
}

static void check_extension_bit(const char *name, const char *oid, int octets, int bit)
{
    check_wire(CVC_TYPE_AT, name, "0000000000",
               text("73{06{%s} 80{%0*llX}}", oid, 2 * octets, 1ULL << bit));
}

Test(rights, inspection_system_bits)
{
    check_wire(CVC_TYPE_IS, "read-dg3", "01", NULL);
    check_wire(CVC_TYPE_IS, "read-dg4", "02", NULL);
}

Test(rights, signature_terminal_bits)
{
    check_wire(CVC_TYPE_ST, "generate-signature", "01", NULL);
    check_wire(CVC_TYPE_ST, "generate-qualified-signature", "02", NULL);
}

/* Part 4, Table 4. */
Test(rights, authentication_terminal_bits)
{
    static const char *const functions[] = {"age-verification",    "municipality-id-verification",
                                            "restricted-id",       "privileged-terminal",
                                            "can-allowed",         "pin-management",
                                            "install-certificate", "install-qualified-certificate"};
    for (int bit = 0; bit < 8; bit++)
        check_at_bit(functions[bit], bit);
    for (int group = 1; group <= 22; group++)
        check_at_bit(text("read-dg%d", group), 7 + group);
    check_at_bit("psa", 30);
    check_at_bit("chat:0080000000", 31);
    for (int group = 17; group <= 22; group++)
        check_at_bit(text("write-dg%d", group), 37 - (group - 17));
}

/* Part 4, Tables 5 to 7. */
Test(rights, authorization_extension_bits)
{
    for (int group = 1; group <= 22; group++) {
        check_extension_bit(text("compare-dg%d", group), ID_AT "01", 6, group - 1);
        check_extension_bit(text("psc-dg%d", group), ID_AT "01", 6, 21 + group);
    }
    check_extension_bit("psm", ID_AT "02", 1, 6);
    check_extension_bit("psc", ID_AT "02", 1, 7);
    static const char *const attributes[] = {
        "read-attribute-request",   "write-attribute-request",    "read-specific-attribute",
        "write-specific-attribute", "delete-specific-attributes", "all-terminal-sectors",
        "psc-specific-attributes"};
    for (int bit = 0; bit < 7; bit++)
        check_extension_bit(attributes[bit], "2A 817A 01 815F 8769 01 03", 1, bit);
}

Test(rights, lds2_masks)
{
    check_wire(CVC_TYPE_IS, "lds2-travel-records:03", "00", "73{06{6781080101090103} 80{03}}");
    check_wire(CVC_TYPE_IS, "lds2-visa-records:00", "00", "73{06{6781080101090203} 80{00}}");
    check_wire(CVC_TYPE_IS, "lds2-biometrics:0001", "00", "73{06{6781080101090303} 80{0001}}");
}

Test(rights, other_case_separators_and_older_name)
{
    SAME_TEXT(names_of(*rights_of(CVC_TYPE_AT, " READ-DG4, Community-ID-Verification")),
              "municipality-id-verification,read-dg4");
}

Test(rights, all_leaves_out_reserved_bits)
{
    SAME_TEXT(hex((cvc_bytes){rights_of(CVC_TYPE_AT, "all")->masks[CVC_FIELD_CHAT].octets, 6}),
              "FFFFFF7F3F00");
    SAME_TEXT(names_of(*rights_of(CVC_TYPE_IS, "all")), "read-dg3,read-dg4");
}

Test(rights, all_within_an_issuer)
{
    const cvc_rights *issuer = rights_of(CVC_TYPE_AT, "read-dg1,psm");
    cvc_rights rights;
    OK(cvc_rights_parse(CVC_TYPE_AT, "all,special-functions:all", issuer, &rights));
    SAME_TEXT(names_of(rights), "read-dg1,psm");
    FAILS(cvc_rights_parse(CVC_TYPE_AT, "eid-access:all", issuer, &rights), CVC_E_RIGHTS,
          "no eid-access");
}

Test(rights, item_that_the_type_lacks)
{
    static const char *const rows[][2] = {
        {"read-dg5", "no right"}, {"psa", "no right"},        {"eid-access:01", "no right"},
        {"chat:40", "role bits"}, {"chat:0001", "1 octets"},  {"lds2-biometrics:all", "in hex"},
        {" , ", "is empty"},      {"lds2-biometrics:", "hex"}};
    cvc_rights rights;
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(cvc_rights_parse(CVC_TYPE_IS, rows[i][0], NULL, &rights), CVC_E_INVALID, rows[i][1]);
}

Test(rights, extension_missing_above)
{
    SAME_TEXT(names_of(cvc_rights_and(rights_of(CVC_TYPE_AT, "read-dg1,read-dg2,psc"),
                                      rights_of(CVC_TYPE_AT, "read-dg2,read-dg3"))),
              "read-dg2");
}

Test(rights, masks_of_different_widths_align_on_the_right)
{
    SAME_TEXT(names_of(cvc_rights_and(rights_of(CVC_TYPE_IS, "lds2-biometrics:FF0F"),
                                      rights_of(CVC_TYPE_IS, "lds2-biometrics:3C"))),
              "lds2-biometrics:000C");
}

Test(rights, types_that_differ)
{
    SAME_TEXT(
        names_of(cvc_rights_and(rights_of(CVC_TYPE_IS, "all"), rights_of(CVC_TYPE_ST, "all"))),
        "none");
}

Test(rights, union_and_difference)
{
    const cvc_rights *a = rights_of(CVC_TYPE_AT, "read-dg1,read-dg2,psm");
    const cvc_rights *b = rights_of(CVC_TYPE_AT, "read-dg2,psm,compare-dg1");
    SAME_TEXT(names_of(cvc_rights_or(a, b)), "read-dg1,read-dg2,compare-dg1,psm");
    SAME_TEXT(names_of(cvc_rights_minus(a, b)), "read-dg1");
}
