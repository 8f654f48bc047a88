/* cvc_group_batch() on each path, against libcrypto's multiplication. */
#include <string.h>

#include <cvc/group.h>
#include <openssl/objects.h>
#include <openssl/sha.h>

#include "support/check.h"
#include "support/openssl.h"

enum {
    WIDTH = 32,
    POINT = 1 + 2 * WIDTH,
    MAX_SECTORS = 200,
};

static const char *const curves[] = {"brainpoolP256r1", "brainpoolP256t1", "prime256v1",
                                     "secp256k1"};

typedef struct {
    cvc_group *group;
    EC_GROUP *curve;
    cvc_buf secrets, values;
} batch;

static void batch_free(batch *b)
{
    cvc_group_free(&b->group);
    EC_GROUP_free(b->curve);
    cvc_buf_free(&b->secrets);
    cvc_buf_free(&b->values);
}

#define BATCH(name, curve) __attribute__((cleanup(batch_free))) batch name = batch_on(curve)

static batch batch_on(const char *name)
{
    const cvc_curve *curve = NULL;
    batch b = {.curve = EC_GROUP_new_by_curve_name(OBJ_sn2nid(name))};
    cr_assert(cvc_curve_parse(name, &curve) == CVC_OK);
    const cvc_sector_key key = {.ec = true,
                                .hash = CVC_SHA256,
                                .domain = curve->domain,
                                .public_value = curve->domain.generator};
    cr_assert(cvc_group_of_key(&key, &b.group) == CVC_OK, "%s", cvc_reason());
    return b;
}

static void add_secret(batch *b, const BIGNUM *secret)
{
    cr_assert(BN_bn2binpad(secret, cvc_buf_extend(&b->secrets, WIDTH), WIDTH) == WIDTH);
}

static void add_with_opposite(batch *b, const BIGNUM *secret)
{
    CVC_OWNED(BIGNUM) opposite = BN_new();
    cr_assert(BN_sub(opposite, EC_GROUP_get0_order(b->curve), secret));
    add_secret(b, secret);
    add_secret(b, opposite);
}

static void add_point(batch *b, const EC_POINT *point)
{
    cr_assert(EC_POINT_point2oct(b->curve, point, POINT_CONVERSION_UNCOMPRESSED,
                                 cvc_buf_extend(&b->values, POINT), POINT, NULL) == POINT);
}

static void add_random(batch *b, size_t secrets, size_t points)
{
    CVC_OWNED(BIGNUM) number = BN_new();
    CVC_OWNED(EC_POINT) point = EC_POINT_new(b->curve);
    for (size_t i = 0; i <= secrets; i++) {
        cr_assert(BN_rand_range(number, EC_GROUP_get0_order(b->curve)));
        if (i < secrets)
            add_secret(b, number);
    }
    cr_assert(EC_POINT_mul(b->curve, point, number, NULL, NULL, NULL));
    for (size_t i = 0; i < points; i++) {
        cr_assert(EC_POINT_dbl(b->curve, point, point, NULL));
        add_point(b, point);
    }
}

static void expected_of(const batch *b, const uint8_t *secret, cvc_buf *identifiers)
{
    CVC_OWNED(BIGNUM) scalar = BN_bin2bn(secret, WIDTH, NULL);
    CVC_OWNED(BIGNUM) x = BN_new();
    CVC_OWNED(EC_POINT) point = EC_POINT_new(b->curve);
    CVC_OWNED(EC_POINT) product = EC_POINT_new(b->curve);
    for (size_t at = 0; at < b->values.len; at += POINT) {
        uint8_t octets[WIDTH];
        cr_assert(EC_POINT_oct2point(b->curve, point, b->values.data + at, POINT, NULL) &&
                  EC_POINT_mul(b->curve, product, NULL, point, scalar, NULL) &&
                  EC_POINT_get_affine_coordinates(b->curve, product, x, NULL, NULL) &&
                  BN_bn2binpad(x, octets, WIDTH) == WIDTH);
        SHA256(octets, WIDTH, cvc_buf_extend(identifiers, SHA256_DIGEST_LENGTH));
    }
}

static cvc_result compute(const batch *b, cvc_batch_path path, cvc_buf identifiers[MAX_SECTORS])
{
    cvc_batch_sector sectors[MAX_SECTORS];
    const size_t count = b->secrets.len / WIDTH;
    cr_assert(count <= MAX_SECTORS);
    for (size_t i = 0; i < count; i++)
        sectors[i] =
            (cvc_batch_sector){{b->secrets.data + i * WIDTH, WIDTH}, CVC_SHA256, &identifiers[i]};
    cvc_group_limit_path(b->group, path);
    cr_assert(cvc_group_path(b->group) == path || cvc_group_path(b->group) == CVC_BATCH_PORTABLE);
    return cvc_group_batch(b->group, sectors, count, cvc_buf_bytes(&b->values));
}

static void compare(const batch *b)
{
    cvc_buf found[CVC_BATCH_OPENSSL][MAX_SECTORS] = {0};
    for (cvc_batch_path path = 0; path < CVC_BATCH_OPENSSL; path++)
        cr_assert(compute(b, path, found[path]) == CVC_OK, "%s", cvc_reason());
    for (size_t i = 0; i < b->secrets.len / WIDTH; i++) {
        CVC_BUF(expected);
        expected_of(b, b->secrets.data + i * WIDTH, &expected);
        for (cvc_batch_path path = 0; path < CVC_BATCH_OPENSSL; path++) {
            cr_assert(cvc_bytes_equal(cvc_buf_bytes(&found[path][i]), cvc_buf_bytes(&expected)),
                      "%s, secret %zu", cvc_batch_path_name(path), i);
            cvc_buf_free(&found[path][i]);
        }
    }
}

/* Around the lanes, the blocks, the scalars of one run and its points. */
Test(batch, partial_batches)
{
    static const size_t sizes[][2] = {{1, 1},   {1, 7},  {2, 8},  {3, 9},   {1, 257}, {1, 345},
                                      {13, 17}, {64, 1}, {65, 2}, {50, 83}, {1, 2049}};
    for (size_t i = 0; i < CVC_COUNT(sizes); i++) {
        BATCH(b, sizes[i][0] * sizes[i][1] > 1000 ? "prime256v1" : curves[i % CVC_COUNT(curves)]);
        add_random(&b, sizes[i][0], sizes[i][1]);
        compare(&b);
    }
}

Test(batch, edge_scalars)
{
    static const int bits[] = {0,  1,  2,  15,  16,  17,  48,  51, 52,
                               63, 64, 65, 128, 192, 240, 254, 255};
    for (size_t c = 0; c < CVC_COUNT(curves); c++) {
        BATCH(b, curves[c]);
        CVC_OWNED(BIGNUM) k = BN_new();
        for (size_t i = 0; i < CVC_COUNT(bits); i++) {
            BN_zero(k);
            cr_assert(BN_set_bit(k, bits[i]));
            add_with_opposite(&b, k);
            cr_assert(bits[i] == 0 ? BN_rshift1(k, EC_GROUP_get0_order(b.curve))
                                   : BN_sub_word(k, 1));
            add_with_opposite(&b, k);
        }

        /* Those above the order count modulo it. */
        cr_assert(BN_add(k, EC_GROUP_get0_order(b.curve), BN_value_one()));
        add_secret(&b, k);
        memset(cvc_buf_extend(&b.secrets, WIDTH), 0xFF, WIDTH);
        add_random(&b, 0, 2);
        compare(&b);
    }
}

/* The last entry that is added is ±2^48 ± 2^32 ± 2^16 ± 1 times the point. It equals the sum so far
 * if the scalar is the order plus twice that, and the scalar's own bits choose that entry. */
Test(batch, additions_that_turn_into_doublings)
{
    size_t doublings = 0;
    for (size_t c = 0; c < CVC_COUNT(curves); c++) {
        BATCH(b, curves[c]);
        for (unsigned signs = 0; signs < 8; signs++) {
            CVC_OWNED(BIGNUM) k = BN_dup(EC_GROUP_get0_order(b.curve));
            bool chosen = true;
            for (unsigned t = 0; t < 4; t++)
                cr_assert((signs >> t & 1 ? BN_add_word : BN_sub_word)(k, (BN_ULONG)2 << 16 * t));
            for (unsigned t = 0; t < 4; t++)
                chosen = chosen && (unsigned)BN_is_bit_set(k, 16 * (int)t + 1) == (signs >> t & 1);
            doublings += chosen;
            add_with_opposite(&b, k);
        }
        add_random(&b, 1, 9);
        compare(&b);
    }
    cr_assert(doublings > 0);
}

Test(batch, repeated_and_opposite_points_and_small_coordinates)
{
    for (size_t c = 0; c < CVC_COUNT(curves); c++) {
        BATCH(b, curves[c]);
        CVC_OWNED(EC_POINT) point = EC_POINT_new(b.curve);
        CVC_OWNED(BIGNUM) x = BN_new();
        for (BN_ULONG step = 0; step < 12; step++) {
            cr_assert(step % 2 == 0
                          ? BN_set_word(x, step / 2)
                          : BN_copy(x, EC_GROUP_get0_field(b.curve)) && BN_sub_word(x, step));
            for (int i = 0;
                 i < 3 && EC_POINT_set_compressed_coordinates(b.curve, point, x, i / 2, NULL); i++)
                add_point(&b, point);
        }
        cr_assert(b.values.len > 0);
        add_with_opposite(&b, BN_value_one());
        add_random(&b, 2, 0);
        compare(&b);
    }
}

static void assert_refused(const batch *b, cvc_result expected)
{
    for (cvc_batch_path path = 0; path <= CVC_BATCH_OPENSSL; path++) {
        cvc_buf found[MAX_SECTORS] = {0};
        cr_assert(compute(b, path, found) == expected, "%s: %s", cvc_batch_path_name(path),
                  cvc_reason());
        for (size_t i = 0; i < MAX_SECTORS; i++) {
            cr_assert(found[i].len == 0);
            cvc_buf_free(&found[i]);
        }
    }
}

Test(batch, bad_input_gives_no_identifier)
{
    BATCH(b, "prime256v1");
    add_random(&b, 2, 11);
    static const size_t places[] = {0, WIDTH, POINT - 1, 10 * (size_t)POINT + 1};
    for (size_t i = 0; i < CVC_COUNT(places); i++) {
        b.values.data[places[i]] ^= 1;
        assert_refused(&b, CVC_E_DOMAIN_PARAMETERS);
        b.values.data[places[i]] ^= 1;
    }

    /* This curve has a point with x = 0, which the prime must not stand for. */
    CVC_OWNED(EC_POINT) point = EC_POINT_new(b.curve);
    CVC_OWNED(BIGNUM) zero = BN_new();
    cr_assert(EC_POINT_set_compressed_coordinates(b.curve, point, zero, 0, NULL));
    add_point(&b, point);
    BN_bn2binpad(EC_GROUP_get0_field(b.curve), b.values.data + b.values.len - POINT + 1, WIDTH);
    assert_refused(&b, CVC_E_DOMAIN_PARAMETERS);
    cvc_buf_truncate(&b.values, b.values.len - 1);
    assert_refused(&b, CVC_E_USAGE);

    cvc_buf_truncate(&b.values, POINT);
    add_random(&b, 70, 0);
    add_secret(&b, EC_GROUP_get0_order(b.curve));
    assert_refused(&b, CVC_E_INVALID);
}

Test(batch, other_groups_stay_on_libcrypto)
{
    static const char *const names[] = {"brainpoolP224r1", "brainpoolP320r1", "dh-2048-256"};
    for (size_t i = 0; i < CVC_COUNT(names); i++) {
        CVC_GROUP(group);
        cr_assert(cvc_group_named(names[i], &group) == CVC_OK);
        cr_assert(cvc_group_path(group) == CVC_BATCH_OPENSSL);
    }
}
