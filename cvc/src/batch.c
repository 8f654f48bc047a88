/* The identifiers of many values for many sectors: by a kernel of batch/ where one fits, checked
 * against libcrypto, and otherwise by libcrypto alone. */
#include "group.h"

#include <openssl/rand.h>

#include "batch/kernel.h"
#include "support/buf.h"
#include "support/text.h"
#include "vault.h"

enum {
    MAX_POINTS = 2048, /* of one run; each run is sampled */
    MONTGOMERY_BITS = 260,
};

static const char *const path_names[] = {"ifma", "portable", "openssl"};

const char *cvc_batch_path_name(cvc_batch_path path)
{
    return path_names[path];
}

cvc_result cvc_batch_path_parse(const char *name, cvc_batch_path *path)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("arithmetic", name, path_names, CVC_COUNT(path_names), &index));
    *path = (cvc_batch_path)index;
    return CVC_OK;
}

void cvc_group_limit_path(cvc_group *group, cvc_batch_path fastest)
{
    group->fastest = fastest;
}

static const batch_kernel *kernel_of(cvc_batch_path path)
{
    return path == CVC_BATCH_IFMA       ? batch_ifma()
           : path == CVC_BATCH_PORTABLE ? batch_portable()
                                        : NULL;
}

cvc_batch_path cvc_group_path(const cvc_group *group)
{
    if (!group->curve || BN_num_bits(group->p) != 8 * BATCH_WIDTH ||
        BN_num_bits(group->order) != 8 * BATCH_WIDTH ||
        !BN_is_one(EC_GROUP_get0_cofactor(group->curve)))
        return CVC_BATCH_OPENSSL;
    cvc_batch_path path = group->fastest;
    while (path < CVC_BATCH_OPENSSL && !kernel_of(path))
        path++;
    return path;
}

static bool put(batch_number *out, const BIGNUM *number)
{
    return BN_bn2binpad(number, out->octets, BATCH_WIDTH) == BATCH_WIDTH;
}

cvc_result cvc_group_batch_curve(cvc_group *group, batch_curve *curve)
{
    CVC_OWNED(BIGNUM) a = cvc_bignum(group->domain.a);
    CVC_OWNED(BIGNUM) b = cvc_bignum(group->domain.b);
    CVC_OWNED(BIGNUM) power = BN_new();
    return a && b && power && BN_set_bit(power, 2 * MONTGOMERY_BITS) &&
                   BN_mod(power, power, group->p, group->context) && put(&curve->p, group->p) &&
                   put(&curve->a, a) && put(&curve->b, b) && put(&curve->order, group->order) &&
                   put(&curve->r_squared, power)
               ? CVC_OK
               : CVC_OUT_OF_MEMORY();
}

static cvc_result disagree(const cvc_group *group)
{
    return CVC_FAIL(CVC_E_INTERNAL,
                    "the %s arithmetic gave a wrong result, which was discarded; the processor or "
                    "the memory may be faulty",
                    cvc_batch_path_name(cvc_group_path(group)));
}

static cvc_result check_one(cvc_group *group, cvc_bytes secret, cvc_bytes values,
                            const batch_number *products, size_t i)
{
    CVC_BUF(known);
    CVC_TRY(cvc_group_agree(
        group, secret, (cvc_bytes){values.data + i * BATCH_POINT_SIZE, BATCH_POINT_SIZE}, &known));
    return CRYPTO_memcmp(known.data, products[i].octets, BATCH_WIDTH) == 0 ? CVC_OK
                                                                           : disagree(group);
}

/* The kernel finds a product that is off the curve. This finds one that is on it, and wrong. */
static cvc_result check_sample(cvc_group *group, cvc_bytes secret, cvc_bytes values,
                               const batch_number *products)
{
    uint32_t random = 0;
    if (RAND_bytes((uint8_t *)&random, sizeof random) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "no random bytes");

    /* The last value may be a caller's known answer, and so does not count as the sample. */
    const size_t count = values.len / BATCH_POINT_SIZE;
    if (count > 1 && random % count == count - 1)
        CVC_TRY(check_one(group, secret, values, products, random / count % (count - 1)));
    return check_one(group, secret, values, products, random % count);
}

static cvc_result run_kernel(cvc_group *group, const cvc_batch_sector *sectors, size_t count,
                             cvc_bytes values)
{
    const batch_kernel *kernel = kernel_of(cvc_group_path(group));
    const size_t points = values.len / BATCH_POINT_SIZE;
    const size_t own = kernel->space(count, points);
    CVC_VAULT(w);
    CVC_BUF(agreements);
    batch_curve curve;
    CVC_TRY(cvc_vault_new(own + count * sizeof(batch_number), &w));
    CVC_TRY(cvc_group_batch_curve(group, &curve));
    batch_number *scalars = (batch_number *)(w.data + own);
    batch_number *products =
        (batch_number *)cvc_buf_extend(&agreements, count * points * BATCH_WIDTH);
    CVC_TRY(cvc_buf_check(&agreements));
    for (size_t i = 0; i < count; i++) {
        CVC_OWNED(BIGNUM) scalar = NULL;
        CVC_TRY(cvc_group_scalar(group, sectors[i].secret, &scalar));
        if (!put(&scalars[i], scalar))
            return CVC_OUT_OF_MEMORY();
    }

    if (kernel->run(&(batch_work){&curve, scalars, count, values.data, points, products, w.data})) {
        CVC_TRY(cvc_group_check(group, values));
        return disagree(group);
    }
    for (size_t i = 0; i < count; i++, products += points) {
        CVC_TRY(check_sample(group, sectors[i].secret, values, products));
        CVC_TRY(cvc_group_identify(group, sectors[i].hash,
                                   (cvc_bytes){products->octets, points * BATCH_WIDTH},
                                   sectors[i].identifiers));
    }
    return CVC_OK;
}

static cvc_result by_kernel(cvc_group *group, const cvc_batch_sector *sectors, size_t count,
                            cvc_bytes values)
{
    const size_t most = (size_t)MAX_POINTS * BATCH_POINT_SIZE;
    for (; values.len > 0; values = cvc_bytes_from(values, most)) {
        for (size_t i = 0; i < count; i += BATCH_MAX_SCALARS)
            CVC_TRY(run_kernel(group, sectors + i,
                               count - i < BATCH_MAX_SCALARS ? count - i : BATCH_MAX_SCALARS,
                               (cvc_bytes){values.data, values.len < most ? values.len : most}));
    }
    return CVC_OK;
}

static cvc_result by_libcrypto(cvc_group *group, const cvc_batch_sector *sectors, size_t count,
                               cvc_bytes values)
{
    for (size_t i = 0; i < count; i++) {
        CVC_BUF(agreements);
        CVC_TRY(cvc_group_agree(group, sectors[i].secret, values, &agreements));
        CVC_TRY(cvc_group_identify(group, sectors[i].hash, cvc_buf_bytes(&agreements),
                                   sectors[i].identifiers));
    }
    return CVC_OK;
}

cvc_result cvc_group_batch(cvc_group *group, const cvc_batch_sector *sectors, size_t count,
                           cvc_bytes values)
{
    CVC_BUF(room);
    size_t *lengths = (void *)cvc_buf_extend(&room, count * sizeof *lengths);
    CVC_TRY(cvc_buf_check(&room));
    for (size_t i = 0; i < count; i++)
        lengths[i] = sectors[i].identifiers->len;
    const bool fits = cvc_group_path(group) != CVC_BATCH_OPENSSL && values.len > 0 &&
                      values.len % BATCH_POINT_SIZE == 0;
    const cvc_result result = (fits ? by_kernel : by_libcrypto)(group, sectors, count, values);
    for (size_t i = 0; result != CVC_OK && i < count; i++)
        cvc_buf_truncate(sectors[i].identifiers, lengths[i]);
    return result;
}
