/* Arithmetic modulo a prime p < 2^256, on LANES independent elements at once. The including file
 * defines LANES, the types `lane` and `signed_lane` of that many 64-bit integers, and mul() and
 * square().
 *
 * An element is five limbs of 52 bits, in Montgomery form with R = 2^260. Its value is below 2p,
 * unless it is called loose: then it is below 4p, and good only as a factor. Since R > 16p, the
 * product of two loose elements comes to less than 16p²/R + p < 2p, with no final subtraction. */
#ifndef BATCH_FIELD_H
#define BATCH_FIELD_H

#include <string.h>

#include "kernel.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 10")
#define LIMB_MASK ((UINT64_C(1) << LIMB_BITS) - 1)

enum {
    LIMBS = 5,
    LIMB_BITS = 52,
};

typedef struct {
    lane limb[LIMBS];
} element;

typedef struct {
    element p, twice_p, r_squared, one;
    lane factor; /* −1/p mod 2^52 */
    const batch_number *prime;
} field;

/* a·b/R. `out` may be either factor, here and below. */
static void mul(const field *f, element *out, const element *a, const element *b);
static void square(const field *f, element *out, const element *a);

INLINE lane spread(uint64_t value)
{
    return (lane){0} + value;
}

/* Mixed into masks. A compiler that knew a mask to be all ones or all zeros might branch on it. */
static const volatile uint64_t unknown_zero = 0;

INLINE uint64_t mask_of(uint64_t bit)
{
    return (0 - bit) ^ unknown_zero;
}

INLINE lane shift_signed(lane value, int bits)
{
    return (lane)((signed_lane)value >> bits);
}

INLINE lane sign_mask(lane value)
{
    return shift_signed(value, 63) ^ unknown_zero;
}

/* Limbs may be negative or too long before this, as long as their whole is not negative. */
INLINE void carry(element *a)
{
    UNROLL for (int i = 0; i < LIMBS - 1; i++)
    {
        a->limb[i + 1] += shift_signed(a->limb[i], LIMB_BITS);
        a->limb[i] &= LIMB_MASK;
    }
}

INLINE lane is_negative(const element *a)
{
    lane top = a->limb[0];
    UNROLL for (int i = 1; i < LIMBS; i++) top = a->limb[i] + shift_signed(top, LIMB_BITS);
    return sign_mask(top);
}

INLINE void add_masked(element *a, const element *b, lane mask)
{
    UNROLL for (int i = 0; i < LIMBS; i++) a->limb[i] += b->limb[i] & mask;
}

/* Brings a − b, which is from −m to below m, to its place from 0 to below m. */
INLINE void sub_within(element *out, const element *a, const element *b, const element *m)
{
    element difference;
    UNROLL for (int i = 0; i < LIMBS; i++) difference.limb[i] = a->limb[i] - b->limb[i];
    add_masked(&difference, m, is_negative(&difference));
    carry(&difference);
    *out = difference;
}

INLINE void sub(const field *f, element *out, const element *a, const element *b)
{
    sub_within(out, a, b, &f->twice_p);
}

INLINE void sub_loose(const field *f, element *out, const element *a, const element *b)
{
    UNROLL for (int i = 0; i < LIMBS; i++) out->limb[i] =
        a->limb[i] + f->twice_p.limb[i] - b->limb[i];
    carry(out);
}

INLINE void add_loose(element *out, const element *a, const element *b)
{
    UNROLL for (int i = 0; i < LIMBS; i++) out->limb[i] = a->limb[i] + b->limb[i];
    carry(out);
}

INLINE void add(const field *f, element *out, const element *a, const element *b)
{
    add_loose(out, a, b);
    sub(f, out, out, &f->twice_p);
}

/* Below 1.5p. */
INLINE void halve(const field *f, element *a)
{
    add_masked(a, &f->p, sign_mask(a->limb[0] << 63));
    carry(a);
    UNROLL for (int i = 0; i < LIMBS - 1; i++) a->limb[i] =
        a->limb[i] >> 1 | (a->limb[i + 1] & 1) << (LIMB_BITS - 1);
    a->limb[LIMBS - 1] >>= 1;
}

/* Below p, which is the only form in which equal elements have equal limbs. */
INLINE void reduce(const field *f, element *a)
{
    sub_within(a, a, &f->p, &f->p);
}

/* A mask of the lanes in which they differ modulo p. */
INLINE lane differ(const field *f, const element *a, const element *b)
{
    element difference;
    lane bits = spread(0);
    sub(f, &difference, a, b);
    reduce(f, &difference);
    UNROLL for (int i = 0; i < LIMBS; i++) bits |= difference.limb[i];
    return sign_mask(spread(0) - bits);
}

INLINE void replace(element *out, const element *with, lane mask)
{
    UNROLL for (int i = 0; i < LIMBS; i++) out->limb[i] ^= (out->limb[i] ^ with->limb[i]) & mask;
}

/* The 64 bits of a big-endian number from bit 64·index up. */
INLINE uint64_t word_of(const uint8_t *octets, size_t index)
{
    uint64_t word = 0;
    UNROLL for (size_t i = 0; i < 8; i++) word =
        word << 8 | octets[BATCH_WIDTH - 8 * (index + 1) + i];
    return word;
}

/* a^(p − 2), four bits of that public exponent at a time. */
static void invert(const field *f, element *out, const element *a)
{
    element powers[16] = {f->one};
    for (int i = 1; i < 16; i++)
        mul(f, &powers[i], &powers[i - 1], a);
    uint64_t exponent[4];
    for (size_t i = 0, owed = 2; i < 4; i++) {
        const uint64_t word = word_of(f->prime->octets, i);
        exponent[i] = word - owed;
        owed = word < owed;
    }
    *out = f->one;
    for (int digit = 63; digit >= 0; digit--) {
        for (int i = 0; i < 4; i++)
            square(f, out, out);
        mul(f, out, out, &powers[exponent[digit / 16] >> (digit % 16 * 4) & 15]);
    }
}

/* Reads `count` numbers that are `stride` octets apart. The last also fills the lanes after it. */
static void load(element *out, const uint8_t *octets, size_t stride, size_t count)
{
    uint64_t words[4][LANES];
    for (size_t l = 0; l < LANES; l++) {
        for (size_t i = 0; i < 4; i++)
            words[i][l] = word_of(octets + stride * (l < count ? l : count - 1), i);
    }
    lane w[4];
    memcpy(w, words, sizeof w);
    *out = (element){{w[0] & LIMB_MASK, (w[0] >> 52 | w[1] << 12) & LIMB_MASK,
                      (w[1] >> 40 | w[2] << 24) & LIMB_MASK, (w[2] >> 28 | w[3] << 36) & LIMB_MASK,
                      w[3] >> 16}};
}

/* Writes up to `count` lanes, out of Montgomery form. */
static void store(const field *f, batch_number *out, size_t count, const element *in)
{
    element a = {{spread(1)}};
    mul(f, &a, &a, in);
    reduce(f, &a);
    const lane *v = a.limb;
    const lane w[4] = {v[3] >> 36 | v[4] << 16, v[2] >> 24 | v[3] << 28, v[1] >> 12 | v[2] << 40,
                       v[0] | v[1] << 52};
    uint64_t words[4][LANES];
    memcpy(words, w, sizeof w);
    for (size_t l = 0; l < LANES && l < count; l++) {
        for (size_t i = 0; i < 4; i++) {
            UNROLL for (size_t octet = 0; octet < 8; octet++) out[l].octets[8 * i + octet] =
                (uint8_t)(words[i][l] >> (56 - 8 * octet));
        }
    }
}

static void field_init(field *f, const batch_curve *curve)
{
    /* Each of Newton's steps doubles the number of right bits, from three. */
    const uint64_t low = word_of(curve->p.octets, 0);
    uint64_t inverse = low;
    for (int i = 0; i < 5; i++)
        inverse *= 2 - low * inverse;
    *f = (field){
        .one = {{spread(1)}}, .factor = spread((0 - inverse) & LIMB_MASK), .prime = &curve->p};
    load(&f->p, curve->p.octets, 0, 1);
    load(&f->r_squared, curve->r_squared.octets, 0, 1);
    add_loose(&f->twice_p, &f->p, &f->p);
    mul(f, &f->one, &f->one, &f->r_squared);
}

#endif
