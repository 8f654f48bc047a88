#include "support/check.h"

#include "support/openssl.h"

#define MESSAGE der("'message'")

/* Multiples of the generator whose x or y starts with exactly this many zero octets. */
static const struct {
    int nid;
    size_t width, zeros;
    unsigned long short_x, short_y;
} short_points[] = {
    {NID_brainpoolP256r1, 32, 1, 856, 909},
    {NID_brainpoolP256r1, 32, 2, 4605, 13994},
    {NID_secp521r1, 66, 1, 2, 2},
    {NID_secp521r1, 66, 2, 273, 73},
};

static size_t zeros_at(cvc_bytes bytes, size_t offset)
{
    size_t count = 0;
    while (offset + count < bytes.len && bytes.data[offset + count] == 0)
        count++;
    return count;
}

static void check_point_kept(const test_key *key, size_t offset, size_t zeros)
{
    CHECK(zeros_at(der("%s", point_of(key)), offset) == zeros);
    CVC_BUF(written);
    OK(cvc_key_from_pkey(pkey_of(key), key_of(bare_key(key))->algorithm, &written));
    WROTE(written, der("%s", full_key(key)));
    OK(cvc_key_verify(key_of(full_key(key)), MESSAGE, sign(key, MESSAGE)));
}

Test(signature, leading_zeros_in_x)
{
    for (size_t i = 0; i < CVC_COUNT(short_points); i++)
        check_point_kept(ec_key(short_points[i].nid, short_points[i].short_x, 3), 1,
                         short_points[i].zeros);
}

Test(signature, leading_zeros_in_y)
{
    for (size_t i = 0; i < CVC_COUNT(short_points); i++)
        check_point_kept(ec_key(short_points[i].nid, short_points[i].short_y, 3),
                         1 + short_points[i].width, short_points[i].zeros);
}

Test(signature, leading_zeros_in_r)
{
    for (size_t i = 0; i < CVC_COUNT(short_points); i++) {
        test_key *key = ec_key(short_points[i].nid, 1, 5);
        const cvc_bytes made =
            sign_with_s(key, MESSAGE, short_points[i].short_x, repeat("01", short_points[i].width));
        CHECK(zeros_at(made, 0) == short_points[i].zeros);
        OK(cvc_key_verify(key_of(full_key(key)), MESSAGE, made));
        FAILS(cvc_key_verify(key_of(full_key(key)), MESSAGE, cvc_bytes_from(made, 1)),
              CVC_E_SIGNATURE, "octets");
    }
}

Test(signature, leading_zeros_in_s)
{
    static const char *const fillers[] = {"7F", "80"}; /* DER pads the second */
    for (size_t i = 0; i < 2 * CVC_COUNT(short_points); i++) {
        const size_t width = short_points[i / 2].width;
        const size_t zeros = short_points[i / 2].zeros;
        test_key *key = ec_key(short_points[i / 2].nid, 1, 5);
        const cvc_bytes made = sign_with_s(key, MESSAGE, 5, repeat(fillers[i % 2], width - zeros));
        CHECK(zeros_at(made, width) == zeros);
        OK(cvc_key_verify(key_of(full_key(key)), MESSAGE, made));
    }
}

/* On P-521 every other half starts with a zero. */
Test(signature, short_halves_are_padded_when_signing)
{
    const cvc_signer *signer = signer_of(ec_key(NID_secp521r1, 9, 5));
    bool short_r = false;
    bool short_s = false;
    for (int i = 0; i < 64 && !(short_r && short_s); i++) {
        CVC_BUF(made);
        OK(cvc_signer_sign(signer, MESSAGE, &made));
        CHECK(made.len == 132);
        short_r = short_r || made.data[0] == 0;
        short_s = short_s || made.data[66] == 0;
    }
    CHECK(short_r && short_s);
}

Test(signature, halves_of_zero)
{
    FAILS(cvc_key_verify(key_of(full_key(usual_key(5))), MESSAGE, der("%s", repeat("00", 64))),
          CVC_E_SIGNATURE, "does not verify");
}

Test(signature, one_bit_under_each_algorithm)
{
    static const char *const names[] = {
        "ecdsa-sha1", "ecdsa-sha224", "ecdsa-sha256",   "ecdsa-sha384", "ecdsa-sha512",  "rsa-sha1",
        "rsa-sha256", "rsa-pss-sha1", "rsa-pss-sha256", "rsa-sha512",   "rsa-pss-sha512"};
    for (int i = 0; i < 11; i++) {
        const test_key *key = i < 5 ? ec_key(NID_brainpoolP224r1, 9, i + 1) : rsa_key(1280, i - 4);
        const cvc_key *public_key = key_of(full_key(key));
        const cvc_algorithm *named = NULL;
        OK(cvc_algorithm_parse(names[i], &named));
        CHECK(named == public_key->algorithm);
        const cvc_bytes made = sign(key, MESSAGE);
        OK(cvc_key_verify(public_key, MESSAGE, made));
        FAILS(cvc_key_verify(public_key, spoil_end(MESSAGE), made), CVC_E_SIGNATURE, "verify");
        FAILS(cvc_key_verify(public_key, MESSAGE, spoil_end(made)), CVC_E_SIGNATURE, "verify");

        CVC_BUF(own);
        OK(cvc_signer_sign(signer_of(key), MESSAGE, &own));
        if (key->rsa && key->salt == 0)
            WROTE(own, made);
    }
    CHECK(!cvc_algorithm_at(11));
}

Test(signature, pss_salt_of_another_length)
{
    test_key *key = rsa_key(1024, 4);
    static const int salts[] = {20, 31, 33, 94 /* the longest */, 0 /* PKCS#1 v1.5 */};
    for (size_t i = 0; i < CVC_COUNT(salts); i++) {
        key->salt = salts[i];
        FAILS(cvc_key_verify(key_of(full_key(key)), MESSAGE, sign(key, MESSAGE)), CVC_E_SIGNATURE,
              "does not verify");
    }
}

Test(signature, signer_that_holds_another_key)
{
    cvc_signer signer = *signer_of(usual_key(5));
    signer.context = pkey_of(usual_key(6));
    CVC_BUF(made);
    FAILS(cvc_signer_sign(&signer, MESSAGE, &made), CVC_E_TOKEN, "discarded");
    CHECK(made.len == 0);
}
