/* Key agreement on the host, through libcrypto's constant-time routines. The private key lives in
 * libcrypto's secure heap, if the program has set one up. */
#include "group.h"

#include "support/buf.h"

cvc_result cvc_group_random_secret(const cvc_group *group, uint8_t *secret)
{
    CVC_OWNED(BIGNUM) scalar = BN_secure_new();
    while (scalar && BN_priv_rand_range(scalar, group->order)) {
        if (!BN_is_zero(scalar) && BN_bn2binpad(scalar, secret, (int)group->domain.order.len) > 0)
            return CVC_OK;
    }
    return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "no random key");
}

cvc_result cvc_group_scalar(cvc_group *group, cvc_bytes secret, BIGNUM **scalar)
{
    *scalar = BN_secure_new();
    if (!*scalar || !BN_bin2bn(secret.data, (int)secret.len, *scalar))
        return CVC_OUT_OF_MEMORY();
    BN_set_flags(*scalar, BN_FLG_CONSTTIME);
    if (!BN_nnmod(*scalar, *scalar, group->order, group->secret_context) || BN_is_zero(*scalar))
        return CVC_FAIL(CVC_E_INVALID, "the private key is a multiple of the group's order");
    return CVC_OK;
}

static bool agree_loaded(cvc_group *g, const BIGNUM *secret, EC_POINT *product, BIGNUM *agreement)
{
    if (!g->curve)
        return BN_mod_exp_mont_consttime(agreement, g->number, secret, g->p, g->secret_context,
                                         NULL);
    return EC_POINT_mul(g->curve, product, NULL, g->point, secret, g->secret_context) &&
           EC_POINT_get_affine_coordinates(g->curve, product, agreement, NULL, g->secret_context);
}

cvc_result cvc_group_agree(cvc_group *group, cvc_bytes secret, cvc_bytes values,
                           cvc_buf *agreements)
{
    CVC_OWNED(BIGNUM) scalar = NULL;
    CVC_OWNED(BIGNUM) agreement = BN_new();
    CVC_OWNED(EC_POINT) product = group->curve ? EC_POINT_new(group->curve) : NULL;
    if (!agreement || (group->curve && !product))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_group_scalar(group, secret, &scalar));

    const size_t size = cvc_group_value_size(group);
    if (values.len % size != 0)
        return CVC_FAIL(CVC_E_USAGE, "values have %zu octets each, and %zu were given", size,
                        values.len);
    for (; values.len > 0; values = cvc_bytes_from(values, size)) {
        CVC_TRY(cvc_group_load(group, (cvc_bytes){values.data, size}));
        if (!agree_loaded(group, scalar, product, agreement))
            return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "key agreement failed");
        cvc_buf_bignum(agreements, agreement, group->width);
    }
    return cvc_buf_check(agreements);
}

/* Looking the hash up for each identifier would take longer than hashing. */
cvc_result cvc_group_identify(const cvc_group *group, cvc_hash hash, cvc_bytes agreements,
                              cvc_buf *identifiers)
{
    const size_t count = agreements.len / group->width;
    const size_t size = cvc_hash_size(hash);
    uint8_t *out = cvc_buf_extend(identifiers, count * size);
    CVC_TRY(cvc_buf_check(identifiers));
    CVC_OWNED(EVP_MD_CTX) hashing = EVP_MD_CTX_new();
    bool done = hashing && EVP_DigestInit_ex2(hashing, cvc_hash_md(hash), NULL);
    for (size_t i = 0; done && i < count; i++)
        done = EVP_DigestUpdate(hashing, agreements.data + i * group->width, group->width) &&
               EVP_DigestFinal_ex(hashing, out + i * size, NULL) &&
               EVP_DigestInit_ex2(hashing, NULL, NULL);
    return done ? CVC_OK : CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "hashing failed");
}
