#include "http/rate.h"

#include <string.h>

#include <cvc/algorithm.h>

#include "support/buf.h"

bool http_rate_allows(http_rates *rates, cvc_bytes certificate, int64_t per_second,
                      int64_t microseconds)
{
    const int64_t second = 1000000;
    cvc_digest fingerprint;
    if (per_second == 0 || cvc_hash_bytes(CVC_SHA256, certificate, &fingerprint) != CVC_OK)
        return true;
    uint64_t client = 0;
    memcpy(&client, fingerprint.data, sizeof client);
    struct http_rate_slot *slot = &rates->slots[client % CVC_COUNT(rates->slots)];
    if (slot->client != client || slot->paid_until < microseconds)
        *slot = (struct http_rate_slot){client, microseconds};
    if (slot->paid_until + second / per_second > microseconds + HTTP_BURST_SECONDS * second)
        return false;
    slot->paid_until += second / per_second;
    return true;
}
