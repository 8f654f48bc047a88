#include "keys.h"

#include <openssl/core_names.h>
#include <openssl/rsa.h>

#include "support/openssl.h"

static BIGNUM *number(unsigned long value)
{
    BIGNUM *made = keep(BN_new());
    NEED(BN_set_word(made, value));
    return made;
}

test_key *ec_key(int nid, unsigned long secret, int arc)
{
    static const char *const mds[] = {"SHA1", "SHA224", "SHA256", "SHA384", "SHA512"};
    test_key *key = kept_zeros(sizeof *key);
    *key = (test_key){.oid = text(ID_TA "02%02X", arc),
                      .md = mds[arc - 1],
                      .group = keep(EC_GROUP_new_by_curve_name(nid)),
                      .secret = number(secret)};
    return key;
}

test_key *rsa_key(unsigned bits, int arc)
{
    static const char *const mds[] = {"SHA1", "SHA256", "SHA1", "SHA256", "SHA512", "SHA512"};
    static const int salts[] = {0, 0, 20, 32, 0, 64};
    test_key *key = kept_zeros(sizeof *key);
    *key = (test_key){.oid = text(ID_TA "01%02X", arc),
                      .md = mds[arc - 1],
                      .rsa = keep(EVP_RSA_gen(bits)),
                      .salt = salts[arc - 1]};
    return key;
}

test_key *usual_key(unsigned long secret)
{
    return ec_key(NID_brainpoolP256r1, secret, 3);
}

const char *integer(const BIGNUM *number, int width)
{
    if (width == 0)
        width = BN_is_zero(number) ? 1 : BN_num_bytes(number);
    uint8_t *octets = kept_zeros((size_t)width);
    NEED(BN_bn2binpad(number, octets, width) == width);
    return hex((cvc_bytes){octets, (size_t)width});
}

static const char *multiple(const EC_GROUP *group, const BIGNUM *scalar, BIGNUM *x)
{
    CVC_OWNED(EC_POINT) point = EC_POINT_new(group);
    NEED(EC_POINT_mul(group, point, scalar, NULL, NULL, NULL));
    NEED(EC_POINT_get_affine_coordinates(group, point, x, NULL, NULL));
    return keep(EC_POINT_point2hex(group, point, POINT_CONVERSION_UNCOMPRESSED, NULL));
}

const char *point_of(const test_key *key)
{
    return multiple(key->group, key->secret, NULL);
}

const char *domain_of(const EC_GROUP *group)
{
    BIGNUM *p = number(0);
    BIGNUM *a = number(0);
    BIGNUM *b = number(0);
    NEED(EC_GROUP_get_curve(group, p, a, b, NULL));
    return text("81{%s} 82{%s} 83{%s} 84{%s} 85{%s}", integer(p, 0), integer(a, 0), integer(b, 0),
                multiple(group, BN_value_one(), NULL), integer(EC_GROUP_get0_order(group), 0));
}

const char *bare_key(const test_key *key)
{
    if (key->group)
        return text("7F49{06{%s} 86{%s}}", key->oid, point_of(key));
    CVC_OWNED(BIGNUM) modulus = NULL;
    NEED(EVP_PKEY_get_bn_param(key->rsa, OSSL_PKEY_PARAM_RSA_N, &modulus));
    return text("7F49{06{%s} 81{%s} 82{010001}}", key->oid, integer(modulus, 0));
}

const char *full_key(const test_key *key)
{
    if (!key->group)
        return bare_key(key);
    return text("7F49{06{%s} %s 86{%s} 87{%s}}", key->oid, domain_of(key->group), point_of(key),
                integer(EC_GROUP_get0_cofactor(key->group), 0));
}

EVP_PKEY *pkey_of(const test_key *key)
{
    if (key->rsa)
        return key->rsa;
    const cvc_bytes point = der("%s", point_of(key));
    CVC_OWNED(OSSL_PARAM_BLD) builder = OSSL_PARAM_BLD_new();
    NEED(OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME,
                                         OBJ_nid2sn(EC_GROUP_get_curve_name(key->group)), 0) &&
         OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_PRIV_KEY, key->secret) &&
         OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data, point.len));
    CVC_OWNED(OSSL_PARAM) parameters = OSSL_PARAM_BLD_to_param(builder);
    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_name(NULL, "EC", NULL);
    EVP_PKEY *pkey = NULL;
    NEED(EVP_PKEY_fromdata_init(context) == 1 &&
         EVP_PKEY_fromdata(context, &pkey, EVP_PKEY_KEYPAIR, parameters) == 1);
    return keep(pkey);
}

/* The leftmost bits of the hash, as many as the order has. */
static BIGNUM *ecdsa_digest(const test_key *key, cvc_bytes message)
{
    const cvc_bytes digest = digest_of(key->md, message);
    BIGNUM *z = keep(BN_bin2bn(digest.data, (int)digest.len, NULL));
    const int excess = 8 * (int)digest.len - EC_GROUP_order_bits(key->group);
    NEED(excess <= 0 || BN_rshift(z, z, excess));
    return z;
}

/* s = (z + r d) / k */
static cvc_bytes sign_ecdsa(const test_key *key, cvc_bytes message, unsigned long nonce)
{
    CVC_OWNED(BN_CTX) context = BN_CTX_new();
    const BIGNUM *n = EC_GROUP_get0_order(key->group);
    BIGNUM *k = number(nonce);
    BIGNUM *r = number(0);
    BIGNUM *s = number(0);
    multiple(key->group, k, r);
    NEED(BN_nnmod(r, r, n, context) && BN_mul(s, r, key->secret, context) &&
         BN_add(s, s, ecdsa_digest(key, message)) && BN_mod_inverse(k, k, n, context) &&
         BN_mod_mul(s, s, k, n, context));
    return der("%s %s", integer(r, BN_num_bytes(n)), integer(s, BN_num_bytes(n)));
}

/* d = (s k - z) / r */
cvc_bytes sign_with_s(test_key *key, cvc_bytes message, unsigned long nonce, const char *s)
{
    CVC_OWNED(BN_CTX) context = BN_CTX_new();
    const BIGNUM *n = EC_GROUP_get0_order(key->group);
    BIGNUM *r = number(0);
    BIGNUM *d = key->secret;
    multiple(key->group, number(nonce), r);
    NEED(BN_hex2bn(&d, s) && BN_mul_word(d, nonce) && BN_sub(d, d, ecdsa_digest(key, message)) &&
         BN_mod_inverse(r, r, n, context) && BN_mod_mul(d, d, r, n, context));
    return sign_ecdsa(key, message, nonce);
}

cvc_bytes sign(const test_key *key, cvc_bytes message)
{
    if (key->group)
        return sign_ecdsa(key, message, 77);
    EVP_MD_CTX *context = keep(EVP_MD_CTX_new());
    EVP_PKEY_CTX *options = NULL;
    size_t len = (size_t)EVP_PKEY_get_size(key->rsa);
    uint8_t *signature = kept_zeros(len);
    NEED(EVP_DigestSignInit_ex(context, &options, key->md, NULL, NULL, key->rsa, NULL) == 1);
    NEED(key->salt == 0 || (EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) == 1 &&
                            EVP_PKEY_CTX_set_rsa_pss_saltlen(options, key->salt) == 1));
    NEED(EVP_DigestSign(context, signature, &len, message.data, message.len) == 1);
    return (cvc_bytes){signature, len};
}
