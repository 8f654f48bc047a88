/* Groups and their public values. */
#include "group.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <openssl/core_names.h>
#include <openssl/err.h>

#include "internal.h"

enum {
    EVEN_Y = 0x02,
    UNCOMPRESSED = 0x04,
};

static cvc_result write_key(bool ec, const cvc_domain *domain, cvc_hash hash, cvc_bytes value,
                            cvc_buf *out)
{
    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, cvc_sector_oid(ec, hash).text));
    if (ec) {
        cvc_ec_fields_write(domain, value, out);
    } else {
        const cvc_bytes integers[] = {domain->p, domain->order, domain->generator, value};
        for (uint32_t i = 0; i < CVC_COUNT(integers); i++)
            cvc_tlv_put(out, TAG_CONTEXT + 1 + i, cvc_bytes_minimal(integers[i]));
    }
    cvc_tlv_wrap(out, start, TAG_PUBLIC_KEY);
    return cvc_buf_check(out);
}

cvc_result cvc_group_write_key(const cvc_group *group, cvc_hash hash, cvc_bytes value, cvc_buf *out)
{
    return write_key(cvc_group_is_ec(group), &group->domain, hash, value, out);
}

static cvc_result make(bool ec, const cvc_domain *domain, cvc_group **group)
{
    cvc_group *g = *group = calloc(1, sizeof *g);
    if (!g)
        return CVC_OUT_OF_MEMORY();
    cvc_sector_key own;
    CVC_TRY(write_key(ec, domain, CVC_SHA256, domain->generator, &g->key));
    CVC_TRY(cvc_sector_key_parse(cvc_buf_bytes(&g->key), &own));
    g->domain = own.domain;
    g->width = own.domain.p.len;
    g->context = BN_CTX_new();
    g->secret_context = BN_CTX_secure_new();
    g->p = cvc_bignum(domain->p);
    g->order = cvc_bignum(domain->order);
    g->number = BN_new();
    if (ec) {
        CVC_TRY(cvc_domain_group(domain, &g->curve));
        g->point = EC_POINT_new(g->curve);
    }
    return g->context && g->secret_context && g->p && g->order && g->number && (!ec || g->point)
               ? CVC_OK
               : CVC_OUT_OF_MEMORY();
}

/* Our names and libcrypto's for the groups of RFC 5114. */
static const char *const dh[][2] = {
    {"dh-1024-160", "dh_1024_160"}, {"dh-2048-224", "dh_2048_224"}, {"dh-2048-256", "dh_2048_256"}};

static cvc_result make_dh(const char *name, cvc_group **group)
{
    static const char *const parts[] = {OSSL_PKEY_PARAM_FFC_P, OSSL_PKEY_PARAM_FFC_Q,
                                        OSSL_PKEY_PARAM_FFC_G};
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, "DHX", NULL);
    CVC_OWNED(EVP_PKEY) parameters = NULL;
    if (!context || EVP_PKEY_paramgen_init(context) != 1 ||
        EVP_PKEY_CTX_set_group_name(context, name) != 1 ||
        EVP_PKEY_paramgen(context, &parameters) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "libcrypto lacks this DH group");
    uint8_t octets[CVC_COUNT(parts)][256];
    for (size_t i = 0; i < CVC_COUNT(parts); i++) {
        CVC_OWNED(BIGNUM) number = NULL;
        if (!EVP_PKEY_get_bn_param(parameters, parts[i], &number) ||
            BN_bn2binpad(number, octets[i], sizeof octets[i]) < 0)
            return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "the DH group cannot be read");
    }
    const size_t len = sizeof octets[0];
    return make(false,
                &(cvc_domain){.p = {octets[0], len},
                              .order = {octets[1], len},
                              .generator = {octets[2], len}},
                group);
}

cvc_result cvc_group_named(const char *name, cvc_group **group)
{
    for (size_t i = 0; i < CVC_COUNT(dh); i++) {
        if (strcasecmp(name, dh[i][0]) == 0)
            return make_dh(dh[i][1], group);
    }
    const cvc_curve *curve = NULL;
    if (cvc_curve_parse(name, &curve) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID, "%s, dh-1024-160, dh-2048-224, dh-2048-256", cvc_reason());
    if (!curve->standardized)
        return CVC_FAIL(CVC_E_INVALID, "%s is not among the standardized curves of Table 4",
                        curve->name);
    return make(true, &curve->domain, group);
}

cvc_result cvc_group_of_key(const cvc_sector_key *key, cvc_group **group)
{
    CVC_TRY(cvc_sector_key_check(key));
    CVC_TRY(make(key->ec, &key->domain, group));

    /* A subgroup of composite order has small subgroups of its own. */
    if (!key->ec && BN_check_prime((*group)->order, (*group)->context, NULL) != 1)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the order of the DH group is not prime (D.3.2)");
    return CVC_OK;
}

void cvc_group_free(cvc_group **group)
{
    cvc_group *g = *group;
    if (!g)
        return;
    EC_POINT_free(g->point);
    EC_GROUP_free(g->curve);
    BN_free(g->number);
    BN_free(g->order);
    BN_free(g->p);
    BN_CTX_free(g->secret_context);
    BN_CTX_free(g->context);
    cvc_buf_free(&g->key);
    free(g);
    *group = NULL;
}

bool cvc_group_is_ec(const cvc_group *group)
{
    return group->curve != NULL;
}

bool cvc_group_is_standardized(const cvc_group *group)
{
    const cvc_curve *curve = group->curve ? cvc_curve_of_domain(&group->domain) : NULL;
    for (size_t i = 0; !group->curve && i < CVC_COUNT(dh); i++) {
        CVC_GROUP(named);
        if (make_dh(dh[i][1], &named) == CVC_OK &&
            !cvc_domain_difference(&named->domain, &group->domain))
            return true;
    }
    return curve && curve->standardized;
}

const cvc_domain *cvc_group_domain(const cvc_group *group)
{
    return &group->domain;
}

size_t cvc_group_value_size(const cvc_group *group)
{
    return group->curve ? 1 + 2 * group->width : group->width;
}

size_t cvc_group_agreement_size(const cvc_group *group)
{
    return group->width;
}

static cvc_result load_point(cvc_group *g, cvc_bytes element)
{
    const bool compressed = element.len == 1 + g->width && (element.data[0] & 0xFE) == EVEN_Y;
    if (!compressed && (element.len != cvc_group_value_size(g) || element.data[0] != UNCOMPRESSED))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "a point of this curve has %zu octets and starts with 04, or has %zu and "
                        "starts with 02 or 03; this has %zu",
                        cvc_group_value_size(g), 1 + g->width, element.len);
    bool member =
        EC_POINT_oct2point(g->curve, g->point, element.data, element.len, g->context) == 1;
    if (member && !BN_is_one(EC_GROUP_get0_cofactor(g->curve))) {
        CVC_OWNED(EC_POINT) product = EC_POINT_new(g->curve);
        member = product && EC_POINT_mul(g->curve, product, NULL, g->point, g->order, g->context) &&
                 EC_POINT_is_at_infinity(g->curve, product);
    }
    if (member)
        return CVC_OK;
    ERR_clear_error();
    return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the point is not on the curve");
}

cvc_result cvc_group_load(cvc_group *group, cvc_bytes element)
{
    if (group->curve)
        return load_point(group, element);
    element = cvc_bytes_minimal(element);
    CVC_OWNED(BIGNUM) power = BN_new();
    if (!power || element.len > group->width ||
        !BN_bin2bn(element.data, (int)element.len, group->number) ||
        BN_num_bits(group->number) < 2 || BN_cmp(group->number, group->p) >= 0 ||
        !BN_mod_exp(power, group->number, group->order, group->p, group->context) ||
        !BN_is_one(power))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the value is not in the DH subgroup");
    return CVC_OK;
}

cvc_result cvc_group_check(cvc_group *group, cvc_bytes values)
{
    const size_t size = cvc_group_value_size(group);
    for (; values.len > 0; values = cvc_bytes_from(values, size))
        CVC_TRY(
            cvc_group_load(group, (cvc_bytes){values.data, values.len < size ? values.len : size}));
    return CVC_OK;
}

cvc_result cvc_group_normalise(cvc_group *group, cvc_bytes element, cvc_buf *value)
{
    CVC_TRY(cvc_group_load(group, element));
    if (!group->curve) {
        cvc_buf_bignum(value, group->number, group->width);
        return cvc_buf_check(value);
    }
    BIGNUM *y = group->number;
    const bool known =
        element.data[0] == UNCOMPRESSED
            ? BN_bin2bn(element.data + 1 + group->width, (int)group->width, y) != NULL
            : EC_POINT_get_affine_coordinates(group->curve, group->point, NULL, y, group->context);
    if (!known || (BN_is_odd(y) && !BN_sub(y, group->p, y)))
        return CVC_OUT_OF_MEMORY();
    cvc_buf_byte(value, UNCOMPRESSED);
    cvc_buf_append(value, (cvc_bytes){element.data + 1, group->width});
    cvc_buf_bignum(value, y, group->width);
    return cvc_buf_check(value);
}

cvc_result cvc_group_lift(cvc_group *group, cvc_bytes agreements, cvc_buf *values)
{
    CVC_BUF(element);
    for (; agreements.len >= group->width; agreements = cvc_bytes_from(agreements, group->width)) {
        cvc_buf_truncate(&element, 0);
        if (group->curve)
            cvc_buf_byte(&element, EVEN_Y);
        cvc_buf_append(&element, (cvc_bytes){agreements.data, group->width});
        CVC_TRY(cvc_buf_check(&element));
        CVC_TRY(cvc_group_normalise(group, cvc_buf_bytes(&element), values));
    }
    return CVC_OK;
}

/* A number below the prime. The 16 spare octets make it as good as uniform. */
static cvc_result expand_seed(cvc_group *group, cvc_bytes seed, uint8_t attempt, BIGNUM *number)
{
    CVC_BUF(stream);
    for (uint8_t block = 0; stream.len < group->width + 16; block++) {
        CVC_BUF(input);
        cvc_digest digest;
        cvc_buf_printf(&input, "cvpki sector");
        cvc_buf_byte(&input, attempt);
        cvc_buf_byte(&input, block);
        cvc_buf_append(&input, seed);
        CVC_TRY(cvc_buf_check(&input));
        CVC_TRY(cvc_hash_bytes(CVC_SHA512, cvc_buf_bytes(&input), &digest));
        cvc_buf_append(&stream, cvc_digest_bytes(&digest));
        CVC_TRY(cvc_buf_check(&stream));
    }
    return BN_bin2bn(stream.data, (int)group->width + 16, number) &&
                   BN_mod(number, number, group->p, group->context)
               ? CVC_OK
               : CVC_OUT_OF_MEMORY();
}

cvc_result cvc_group_from_seed(cvc_group *group, cvc_bytes seed, cvc_buf *value)
{
    CVC_OWNED(BIGNUM) number = BN_new();
    CVC_OWNED(BIGNUM) cofactor = BN_new();
    if (!number || !cofactor || !BN_div(cofactor, NULL, group->p, group->order, group->context))
        return CVC_OUT_OF_MEMORY();
    for (unsigned attempt = 0; attempt <= UINT8_MAX; attempt++) {
        CVC_TRY(expand_seed(group, seed, (uint8_t)attempt, number));
        if (!group->curve && !BN_mod_exp(number, number, cofactor, group->p, group->context))
            return CVC_OUT_OF_MEMORY();
        CVC_BUF(candidate);
        cvc_buf_bignum(&candidate, number, group->width);
        CVC_TRY(cvc_buf_check(&candidate));
        const cvc_result lifted = cvc_group_lift(group, cvc_buf_bytes(&candidate), value);
        if (lifted != CVC_E_DOMAIN_PARAMETERS)
            return lifted;
    }
    return CVC_FAIL(CVC_E_INVALID, "this seed leads to no element; choose another");
}
