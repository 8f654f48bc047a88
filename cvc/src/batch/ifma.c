/* The kernel for AVX-512 IFMA, with a point in each of eight lanes. */
#include "kernel.h"

#ifdef __x86_64__

#include <immintrin.h>
#include <stdbool.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512ifma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx512f,avx512ifma")
#endif

typedef uint64_t lane __attribute__((vector_size(64)));
typedef int64_t signed_lane __attribute__((vector_size(64)));

enum {
    LANES = 8,
    MAX_GROUPS = 43,
    MAX_SUMS = 512,
};

#include "comb.h"

/* Adds the low and the high 52 bits of a·b to two neighbouring columns. */
INLINE void add_product(lane *columns, lane a, lane b)
{
    columns[0] = (lane)_mm512_madd52lo_epu64((__m512i)columns[0], (__m512i)a, (__m512i)b);
    columns[1] = (lane)_mm512_madd52hi_epu64((__m512i)columns[1], (__m512i)a, (__m512i)b);
}

/* A column sums at most twenty halves and a carry, so it stays below 2^57. */
INLINE void divide_by_r(const field *f, element *out, lane columns[2 * LIMBS])
{
    UNROLL for (int i = 0; i < LIMBS; i++)
    {
        const lane multiple = (lane)_mm512_madd52lo_epu64(_mm512_setzero_si512(),
                                                          (__m512i)columns[i], (__m512i)f->factor);
        UNROLL for (int j = 0; j < LIMBS; j++) add_product(columns + i + j, multiple, f->p.limb[j]);
        columns[i + 1] += columns[i] >> LIMB_BITS;
    }
    UNROLL for (int i = 0; i < LIMBS; i++) out->limb[i] = columns[LIMBS + i];
    carry(out);
}

static void mul(const field *f, element *out, const element *a, const element *b)
{
    lane columns[2 * LIMBS] = {0};
    UNROLL for (int i = 0; i < LIMBS; i++)
    {
        UNROLL for (int j = 0; j < LIMBS; j++) add_product(columns + i + j, a->limb[i], b->limb[j]);
    }
    divide_by_r(f, out, columns);
}

static void square(const field *f, element *out, const element *a)
{
    lane columns[2 * LIMBS] = {0};
    UNROLL for (int i = 0; i < LIMBS; i++)
    {
        UNROLL for (int j = i + 1; j < LIMBS; j++)
            add_product(columns + i + j, a->limb[i], a->limb[j]);
    }
    UNROLL for (int i = 0; i < 2 * LIMBS; i++) columns[i] += columns[i];
    UNROLL for (int i = 0; i < LIMBS; i++) add_product(columns + i + i, a->limb[i], a->limb[i]);
    divide_by_r(f, out, columns);
}

#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

/* This asks too whether the operating system saves those registers. */
const batch_kernel *batch_ifma(void)
{
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512ifma") ? &kernel
                                                                                     : NULL;
}

#else

const batch_kernel *batch_ifma(void)
{
    return NULL;
}

#endif
