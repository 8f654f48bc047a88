#include <cvc/algorithm.h>

#include <stdatomic.h>
#include <strings.h>

#include <openssl/err.h>
#include <openssl/objects.h>

#include "internal.h"
#include "support/openssl.h"
#include "support/text.h"

/* The parameters come from libcrypto. Curves outside Table 4 are here to be named when met. */
static const struct {
    const char *name;
    int nid;
    bool standardized;
} rows[] = {
    {"secp192r1", NID_X9_62_prime192v1, true},
    {"secp224r1", NID_secp224r1, true},
    {"secp256r1", NID_X9_62_prime256v1, true},
    {"secp384r1", NID_secp384r1, true},
    {"secp521r1", NID_secp521r1, true},
    {"brainpoolP192r1", NID_brainpoolP192r1, true},
    {"brainpoolP224r1", NID_brainpoolP224r1, true},
    {"brainpoolP256r1", NID_brainpoolP256r1, true},
    {"brainpoolP320r1", NID_brainpoolP320r1, true},
    {"brainpoolP384r1", NID_brainpoolP384r1, true},
    {"brainpoolP512r1", NID_brainpoolP512r1, true},
    {"secp160r1", NID_secp160r1, false},
    {"secp192k1", NID_secp192k1, false},
    {"secp224k1", NID_secp224k1, false},
    {"secp256k1", NID_secp256k1, false},
    {"brainpoolP160r1", NID_brainpoolP160r1, false},
    {"brainpoolP160t1", NID_brainpoolP160t1, false},
    {"brainpoolP192t1", NID_brainpoolP192t1, false},
    {"brainpoolP224t1", NID_brainpoolP224t1, false},
    {"brainpoolP256t1", NID_brainpoolP256t1, false},
    {"brainpoolP320t1", NID_brainpoolP320t1, false},
    {"brainpoolP384t1", NID_brainpoolP384t1, false},
    {"brainpoolP512t1", NID_brainpoolP512t1, false},
};

enum {
    FIELD_MAX = 66,
    UNCOMPRESSED = 0x04,
};

/* Filled once. A curve that this libcrypto lacks is left out. */
static struct known {
    cvc_curve curve;
    int nid;
    uint8_t integers[5][FIELD_MAX];
    uint8_t generator[1 + 2 * FIELD_MAX];

    /* Made when first needed, and kept: a copy takes far less time than making one. */
    EC_GROUP *_Atomic group;
    EVP_PKEY *_Atomic parameters;
} known[CVC_COUNT(rows)];
static size_t known_count;

static cvc_bytes keep(const BIGNUM *number, uint8_t room[FIELD_MAX])
{
    BN_bn2binpad(number, room, FIELD_MAX);
    return cvc_bytes_minimal((cvc_bytes){room, FIELD_MAX});
}

static bool load_row(size_t row, struct known *k)
{
    CVC_OWNED(EC_GROUP) group = EC_GROUP_new_by_curve_name(rows[row].nid);
    CVC_OWNED(BIGNUM) p = BN_new();
    CVC_OWNED(BIGNUM) a = BN_new();
    CVC_OWNED(BIGNUM) b = BN_new();
    if (!group || !p || !a || !b || !EC_GROUP_get_curve(group, p, a, b, NULL))
        return false;
    const size_t generator_len =
        EC_POINT_point2oct(group, EC_GROUP_get0_generator(group), POINT_CONVERSION_UNCOMPRESSED,
                           k->generator, sizeof k->generator, NULL);
    const ASN1_OBJECT *oid = OBJ_nid2obj(rows[row].nid);
    k->nid = rows[row].nid;
    k->curve = (cvc_curve){
        .name = rows[row].name,
        .standardized = rows[row].standardized,
        .bits = (unsigned)BN_num_bits(p),
        .oid = {OBJ_get0_data(oid), OBJ_length(oid)},
        .domain = {.p = keep(p, k->integers[0]),
                   .a = keep(a, k->integers[1]),
                   .b = keep(b, k->integers[2]),
                   .generator = {k->generator, generator_len},
                   .order = keep(EC_GROUP_get0_order(group), k->integers[3]),
                   .cofactor = keep(EC_GROUP_get0_cofactor(group), k->integers[4])},
    };
    return generator_len > 0;
}

static void load(void)
{
    for (size_t row = 0; row < CVC_COUNT(rows); row++)
        known_count += load_row(row, &known[known_count]);
}

static size_t curve_count(void)
{
    static CRYPTO_ONCE once = CRYPTO_ONCE_STATIC_INIT;
    return CRYPTO_THREAD_run_once(&once, load) ? known_count : 0;
}

const cvc_curve *cvc_curve_at(size_t index)
{
    return index < curve_count() ? &known[index].curve : NULL;
}

static bool is_named(const char *name, const char *candidate)
{
    return candidate && strcasecmp(name, candidate) == 0;
}

cvc_result cvc_curve_parse(const char *name, const cvc_curve **curve)
{
    CVC_BUF(names);
    for (size_t i = 0; i < curve_count(); i++) {
        *curve = &known[i].curve;
        if (is_named(name, (*curve)->name) || is_named(name, OBJ_nid2sn(known[i].nid)) ||
            is_named(name, EC_curve_nid2nist(known[i].nid)))
            return CVC_OK;
        if ((*curve)->standardized)
            cvc_buf_list(&names, (*curve)->name);
    }
    return CVC_FAIL(CVC_E_INVALID, "unknown curve \"%s\"; use one of %s", name,
                    cvc_buf_text(&names));
}

static bool same_integer(cvc_bytes a, cvc_bytes b)
{
    return cvc_bytes_equal(cvc_bytes_minimal(a), cvc_bytes_minimal(b));
}

const char *cvc_domain_difference(const cvc_domain *a, const cvc_domain *b)
{
    if (!same_integer(a->p, b->p))
        return "prime";
    if (!same_integer(a->a, b->a))
        return "first coefficient";
    if (!same_integer(a->b, b->b))
        return "second coefficient";
    if (!cvc_bytes_equal(a->generator, b->generator))
        return "generator";
    if (!same_integer(a->order, b->order))
        return "order";
    if (a->cofactor.len > 0 && b->cofactor.len > 0 && !same_integer(a->cofactor, b->cofactor))
        return "cofactor";
    return NULL;
}

static struct known *find_domain(const cvc_domain *domain)
{
    for (size_t i = 0; i < curve_count(); i++) {
        if (!cvc_domain_difference(domain, &known[i].curve.domain))
            return &known[i];
    }
    return NULL;
}

const cvc_curve *cvc_curve_of_domain(const cvc_domain *domain)
{
    const struct known *found = find_domain(domain);
    return found ? &found->curve : NULL;
}

static bool has_point_form(const cvc_domain *domain, cvc_bytes point)
{
    return point.len == 1 + 2 * cvc_bytes_minimal(domain->p).len && point.data[0] == UNCOMPRESSED;
}

/* NULL unless the point is on the curve. */
static EC_POINT *load_point(const EC_GROUP *group, cvc_bytes octets)
{
    EC_POINT *point = group ? EC_POINT_new(group) : NULL;
    if (point && EC_POINT_oct2point(group, point, octets.data, octets.len, NULL) == 1)
        return point;
    EC_POINT_free(point);
    ERR_clear_error();
    return NULL;
}

const cvc_curve *cvc_curve_of_point(cvc_bytes point)
{
    const cvc_curve *found = NULL;
    for (size_t i = 0; i < curve_count(); i++) {
        if (!has_point_form(&known[i].curve.domain, point))
            continue;
        CVC_OWNED(EC_GROUP) group = EC_GROUP_new_by_curve_name(known[i].nid);
        CVC_OWNED(EC_POINT) loaded = load_point(group, point);
        if (loaded && found)
            return NULL;
        if (loaded)
            found = &known[i].curve;
    }
    return found;
}

static cvc_result unsound(const char *fault)
{
    ERR_clear_error();
    return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                    "the domain parameters are not those of a curve: %s (D.3.3)", fault);
}

static cvc_result explicit_group(const cvc_domain *domain, EC_GROUP **group)
{
    /* The bounds also keep the primality tests quick. */
    const unsigned bits = cvc_bytes_bits(domain->p);
    if (bits < 112 || bits > OPENSSL_ECC_MAX_FIELD_BITS || cvc_bytes_bits(domain->order) > bits + 1)
        return unsound("the size of the prime or the order is out of range");

    CVC_OWNED(BIGNUM) p = cvc_bignum(domain->p);
    CVC_OWNED(BIGNUM) a = cvc_bignum(domain->a);
    CVC_OWNED(BIGNUM) b = cvc_bignum(domain->b);
    CVC_OWNED(BIGNUM) order = cvc_bignum(domain->order);
    CVC_OWNED(BIGNUM) cofactor = cvc_bignum(domain->cofactor);
    if (!p || !a || !b || !order || !cofactor)
        return CVC_OUT_OF_MEMORY();
    if (BN_check_prime(p, NULL, NULL) != 1 || BN_check_prime(order, NULL, NULL) != 1)
        return unsound("the modulus or the order is not prime");
    if (BN_cmp(a, p) >= 0 || BN_cmp(b, p) >= 0)
        return unsound("a coefficient exceeds the prime");

    *group = EC_GROUP_new_curve_GFp(p, a, b, NULL);
    CVC_OWNED(EC_POINT) generator = load_point(*group, domain->generator);
    if (!generator || !has_point_form(domain, domain->generator))
        return unsound("the generator is not an uncompressed point of the curve");

    /* Given no cofactor, libcrypto works it out, or leaves zero if the order is too small to tell.
     */
    if (!EC_GROUP_set_generator(*group, generator, order, NULL) ||
        BN_is_zero(EC_GROUP_get0_cofactor(*group)) || EC_GROUP_check(*group, NULL) != 1)
        return unsound("the curve is singular or the generator has another order");
    if (domain->cofactor.len > 0 && BN_cmp(cofactor, EC_GROUP_get0_cofactor(*group)) != 0)
        return unsound("the cofactor is wrong");
    return CVC_OK;
}

cvc_result cvc_domain_group(const cvc_domain *domain, EC_GROUP **group)
{
    struct known *found = find_domain(domain);
    if (!found)
        return explicit_group(domain, group);
    if (!atomic_load(&found->group)) {
        EC_GROUP *made = EC_GROUP_new_by_curve_name(found->nid);
        if (!atomic_compare_exchange_strong(&found->group, &(EC_GROUP *){NULL}, made))
            EC_GROUP_free(made);
    }
    *group = EC_GROUP_dup(atomic_load(&found->group));
    return *group ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static EVP_PKEY *parameters_of(int nid)
{
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL);
    EVP_PKEY *parameters = NULL;
    if (context && EVP_PKEY_paramgen_init(context) == 1 &&
        EVP_PKEY_CTX_set_ec_paramgen_curve_nid(context, nid) == 1)
        EVP_PKEY_paramgen(context, &parameters);
    return parameters;
}

EVP_PKEY *cvc_known_pkey(const cvc_domain *domain, cvc_bytes point)
{
    struct known *found = find_domain(domain);
    if (!found || cvc_bytes_bits(found->curve.domain.cofactor) != 1 ||
        !has_point_form(domain, point))
        return NULL;
    if (!atomic_load(&found->parameters)) {
        EVP_PKEY *made = parameters_of(found->nid);
        if (!atomic_compare_exchange_strong(&found->parameters, &(EVP_PKEY *){NULL}, made))
            EVP_PKEY_free(made);
    }
    EVP_PKEY *parameters = atomic_load(&found->parameters);
    EVP_PKEY *pkey = parameters ? EVP_PKEY_dup(parameters) : NULL;
    if (pkey && EVP_PKEY_set1_encoded_public_key(pkey, point.data, point.len) == 1)
        return pkey;
    EVP_PKEY_free(pkey);
    ERR_clear_error();
    return NULL;
}

cvc_result cvc_domain_check_point(const cvc_domain *domain, cvc_bytes point)
{
    CVC_OWNED(EC_GROUP) group = NULL;
    CVC_TRY(cvc_domain_group(domain, &group));
    if (!has_point_form(domain, point))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the public point is not uncompressed with two "
                                                 "coordinates as long as the prime (D.2.1.2)");
    CVC_OWNED(EC_POINT) loaded = load_point(group, point);
    if (!loaded)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the public point is not on the curve (D.3.3)");
    if (BN_is_one(EC_GROUP_get0_cofactor(group)))
        return CVC_OK;
    CVC_OWNED(EC_POINT) product = EC_POINT_new(group);
    if (!product || !EC_POINT_mul(group, product, NULL, loaded, EC_GROUP_get0_order(group), NULL))
        return CVC_OUT_OF_MEMORY();
    if (!EC_POINT_is_at_infinity(group, product))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "the public point is outside the generator's subgroup (D.3.3)");
    return CVC_OK;
}
