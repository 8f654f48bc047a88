#include "support/latency.h"

#include <time.h>

const int64_t cvc_latency_bounds[CVC_LATENCY_BOUNDS] = {250,    1000,   2500,    10000,   25000,
                                                        100000, 250000, 1000000, 2500000, 10000000};

int64_t cvc_ticks(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

void cvc_latency_add(cvc_latency *latency, int64_t microseconds)
{
    size_t i = 0;
    while (i < CVC_LATENCY_BOUNDS && microseconds > cvc_latency_bounds[i])
        i++;
    latency->counts[i]++;
    latency->microseconds += microseconds;
}
