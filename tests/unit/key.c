#include "support/check.h"

static const cvc_key *rsa_with(const char *modulus, const char *exponent)
{
    return key_of(text("7F49{06{" ID_TA "0102} 81{%s} 82{%s}}", modulus, exponent));
}

Test(key, rsa_modulus_even_or_short)
{
    OK(cvc_key_check(rsa_with(repeat("C1", 128), "03")));
    FAILS(cvc_key_check(rsa_with(repeat("C2", 128), "03")), CVC_E_DOMAIN_PARAMETERS, "modulus");
    FAILS(cvc_key_check(rsa_with(repeat("C1", 63), "03")), CVC_E_DOMAIN_PARAMETERS, "modulus");
}

Test(key, rsa_exponent_one_or_even)
{
    FAILS(cvc_key_check(rsa_with(repeat("C1", 128), "01")), CVC_E_DOMAIN_PARAMETERS, "exponent");
    FAILS(cvc_key_check(rsa_with(repeat("C1", 128), "04")), CVC_E_DOMAIN_PARAMETERS, "exponent");
}

Test(key, rsa_modulus_with_a_leading_zero)
{
    const cvc_key *padded = rsa_with(text("00%s", repeat("C1", 128)), "03");
    CHECK(cvc_key_bits(padded) == 1024);
    cvc_digest fingerprint;
    OK(cvc_key_fingerprint(padded, &fingerprint));
    SAME_BYTES(cvc_digest_bytes(&fingerprint), digest_of("SHA256", der("%s", repeat("C1", 128))));
}

Test(key, size_differs_from_the_issuer)
{
    const cvc_key *issuer = rsa_with(repeat("C1", 128), "03");
    OK(cvc_key_match(rsa_with(repeat("D1", 128), "010001"), issuer));
    FAILS(cvc_key_match(rsa_with(repeat("41", 128), "03"), issuer), CVC_E_DOMAIN_PARAMETERS,
          "1023 bits");
}

Test(key, hash_differs_from_the_issuer)
{
    FAILS(cvc_key_match(key_of(full_key(ec_key(NID_brainpoolP256r1, 5, 4))),
                        key_of(full_key(usual_key(5)))),
          CVC_E_DOMAIN_PARAMETERS, "ecdsa-sha384");
}

Test(key, unknown_algorithm)
{
    const cvc_key *key = key_of("7F49{06{2A03} 99{01}}");
    FAILS(cvc_key_check(key), CVC_E_DOMAIN_PARAMETERS, "1.2.3 is not an algorithm");
}

Test(key, some_parameters_only)
{
    cvc_key key;
    FAILS(cvc_key_parse(der("7F49{06{" ID_TA "0203} 81{07} 86{04}}"), &key), CVC_E_MALFORMED,
          "first coefficient");
}

Test(key, parameters_missing)
{
    const cvc_key *bare = key_of(bare_key(usual_key(5)));
    FAILS(cvc_key_check(bare), CVC_E_DOMAIN_PARAMETERS, "no domain parameters");
    const cvc_key whole = cvc_key_inherit(bare, key_of(full_key(usual_key(6))));
    OK(cvc_key_check(&whole));
}

Test(key, algorithm_named_as_in_the_standard)
{
    const cvc_algorithm *algorithm = NULL;
    OK(cvc_algorithm_parse("RSA-v1-5-SHA-256", &algorithm));
    SAME_TEXT(algorithm->oid, "0.4.0.127.0.7.2.2.2.1.2");
    FAILS(cvc_algorithm_parse("rsa-sha384", &algorithm), CVC_E_INVALID, "unknown algorithm");
}
