/* For LD_PRELOAD: libcrypto's WRONG_PRODUCT-th multiplication of a point by a scalar comes out
 * doubled. To the program, that is the same as a wrong product of its own. */
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/ec.h>

int EC_POINT_mul(const EC_GROUP *group, EC_POINT *r, const BIGNUM *n, const EC_POINT *q,
                 const BIGNUM *m, BN_CTX *ctx)
{
    static atomic_long calls;
    __typeof__(EC_POINT_mul) *real = NULL;
    void *symbol = dlsym(RTLD_NEXT, "EC_POINT_mul");
    memcpy(&real, &symbol, sizeof symbol);
    const char *wrong = getenv("WRONG_PRODUCT");
    const int done = real(group, r, n, q, m, ctx);
    if (done && !n && wrong && atomic_fetch_add(&calls, 1) + 1 == strtol(wrong, NULL, 10))
        return EC_POINT_dbl(group, r, r, ctx);
    return done;
}
