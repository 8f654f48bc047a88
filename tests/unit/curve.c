#include "support/check.h"

#include <openssl/objects.h>

#include "support/openssl.h"

static const char *key_with(const test_key *key, const char *point, const char *cofactor)
{
    return text("7F49{06{%s} %s 86{%s} %s}", key->oid, domain_of(key->group), point, cofactor);
}

static cvc_result verify_as(const test_key *key, const char *notation)
{
    return cvc_key_verify(key_of(notation), der("00"), sign(key, der("00")));
}

Test(curve, each_row_against_openssl)
{
    const char *table_4 = "";
    for (size_t i = 0; cvc_curve_at(i); i++) {
        const cvc_curve *curve = cvc_curve_at(i);
        int nid = OBJ_sn2nid(curve->name);
        if (nid == NID_undef) /* OpenSSL has X9.62's names for secp192r1 and secp256r1 */
            nid = OBJ_sn2nid(text("prime%.3sv1", curve->name + 4));
        const test_key *key = ec_key(nid, 1234, 3);
        const cvc_domain *d = &curve->domain;
        SAME_BYTES(der("81{%s} 82{%s} 83{%s} 84{%s} 85{%s}", hex(d->p), hex(d->a), hex(d->b),
                       hex(d->generator), hex(d->order)),
                   der("%s", domain_of(key->group)));
        SAME_TEXT(hex(d->cofactor), "01");
        CHECK((int)curve->bits == EC_GROUP_get_degree(key->group));
        const cvc_bytes oid = {OBJ_get0_data(OBJ_nid2obj(nid)), OBJ_length(OBJ_nid2obj(nid))};
        SAME_BYTES(curve->oid, oid);
        CHECK(cvc_curve_of_domain(&key_of(full_key(key))->domain) == curve);
        CHECK(cvc_curve_of_point(der("%s", point_of(key))) == curve);
        OK(verify_as(key, full_key(key)));
        if (curve->standardized)
            table_4 = text("%s %s", table_4, curve->name);
    }
    SAME_TEXT(table_4, " secp192r1 secp224r1 secp256r1 secp384r1 secp521r1 brainpoolP192r1 "
                       "brainpoolP224r1 brainpoolP256r1 brainpoolP320r1 brainpoolP384r1 "
                       "brainpoolP512r1");
}

Test(curve, other_names)
{
    const cvc_curve *curve = NULL;
    OK(cvc_curve_parse("p-256", &curve));
    SAME_TEXT(curve->name, "secp256r1");
    OK(cvc_curve_parse("prime192v1", &curve));
    SAME_TEXT(curve->name, "secp192r1");
    FAILS(cvc_curve_parse("brainpool", &curve), CVC_E_INVALID, "brainpoolP256r1");
}

Test(curve, twist_with_the_same_prime)
{
    const cvc_key *twisted = key_of(full_key(ec_key(NID_brainpoolP256t1, 5, 3)));
    const cvc_key *regular = key_of(full_key(usual_key(5)));
    SAME_BYTES(twisted->domain.p, regular->domain.p);
    FAILS(cvc_key_match(twisted, regular), CVC_E_DOMAIN_PARAMETERS, "on brainpoolP256t1");
}

Test(curve, changed_generator)
{
    const test_key *key = usual_key(5);
    CVC_OWNED(EC_POINT) twice = EC_POINT_hex2point(key->group, point_of(usual_key(2)), NULL, NULL);
    NEED(EC_GROUP_set_generator(key->group, twice, EC_GROUP_get0_order(usual_key(1)->group),
                                BN_value_one()));
    const cvc_key *changed = key_of(full_key(key));
    CHECK(!cvc_curve_of_domain(&changed->domain));
    FAILS(cvc_key_match(changed, key_of(full_key(usual_key(5)))), CVC_E_DOMAIN_PARAMETERS,
          "the generator differs");
    OK(verify_as(key, full_key(key)));
}

Test(curve, each_parameter_changed_alone)
{
    const cvc_key *sound = key_of(full_key(usual_key(5)));
    static const char *const names[] = {
        "prime", "first coefficient", "second coefficient", "generator", "order", "cofactor"};
    for (size_t i = 0; i < CVC_COUNT(names); i++) {
        cvc_key key = *sound;
        cvc_domain *d = &key.domain;
        cvc_bytes *const parameters[] = {&d->p,         &d->a,     &d->b,
                                         &d->generator, &d->order, &d->cofactor};
        *parameters[i] = spoil_end(*parameters[i]);
        SAME_TEXT(cvc_domain_difference(d, &sound->domain), names[i]);
        FAILS(cvc_key_check(&key), CVC_E_DOMAIN_PARAMETERS, "not those of a curve");
    }
}

Test(curve, order_of_another_curve)
{
    cvc_key key = *key_of(full_key(usual_key(5)));
    key.domain.order = key_of(full_key(ec_key(NID_secp256k1, 5, 3)))->domain.order;
    FAILS(cvc_key_check(&key), CVC_E_DOMAIN_PARAMETERS, "another order");
}

Test(curve, leading_zero_in_a_parameter)
{
    cvc_key key = *key_of(full_key(usual_key(5)));
    key.domain.a = der("00 %s", hex(key.domain.a));
    CHECK(cvc_curve_of_domain(&key.domain));
    CVC_BUF(written);
    OK(cvc_key_write(&key, true, &written));
    WROTE(written, der("%s", full_key(usual_key(5))));
}

Test(curve, unknown_to_the_table)
{
    const test_key *key = ec_key(NID_X9_62_prime239v1, 5, 3);
    CHECK(!cvc_curve_of_domain(&key_of(full_key(key))->domain));
    OK(verify_as(key, full_key(key)));
}

Test(curve, cofactor_of_four)
{
    const test_key *key = ec_key(NID_secp128r2, 5, 3);
    OK(verify_as(key, key_with(key, point_of(key), "87{04}")));
    FAILS(verify_as(key, key_with(key, point_of(key), "87{01}")), CVC_E_DOMAIN_PARAMETERS,
          "cofactor is wrong");
}

Test(curve, cofactor_absent)
{
    static const int nids[] = {NID_brainpoolP256r1, NID_X9_62_prime239v1, NID_secp128r2};
    for (size_t i = 0; i < CVC_COUNT(nids); i++) {
        const test_key *key = ec_key(nids[i], 5, 3);
        OK(verify_as(key, key_with(key, point_of(key), "")));
    }
}

Test(curve, point_outside_the_subgroup)
{
    const test_key *key = ec_key(NID_secp128r2, 5, 3);
    CVC_OWNED(EC_POINT) point = EC_POINT_new(key->group);
    CVC_OWNED(EC_POINT) product = EC_POINT_new(key->group);
    CVC_OWNED(BIGNUM) x = BN_new();
    do
        NEED(BN_add_word(x, 1));
    while (!EC_POINT_set_compressed_coordinates(key->group, point, x, 0, NULL) ||
           !EC_POINT_mul(key->group, product, NULL, point, EC_GROUP_get0_order(key->group), NULL) ||
           EC_POINT_is_at_infinity(key->group, product));
    const char *outside =
        keep(EC_POINT_point2hex(key->group, point, POINT_CONVERSION_UNCOMPRESSED, NULL));
    FAILS(cvc_key_check(key_of(key_with(key, outside, ""))), CVC_E_DOMAIN_PARAMETERS, "subgroup");
}

Test(curve, point_off_the_curve)
{
    cvc_key key = *key_of(full_key(usual_key(5)));
    key.point = spoil_end(key.point);
    FAILS(cvc_key_check(&key), CVC_E_DOMAIN_PARAMETERS, "not on the curve");
    CHECK(!cvc_curve_of_point(key.point));
}

Test(curve, point_not_in_full)
{
    const test_key *key = usual_key(856);
    const char *xy = point_of(key) + 2;
    const char *const forms[] = {"00", text("02%.64s", xy), text("06%s", xy), text("07%s", xy),
                                 text("04%s", xy + 2)};
    for (size_t i = 0; i < CVC_COUNT(forms); i++)
        FAILS(cvc_key_check(key_of(key_with(key, forms[i], ""))), CVC_E_DOMAIN_PARAMETERS,
              "not uncompressed");
}
