/* Many points times many secret scalars, on a curve of prime order whose prime and order both have
 * 256 bits. It is for sector keys alone, and uses nothing but the C library.
 *
 * No branch and no address depends on a scalar. comb.h is the method and field.h the arithmetic;
 * portable.c and ifma.c each compile both, around a multiplication of their own. */
#ifndef BATCH_KERNEL_H
#define BATCH_KERNEL_H

#include <stddef.h>
#include <stdint.h>

enum {
    BATCH_WIDTH = 32,
    BATCH_POINT_SIZE = 1 + 2 * BATCH_WIDTH,
    BATCH_MAX_SCALARS = 64,
    BATCH_ALIGNMENT = 64,
};

typedef struct {
    uint8_t octets[BATCH_WIDTH]; /* big-endian */
} batch_number;

typedef struct {
    batch_number p, a, b, order;
    batch_number r_squared; /* 2^520 mod p */
} batch_curve;

typedef struct {
    const batch_curve *curve;
    const batch_number *scalars; /* from 1 to the order less 1 */
    size_t scalar_count;         /* from 1 to BATCH_MAX_SCALARS */
    const uint8_t *points;       /* uncompressed, one after another */
    size_t point_count;
    batch_number *products; /* takes each x: those of the first scalar, then of the second, ... */
    void *space;            /* aligned, and as large as the kernel says; left with secrets in it */
} batch_work;

typedef struct {
    size_t (*space)(size_t scalar_count, size_t point_count);

    /* 0, unless a point is not on the curve, or by some fault a product is not. */
    uint64_t (*run)(const batch_work *work);
} batch_kernel;

/* NULL where the compiler or the processor cannot run it. */
const batch_kernel *batch_portable(void);
const batch_kernel *batch_ifma(void);

#endif
