/* Each test expects the whole list of findings, so one that fires needlessly fails too. */
#include "support/check.h"

#include "support/text.h"

static const char *lint_bytes(cvc_bytes encoded, const cert_spec *issuer)
{
    cvc_lint_options options = collecting();
    options.issuer = issuer ? &cert_of(*issuer)->body : NULL;
    return findings(cvc_lint_cert(parsed(encoded), &options));
}

static const char *alone(cert_spec spec)
{
    return lint_bytes(encode(spec), NULL);
}

static const char *under_root(cert_spec spec)
{
    const cert_spec root = root_spec();
    return lint_bytes(encode(spec), &root);
}

#define SPOILED(name, lint, base, member, value, expected) \
    Test(lint_cert, name)                                  \
    {                                                      \
        cert_spec spec = base;                             \
        spec.member = value;                               \
        SAME_TEXT(lint(spec), expected);                   \
    }
#define DV(name, member, value, expected) \
    SPOILED(name, under_root, dv_spec(), member, value, expected)
#define LINK(name, member, value, expected) \
    SPOILED(name, under_root, link_spec(2), member, value, expected)
#define ROOT(name, member, value, expected) \
    SPOILED(name, alone, root_spec(), member, value, expected)
#define TERMINAL(name, member, value, expected) \
    SPOILED(name, alone, terminal_spec(), member, value, expected)

static const char *rsa(const char *first, size_t more, const char *exponent)
{
    return text("7F49{06{" ID_TA "0102} 81{%s%s} 82{%s}}", first, repeat("C1", more), exponent);
}

static const char *point(const char *octets)
{
    return text("7F49{06{" ID_TA "0203} 86{%s}}", octets);
}

static const char *hash_extension(const char *oid, size_t len)
{
    return text("73{06{%s} 80{%s}}", oid, repeat("11", len));
}

Test(lint_cert, nothing_spoiled)
{
    SAME_TEXT(alone(root_spec()), "");
    SAME_TEXT(under_root(link_spec(2)), "");
    SAME_TEXT(under_root(dv_spec()), "");
    SAME_TEXT(alone(terminal_spec()), "");
}

DV(profile, profile, "01", "error profile")
DV(chr_in_lower_case, chr, "UTDV0000a", "error odd-chr")
TERMINAL(chr_of_no_country, chr, "ZYTERM00001", "warning odd-chr")
TERMINAL(car_too_short, car, "UT001", "error odd-car")
DV(car_of_another_key, car, "UTCVCA00002", "error car-differs")
DV(domestic_role_abroad, chr, "DEDV00001", "warning domestic-abroad")
DV(signed_by_another_key, signer, usual_key(OTHER_KEY), "error signature")
ROOT(root_signed_by_another_key, signer, usual_key(OTHER_KEY), "error signature")

DV(expires_before_it_takes_effect, until, "240303", "error dates")
DV(takes_effect_before_its_issuer, from, "240101", "error outside-issuer-validity")
DV(outlives_its_issuer, until, "261201", "warning outlives-issuer")

DV(terminal_under_a_cvca, chat, "000000000F", "error role")
DV(right_that_the_issuer_lacks, chat, "8000000100", "warning rights-beyond-issuer")
TERMINAL(chat_shrunk, chat, "05", "error chat-length")
TERMINAL(reserved_bit, chat, "0080000000", "notice reserved-bits")
TERMINAL(vendor_type, type, "2A03", "warning terminal-type")
LINK(type_of_the_link, type, "2A03", "warning terminal-type,error type-differs-from-issuer")
ROOT(self_issued_dv, chat, "8000000000", "error domain-parameters-present,error role")

DV(domain_parameters_in_a_dv, key, full_key(usual_key(DV_KEY)), "error domain-parameters-present")
ROOT(root_without_domain_parameters, key, bare_key(usual_key(ROOT_KEY)),
     "error domain-parameters-missing")
DV(other_hash, key, bare_key(ec_key(NID_brainpoolP256r1, 5, 4)), "error key-differs-from-issuer")
DV(point_of_another_curve, key, bare_key(ec_key(NID_secp256k1, 5, 3)), "error invalid-point")
TERMINAL(point_of_no_known_curve, key, point("04 01 02"), "warning invalid-point")
TERMINAL(point_compressed, key, point("02 01"), "error invalid-point")
TERMINAL(unknown_algorithm, key, "7F49{06{2A03}}", "error algorithm")
LINK(curve_outside_table_4, key, full_key(ec_key(NID_brainpoolP256t1, 5, 3)), "notice curve")
LINK(curve_of_521_bits, key, full_key(ec_key(NID_secp521r1, 5, 3)), "warning key-size")
LINK(curve_of_239_bits, key, full_key(ec_key(NID_X9_62_prime239v1, 5, 3)),
     "error key-size,notice curve")
LINK(modulus_of_4096_bits, key, rsa("", 512, "03"), "error key-size")
LINK(exponent_of_33_bits, key, rsa("", 256, "0100000001"), "error key-size")
LINK(exponent_even, key, rsa("", 256, "04"), "error invalid-key")
LINK(modulus_with_a_leading_zero, key, rsa("00", 256, "03"), "error leading-zero")

TERMINAL(extensions_empty, extensions, "", "warning extensions-empty")
TERMINAL(extension_unknown, extensions, "73{06{2A03} 80{01}}", "notice extension-unknown")
TERMINAL(extension_without_objects, extensions, "73{06{" ID_AT "02} FF}",
         "warning extension-content")
TERMINAL(extension_with_a_universal_tag, extensions, "73{06{2A03} 04{01}}",
         "notice extension-unknown,warning extension-tag")
TERMINAL(mask_under_tag_53, extensions, "73{06{" ID_AT "02} 53{40}}", "notice extension-tag")
TERMINAL(hash_of_another_length, extensions, hash_extension(ID_SECTOR, 20), "error hash-length")
TERMINAL(hash_empty, extensions, hash_extension(ID_DESCRIPTION, 0), "error hash-length")
TERMINAL(extension_twice, extensions, repeat(hash_extension(ID_SECTOR, 32), 2),
         "error extension-repeated")
TERMINAL(extension_of_another_type, extensions, "73{06{6781080101090103} 80{03}}",
         "warning extension-placement")
DV(description_in_a_dv, extensions, hash_extension(ID_DESCRIPTION, 32),
   "warning extension-placement")
ROOT(mask_in_a_root, extensions, "73{06{" ID_AT "02} 80{40}}", "notice extension-placement")
TERMINAL(length_not_minimal, extensions, "73{06{" ID_AT "02} 80[40]}", "error non-minimal-length")
TERMINAL(too_long, extensions, hash_extension("2A03", 65536),
         "error too-long,notice extension-unknown")

Test(lint_cert, body_of_a_request)
{
    const cvc_lint_options options = collecting();
    SAME_TEXT(findings(cvc_lint_body(&request_of(encode(request_spec()))->inner.body, &options)),
              "error incomplete");
}

Test(lint_cert, first_error_is_the_reason)
{
    cert_spec spec = dv_spec();
    spec.profile = "07";
    spec.until = "240303";
    FAILS(cvc_lint_cert(cert_of(spec), NULL), CVC_E_LINT, "is 7 instead of 0 (C.1.1)");
}

static void require_utf8(void *context, const cvc_finding *finding)
{
    (void)context;
    CHECK(cvc_utf8_valid(cvc_bytes_of_text(finding->message)));
}

Test(lint_cert, car_with_an_accent_in_its_country_code)
{
    cert_spec spec = dv_spec();
    spec.car = "U\xC4-00001";
    const cvc_policy policy = {.name = "test", .country_sequence = true};
    const cvc_lint_options options = {.policy = &policy, .report = require_utf8};
    FAILS(cvc_lint_cert(cert_of(spec), &options), CVC_E_LINT, "UÄ-00001");
}
