/* x(k·P) by signed combs, in affine coordinates.
 *
 * A scalar is written with 256 digits that are all +1 or −1. That takes an odd one, so an even k is
 * replaced by n − k, which gives the same x. Comb c has its teeth at the bits 64c + 16t, t < 4. Its
 * table holds the eight sums of ±2^(64c + 16t)·P whose top tooth is +1, and serves every scalar. A
 * product then takes 15 doublings and 63 additions.
 *
 * All sums take each such step together, in a round that shares one inversion (Montgomery's trick).
 * An addition then costs six multiplications.
 *
 * Affine addition fails for a·P + e·P if a ≡ ±e modulo n. Here a ± e is a sum of distinct signed
 * powers of two, so it is not 0, and its size is below 2^256 < 2n. That leaves ±n, which is odd. It
 * takes the power 2^0 to be odd, and 2^255 to reach n, and only the very last addition has both.
 * There a + e is k, so the sum is never infinity; but it may be a doubling, and allows for that. */
#ifndef BATCH_COMB_H
#define BATCH_COMB_H

#include <stdbool.h>

#include "field.h"

enum {
    COMBS = 4,
    TEETH = 4,
    SPACING = 16,
    ENTRIES = 1 << (TEETH - 1),
};

typedef struct {
    element x, y;
} point;

typedef struct {
    point teeth[COMBS][TEETH];
    point entries[COMBS][ENTRIES];
} table;

/* A fraction in a round, and the point that it is to change. */
typedef struct {
    element value; /* the numerator, times the denominators before it; in the end the quotient */
    element denominator;
    element other_x; /* of the point that is added */
    point *target;
} fraction;

/* It stands at the start of the work's space, and the arrays follow. */
typedef struct {
    field f;
    element a, b;
    uint64_t digits[BATCH_MAX_SCALARS][COMBS]; /* a set bit is +1 */
    size_t scalars;
    size_t groups; /* of LANES points, in this block */
    table *tables; /* one for each group */
    point *sums;   /* one for each group and scalar */

    fraction *round;
    size_t round_size;
    element denominators; /* their product */
} state;

static void round_add(state *s, point *target, const element *numerator, const element *denominator,
                      const element *other_x)
{
    fraction *next = &s->round[s->round_size++];
    next->target = target;
    next->denominator = *denominator;
    next->other_x = *other_x;
    mul(&s->f, &next->value, numerator, &s->denominators);
    mul(&s->f, &s->denominators, &s->denominators, denominator);
}

/* Calls `finish` for each fraction, with its quotient. */
INLINE void round_end(state *s, void (*finish)(const field *f, const fraction *done))
{
    element inverse;
    if (s->round_size == 0)
        return;
    invert(&s->f, &inverse, &s->denominators);
    while (s->round_size > 0) {
        fraction *last = &s->round[--s->round_size];
        mul(&s->f, &last->value, &last->value, &inverse);
        mul(&s->f, &inverse, &inverse, &last->denominator);
        finish(&s->f, last);
    }
    s->denominators = s->f.one;
}

/* The quotient is the slope of the chord or tangent. */
static void finish_sum(const field *f, const fraction *done)
{
    point *p = done->target;
    element x;
    element run;
    square(f, &x, &done->value);
    sub(f, &x, &x, &p->x);
    sub(f, &x, &x, &done->other_x);
    sub_loose(f, &run, &p->x, &x);
    mul(f, &run, &run, &done->value);
    sub(f, &p->y, &run, &p->y);
    p->x = x;
}

/* Both parts are loose. */
typedef struct {
    element rise, run;
} slope;

INLINE slope chord(const state *s, const point *p, const point *q)
{
    slope line;
    sub_loose(&s->f, &line.rise, &q->y, &p->y);
    sub_loose(&s->f, &line.run, &q->x, &p->x);
    return line;
}

INLINE slope tangent(const state *s, const point *p)
{
    slope line;
    element xx;
    square(&s->f, &xx, &p->x);
    add(&s->f, &line.rise, &xx, &s->a);
    add(&s->f, &xx, &xx, &xx);
    add_loose(&line.rise, &line.rise, &xx);
    add_loose(&line.run, &p->y, &p->y);
    return line;
}

static void begin_double(state *s, point *p)
{
    const slope line = tangent(s, p);
    round_add(s, p, &line.rise, &line.run, &p->x);
}

static void begin_add(state *s, point *p, const point *q, bool may_be_equal)
{
    slope line = chord(s, p, q);
    if (may_be_equal) {
        const slope touching = tangent(s, p);
        const lane equal = ~differ(&s->f, &p->x, &q->x);
        replace(&line.rise, &touching.rise, equal);
        replace(&line.run, &touching.run, equal);
    }
    round_add(s, p, &line.rise, &line.run, &q->x);
}

/* No point has y = 0, so −y stays below 2p. */
INLINE void negate_if(const field *f, point *p, lane mask)
{
    element opposite;
    sub_loose(f, &opposite, &(element){{spread(0)}}, &p->y);
    replace(&p->y, &opposite, mask);
}

/* In Jacobian coordinates with w = a·z⁴, as a round for each of 240 doublings would cost more. */
static void double_jacobian(const field *f, point *p, element *z, element *w)
{
    element xx;
    element yy;
    element l; /* (3x² + w)/2 */
    square(f, &xx, &p->x);
    square(f, &yy, &p->y);
    mul(f, z, z, &p->y);
    add(f, &l, &xx, w);
    halve(f, &l);
    add_loose(&l, &l, &xx);

    element xyy;
    mul(f, &xyy, &p->x, &yy);
    square(f, &yy, &yy);
    square(f, &p->x, &l);
    mul(f, w, w, &yy);
    sub(f, &p->x, &p->x, &xyy);
    sub(f, &p->x, &p->x, &xyy);
    sub_loose(f, &xyy, &xyy, &p->x);
    mul(f, &p->y, &l, &xyy);
    sub(f, &p->y, &p->y, &yy);
}

/* The quotient is 1/z. */
static void finish_affine(const field *f, const fraction *done)
{
    point *p = done->target;
    element power;
    square(f, &power, &done->value);
    mul(f, &p->x, &p->x, &power);
    mul(f, &power, &power, &done->value);
    mul(f, &p->y, &p->y, &power);
}

static void make_teeth(state *s)
{
    for (table *t = s->tables; t < s->tables + s->groups; t++) {
        point p = t->teeth[0][0];
        element z = s->f.one;
        element w = s->a;
        for (size_t i = 1; i < (size_t)COMBS * TEETH; i++) {
            for (int bit = 0; bit < SPACING; bit++)
                double_jacobian(&s->f, &p, &z, &w);
            point *tooth = &t->teeth[i / TEETH][i % TEETH];
            *tooth = p;
            round_add(s, tooth, &s->f.one, &z, &z);
        }
        if (s->round_size > MAX_SUMS - COMBS * TEETH)
            round_end(s, finish_affine);
    }
    round_end(s, finish_affine);
}

/* Bit t of an entry's index is set if its tooth t is +1. Each round doubles their number. */
static void make_entries(state *s)
{
    for (size_t tooth = 0, known = 1; tooth < TEETH - 1; tooth++, known *= 2) {
        for (size_t i = 0; i < s->groups * COMBS; i++) {
            const point *teeth = s->tables[i / COMBS].teeth[i % COMBS];
            point *entries = s->tables[i / COMBS].entries[i % COMBS];
            point opposite = teeth[tooth];
            negate_if(&s->f, &opposite, spread(UINT64_MAX));
            if (tooth == 0)
                entries[0] = teeth[TEETH - 1];
            for (size_t e = 0; e < known; e++) {
                entries[known + e] = entries[e];
                begin_add(s, &entries[known + e], &teeth[tooth], false);
                begin_add(s, &entries[e], &opposite, false);
            }
            if (s->round_size > MAX_SUMS - ENTRIES)
                round_end(s, finish_sum);
        }
        round_end(s, finish_sum);
    }
}

/* Reads every entry, and keeps that of the teeth at bits 0, 16, 32 and 48 of `digits`. */
static void look_up(const field *f, point *out, const point entries[ENTRIES], uint64_t digits)
{
    const uint64_t negative = mask_of(~digits >> (TEETH - 1) * SPACING & 1);
    uint64_t index = 0;
    UNROLL for (int t = 0; t < TEETH - 1; t++) index |= ((digits ^ negative) >> t * SPACING & 1)
                                                        << t;
    point found = {0};
    for (uint64_t e = 0; e < ENTRIES; e++) {
        const lane wanted = spread(mask_of(((e ^ index) - 1) >> 63));
        UNROLL for (int i = 0; i < LIMBS; i++)
        {
            found.x.limb[i] |= entries[e].x.limb[i] & wanted;
            found.y.limb[i] |= entries[e].y.limb[i] & wanted;
        }
    }
    negate_if(f, &found, spread(negative));
    *out = found;
}

static void add_comb(state *s, int column, int comb)
{
    const bool first = column == SPACING - 1 && comb == COMBS - 1;
    point *sum = s->sums;
    for (const table *t = s->tables; t < s->tables + s->groups; t++) {
        for (size_t k = 0; k < s->scalars; k++, sum++) {
            point entry;
            look_up(&s->f, first ? sum : &entry, t->entries[comb], s->digits[k][comb] >> column);
            if (!first)
                begin_add(s, sum, &entry, column == 0 && comb == 0);
        }
    }
    round_end(s, finish_sum);
}

static void multiply(state *s)
{
    for (int column = SPACING - 1; column >= 0; column--) {
        for (int comb = COMBS - 1; comb >= 0; comb--)
            add_comb(s, column, comb);
        if (column == 0)
            return;
        for (size_t i = 0; i < s->groups * s->scalars; i++)
            begin_double(s, &s->sums[i]);
        round_end(s, finish_sum);
    }
}

/* An odd k is the sum of (2b − 1)·2^i over the bits b of (k − 1)/2 + 2^255. */
static void recode(uint64_t digits[COMBS], const batch_number *scalar, const batch_number *order)
{
    const uint64_t even = mask_of(~word_of(scalar->octets, 0) & 1);
    uint64_t borrow = 0;
    for (size_t i = 0; i < COMBS; i++) {
        const uint64_t k = word_of(scalar->octets, i);
        const uint64_t n = word_of(order->octets, i);
        const uint64_t difference = n - k - borrow;
        borrow = ((~n & k) | (~(n ^ k) & difference)) >> 63;
        digits[i] = k ^ ((k ^ difference) & even);
    }
    for (size_t i = 0; i < COMBS; i++)
        digits[i] = digits[i] >> 1 | (i + 1 < COMBS ? digits[i + 1] : 1) << 63;
}

static lane is_off_curve(const state *s, const point *p)
{
    element left;
    element right;
    square(&s->f, &left, &p->y);
    square(&s->f, &right, &p->x);
    add_loose(&right, &right, &s->a);
    mul(&s->f, &right, &right, &p->x);
    add(&s->f, &right, &right, &s->b);
    return differ(&s->f, &left, &right);
}

static uint64_t any_of(lane masks)
{
    uint64_t each[LANES];
    uint64_t any = 0;
    memcpy(each, &masks, sizeof each);
    for (size_t l = 0; l < LANES; l++)
        any |= each[l];
    return any;
}

static void load_montgomery(const field *f, element *out, const uint8_t *octets, size_t count)
{
    load(out, octets, BATCH_POINT_SIZE, count);
    mul(f, out, out, &f->r_squared);
}

static bool load_points(state *s, const uint8_t *points, size_t count)
{
    const uint8_t *prime = s->f.prime->octets;
    for (const uint8_t *p = points; p < points + count * BATCH_POINT_SIZE; p += BATCH_POINT_SIZE) {
        if (p[0] != 0x04 || memcmp(p + 1, prime, BATCH_WIDTH) >= 0 ||
            memcmp(p + 1 + BATCH_WIDTH, prime, BATCH_WIDTH) >= 0)
            return false;
    }
    for (size_t g = 0; g < s->groups; g++) {
        const uint8_t *x = points + g * LANES * BATCH_POINT_SIZE + 1;
        point *p = &s->tables[g].teeth[0][0];
        load_montgomery(&s->f, &p->x, x, count - g * LANES);
        load_montgomery(&s->f, &p->y, x + BATCH_WIDTH, count - g * LANES);
        if (any_of(is_off_curve(s, p)))
            return false;
    }
    return true;
}

/* Points are taken in blocks. A larger one spreads each inversion wider, and a smaller one fits the
 * cache. The including file chooses MAX_GROUPS, and MAX_SUMS, which also bounds a round. */
static size_t groups_in_block(size_t scalar_count, size_t point_count)
{
    const size_t all = (point_count + LANES - 1) / LANES;
    const size_t most = MAX_SUMS / scalar_count < MAX_GROUPS ? MAX_SUMS / scalar_count : MAX_GROUPS;
    const size_t blocks = (all + most - 1) / most;
    return blocks > 0 ? (all + blocks - 1) / blocks : 0;
}

static size_t space(size_t scalar_count, size_t point_count)
{
    const size_t groups = groups_in_block(scalar_count, point_count);
    const size_t fractions = groups * (scalar_count + (size_t)COMBS * ENTRIES);
    return sizeof(state) + groups * (sizeof(table) + scalar_count * sizeof(point)) +
           (fractions < MAX_SUMS ? fractions : MAX_SUMS) * sizeof(fraction);
}

static state *state_init(const batch_work *work, size_t groups)
{
    state *s = work->space;
    *s = (state){.scalars = work->scalar_count, .tables = (table *)(s + 1)};
    s->sums = (point *)(s->tables + groups);
    s->round = (fraction *)(s->sums + groups * s->scalars);
    field_init(&s->f, work->curve);
    s->denominators = s->f.one;
    load_montgomery(&s->f, &s->a, work->curve->a.octets, 1);
    load_montgomery(&s->f, &s->b, work->curve->b.octets, 1);
    for (size_t k = 0; k < s->scalars; k++)
        recode(s->digits[k], &work->scalars[k], &work->curve->order);
    return s;
}

static uint64_t run(const batch_work *work)
{
    const size_t block = groups_in_block(work->scalar_count, work->point_count) * LANES;
    state *s = state_init(work, block / LANES);
    lane faults = spread(0);
    for (size_t first = 0; first < work->point_count; first += block) {
        const size_t count = work->point_count - first < block ? work->point_count - first : block;
        s->groups = (count + LANES - 1) / LANES;
        if (!load_points(s, work->points + first * BATCH_POINT_SIZE, count))
            return 1;
        make_teeth(s);
        make_entries(s);
        multiply(s);
        const point *sum = s->sums;
        for (size_t done = 0; done < count; done += LANES) {
            for (size_t k = 0; k < s->scalars; k++, sum++) {
                faults |= is_off_curve(s, sum);
                store(&s->f, work->products + k * work->point_count + first + done, count - done,
                      &sum->x);
            }
        }
    }
    return any_of(faults);
}

static const batch_kernel kernel = {space, run};

#endif
