/* The kernel in plain C, for any compiler that has 128-bit integers. */
#include "kernel.h"

#ifdef __SIZEOF_INT128__

typedef uint64_t lane;
typedef int64_t signed_lane;
__extension__ typedef unsigned __int128 wide;

enum {
    LANES = 1,
    MAX_GROUPS = 256,
    MAX_SUMS = 2048,
};

#include "comb.h"

/* Column by column. Each sums at most ten products below 2^104, and a carry. */
INLINE void multiply_limbs(const field *f, element *out, const element *a, const element *b,
                           bool same)
{
    uint64_t multiples[LIMBS];
    element product;
    wide sum = 0;
    UNROLL for (int column = 0; column < 2 * LIMBS - 1; column++)
    {
        const int first = column < LIMBS ? 0 : column - LIMBS + 1;
        UNROLL for (int i = first; i <= column && i < LIMBS; i++)
        {
            const int j = column - i;
            if (!same || i <= j)
                sum += (wide)(a->limb[i] << (same && i < j)) * b->limb[j];
        }
        UNROLL for (int i = first; i < column && i < LIMBS; i++) sum +=
            (wide)multiples[i] * f->p.limb[column - i];
        if (column < LIMBS) {
            multiples[column] = (uint64_t)sum * f->factor & LIMB_MASK;
            sum += (wide)multiples[column] * f->p.limb[0];
        } else {
            product.limb[column - LIMBS] = (uint64_t)sum & LIMB_MASK;
        }
        sum >>= LIMB_BITS;
    }
    product.limb[LIMBS - 1] = (uint64_t)sum;
    *out = product;
}

static void mul(const field *f, element *out, const element *a, const element *b)
{
    multiply_limbs(f, out, a, b, false);
}

static void square(const field *f, element *out, const element *a)
{
    multiply_limbs(f, out, a, a, true);
}

const batch_kernel *batch_portable(void)
{
    return &kernel;
}

#else

const batch_kernel *batch_portable(void)
{
    return NULL;
}

#endif
