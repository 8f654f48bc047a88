/* A histogram of durations that any thread may add to. It reads a clock, so it is the program's and
 * no part of the shared library. */
#ifndef SUPPORT_LATENCY_H
#define SUPPORT_LATENCY_H

#include <stdatomic.h>
#include <stdint.h>

#define CVC_LATENCY_BOUNDS 10

/* In microseconds, rising, and inclusive. */
extern const int64_t cvc_latency_bounds[CVC_LATENCY_BOUNDS];

typedef struct {
    _Atomic int64_t counts[CVC_LATENCY_BOUNDS + 1]; /* not cumulative; the last has no bound */
    _Atomic int64_t microseconds;
} cvc_latency;

/* Microseconds on a clock that is never set. */
int64_t cvc_ticks(void);

void cvc_latency_add(cvc_latency *latency, int64_t microseconds);

#endif
