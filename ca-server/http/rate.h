/* The limit on each client's rate of requests. */
#ifndef HTTP_RATE_H
#define HTTP_RATE_H

#include <cvc/bytes.h>

/* A client may use up this many seconds' worth at once. */
#define HTTP_BURST_SECONDS 2

/* Start it as zeros. Its size is fixed: clients that share a slot make each other forgotten, which
 * errs on their side. */
typedef struct {
    struct http_rate_slot {
        uint64_t client;
        int64_t paid_until; /* when its requests so far would be over at the allowed rate */
    } slots[4096];
} http_rates;

/* Counts the request unless it is one too many. `per_second` is 0 for no limit. */
bool http_rate_allows(http_rates *rates, cvc_bytes certificate, int64_t per_second,
                      int64_t microseconds);

#endif
