#include <cvc/key.h>

#include <string.h>

#include <openssl/err.h>
#include <openssl/rsa.h>

#include "internal.h"
#include "support/openssl.h"

enum {
    TAG_MODULUS = 0x81,
    TAG_EXPONENT = 0x82,
    TAG_PRIME = 0x81,
    TAG_A = 0x82,
    TAG_B = 0x83,
    TAG_GENERATOR = 0x84,
    TAG_ORDER = 0x85,
    TAG_POINT = 0x86,
    TAG_COFACTOR = 0x87,
};

/* Some writers take the fewest octets for zero to be none. */
static cvc_result read_coefficient(cvc_bytes *in, uint32_t tag, const char *what, cvc_bytes *value)
{
    static const uint8_t zero = 0;
    cvc_tlv tlv;
    CVC_TRY(cvc_tlv_expect(in, tag, what, &tlv));
    *value = tlv.value.len > 0 ? tlv.value : (cvc_bytes){&zero, 1};
    return CVC_OK;
}

cvc_result cvc_ec_fields_parse(cvc_bytes in, cvc_domain *domain, cvc_bytes *point)
{
    if (in.len > 0 && !cvc_tlv_peek(in, TAG_POINT)) {
        CVC_TRY(cvc_tlv_value(&in, TAG_PRIME, "prime", &domain->p));
        CVC_TRY(read_coefficient(&in, TAG_A, "first coefficient", &domain->a));
        CVC_TRY(read_coefficient(&in, TAG_B, "second coefficient", &domain->b));
        CVC_TRY(cvc_tlv_value(&in, TAG_GENERATOR, "generator", &domain->generator));
        CVC_TRY(cvc_tlv_value(&in, TAG_ORDER, "order", &domain->order));
    }
    CVC_TRY(cvc_tlv_value(&in, TAG_POINT, "public point", point));
    if (cvc_tlv_peek(in, TAG_COFACTOR))
        CVC_TRY(cvc_tlv_value(&in, TAG_COFACTOR, "cofactor", &domain->cofactor));
    return cvc_tlv_end(in, "public key");
}

cvc_result cvc_key_parse(cvc_bytes encoded, cvc_key *key)
{
    *key = (cvc_key){0};
    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(encoded, TAG_PUBLIC_KEY, "public key", &in));
    CVC_TRY(cvc_tlv_oid(&in, "key's algorithm", &key->oid));
    const cvc_oid_string oid = cvc_oid_format(key->oid);
    for (size_t i = 0; cvc_algorithm_at(i); i++) {
        if (strcmp(oid.text, cvc_algorithm_at(i)->oid) == 0)
            key->algorithm = cvc_algorithm_at(i);
    }
    if (!key->algorithm)
        return cvc_tlv_series(in);
    if (cvc_key_is_ec(key))
        return cvc_ec_fields_parse(in, &key->domain, &key->point);
    CVC_TRY(cvc_tlv_value(&in, TAG_MODULUS, "modulus", &key->modulus));
    CVC_TRY(cvc_tlv_value(&in, TAG_EXPONENT, "exponent", &key->exponent));
    return cvc_tlv_end(in, "public key");
}

void cvc_ec_fields_write(const cvc_domain *domain, cvc_bytes point, cvc_buf *out)
{
    if (domain) {
        cvc_tlv_put(out, TAG_PRIME, cvc_bytes_minimal(domain->p));
        cvc_tlv_put(out, TAG_A, cvc_bytes_minimal(domain->a));
        cvc_tlv_put(out, TAG_B, cvc_bytes_minimal(domain->b));
        cvc_tlv_put(out, TAG_GENERATOR, domain->generator);
        cvc_tlv_put(out, TAG_ORDER, cvc_bytes_minimal(domain->order));
    }
    cvc_tlv_put(out, TAG_POINT, point);
    if (domain && domain->cofactor.len > 0)
        cvc_tlv_put(out, TAG_COFACTOR, cvc_bytes_minimal(domain->cofactor));
}

static cvc_result require_algorithm(const cvc_key *key)
{
    if (!key->algorithm)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "%s is not an algorithm of Terminal Authentication (A.6.3, A.6.4)",
                        cvc_oid_format(key->oid).text);
    return CVC_OK;
}

static cvc_result require_domain(const cvc_key *key)
{
    if (cvc_key_is_ec(key) && !cvc_key_has_domain(key))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the key has no domain parameters (D.3.3)");
    return CVC_OK;
}

cvc_result cvc_key_write(const cvc_key *key, bool with_domain, cvc_buf *out)
{
    CVC_TRY(require_algorithm(key));
    if (with_domain)
        CVC_TRY(require_domain(key));
    const size_t start = out->len;
    CVC_TRY(cvc_tlv_put_oid(out, key->algorithm->oid));
    if (cvc_key_is_ec(key)) {
        cvc_ec_fields_write(with_domain ? &key->domain : NULL, key->point, out);
    } else {
        cvc_tlv_put(out, TAG_MODULUS, cvc_bytes_minimal(key->modulus));
        cvc_tlv_put(out, TAG_EXPONENT, cvc_bytes_minimal(key->exponent));
    }
    cvc_tlv_wrap(out, start, TAG_PUBLIC_KEY);
    return cvc_buf_check(out);
}

bool cvc_key_is_ec(const cvc_key *key)
{
    return key->algorithm && key->algorithm->scheme == CVC_ECDSA;
}

bool cvc_key_has_domain(const cvc_key *key)
{
    return key->domain.p.len > 0;
}

cvc_key cvc_key_inherit(const cvc_key *key, const cvc_key *issuer)
{
    cvc_key whole = *key;
    if (cvc_key_is_ec(key) && !cvc_key_has_domain(key))
        whole.domain = issuer->domain;
    return whole;
}

cvc_key cvc_key_guess_domain(const cvc_key *key)
{
    const cvc_curve *curve = cvc_key_has_domain(key) ? NULL : cvc_curve_of_point(key->point);
    return curve ? cvc_key_inherit(key, &(cvc_key){.domain = curve->domain}) : *key;
}

unsigned cvc_key_bits(const cvc_key *key)
{
    return cvc_bytes_bits(cvc_key_is_ec(key) ? key->domain.p : key->modulus);
}

static bool is_odd(cvc_bytes integer)
{
    return integer.len > 0 && integer.data[integer.len - 1] % 2 == 1;
}

cvc_result cvc_key_check(const cvc_key *key)
{
    CVC_TRY(require_algorithm(key));
    CVC_TRY(require_domain(key));
    if (cvc_key_is_ec(key))
        return cvc_domain_check_point(&key->domain, key->point);

    const unsigned bits = cvc_key_bits(key);
    if (bits < 512 || bits > OPENSSL_RSA_MAX_MODULUS_BITS || !is_odd(key->modulus))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "the RSA modulus of %u bits is even, too short or too long (A.6.3.2)",
                        bits);
    const unsigned exponent_bits = cvc_bytes_bits(key->exponent);
    if (exponent_bits < 2 || exponent_bits >= bits || !is_odd(key->exponent))
        return CVC_FAIL(
            CVC_E_DOMAIN_PARAMETERS,
            "the RSA exponent is not an odd number between 3 and the modulus (A.6.3.2)");
    return CVC_OK;
}

static const char *curve_name(const cvc_key *key)
{
    const cvc_curve *curve = cvc_curve_of_domain(&key->domain);
    return curve ? curve->name : "an unnamed curve";
}

cvc_result cvc_key_match(const cvc_key *key, const cvc_key *issuer)
{
    CVC_TRY(require_algorithm(key));
    CVC_TRY(require_algorithm(issuer));
    if (key->algorithm != issuer->algorithm)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the key is for %s, and the issuer uses %s (2.3)",
                        key->algorithm->name, issuer->algorithm->name);
    if (!cvc_key_is_ec(key)) {
        if (cvc_key_bits(key) != cvc_key_bits(issuer))
            return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                            "the key has %u bits, and the issuer's has %u (2.3)", cvc_key_bits(key),
                            cvc_key_bits(issuer));
        return CVC_OK;
    }
    CVC_TRY(require_domain(key));
    const char *difference = cvc_domain_difference(&key->domain, &issuer->domain);
    if (difference)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "the key is on %s, and the issuer uses %s: the %s differs (2.3)",
                        curve_name(key), curve_name(issuer), difference);
    return CVC_OK;
}

cvc_result cvc_key_fingerprint(const cvc_key *key, cvc_digest *fingerprint)
{
    CVC_TRY(require_algorithm(key));
    return cvc_hash_bytes(
        CVC_SHA256, cvc_key_is_ec(key) ? key->point : cvc_bytes_minimal(key->modulus), fingerprint);
}

static void put_signed_integer(cvc_buf *out, cvc_bytes magnitude)
{
    magnitude = cvc_bytes_minimal(magnitude);
    const size_t start = out->len;
    if (magnitude.data[0] >= 0x80)
        cvc_buf_byte(out, 0);
    cvc_buf_append(out, magnitude);
    cvc_tlv_wrap(out, start, TAG_INTEGER);
}

void cvc_ecdsa_to_der(cvc_bytes plain, cvc_buf *out)
{
    const size_t start = out->len;
    put_signed_integer(out, (cvc_bytes){plain.data, plain.len / 2});
    put_signed_integer(out, cvc_bytes_from(plain, plain.len / 2));
    cvc_tlv_wrap(out, start, TAG_SEQUENCE);
}

static cvc_result verify_digest(const cvc_key *key, const cvc_digest *digest, cvc_bytes signature)
{
    CVC_OWNED(EVP_PKEY) pkey = cvc_key_is_ec(key) ? cvc_known_pkey(&key->domain, key->point) : NULL;
    if (!pkey)
        CVC_TRY(cvc_key_to_pkey(key, &pkey));
    const size_t expected = cvc_key_is_ec(key) ? 2 * cvc_bytes_minimal(key->domain.order).len
                                               : cvc_bytes_minimal(key->modulus).len;
    if (signature.len != expected)
        return CVC_FAIL(CVC_E_SIGNATURE, "the signature has %zu octets, and this key's have %zu",
                        signature.len, expected);

    CVC_BUF(der);
    if (cvc_key_is_ec(key)) {
        cvc_ecdsa_to_der(signature, &der);
        CVC_TRY(cvc_buf_check(&der));
        signature = cvc_buf_bytes(&der);
    }

    CVC_OWNED(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, pkey, NULL);
    if (!context || EVP_PKEY_verify_init(context) != 1 ||
        !cvc_pkey_configure(context, key->algorithm))
        return CVC_OPENSSL_FAIL(CVC_E_DOMAIN_PARAMETERS,
                                "the key cannot be used with its algorithm");
    if (EVP_PKEY_verify(context, signature.data, signature.len, digest->data, digest->len) != 1) {
        ERR_clear_error();
        return CVC_FAIL(CVC_E_SIGNATURE, "the signature does not verify");
    }
    return CVC_OK;
}

cvc_result cvc_key_verify(const cvc_key *key, cvc_bytes message, cvc_bytes signature)
{
    cvc_digest digest;
    CVC_TRY(require_algorithm(key));
    CVC_TRY(cvc_hash_bytes(key->algorithm->hash, message, &digest));
    return verify_digest(key, &digest, signature);
}

cvc_result cvc_signer_sign_digest(const cvc_signer *signer, const cvc_digest *digest,
                                  cvc_buf *signature)
{
    CVC_TRY(require_algorithm(&signer->key));
    if (digest->len != cvc_hash_size(signer->key.algorithm->hash))
        return CVC_FAIL(CVC_E_USAGE, "the digest is not one for %s", signer->key.algorithm->name);
    CVC_BUF(made);
    CVC_TRY(signer->sign(signer, cvc_digest_bytes(digest), &made));
    CVC_TRY(cvc_buf_check(&made));
    if (verify_digest(&signer->key, digest, cvc_buf_bytes(&made)) != CVC_OK)
        return CVC_FAIL(CVC_E_TOKEN,
                        "the signer returned a wrong signature, which was discarded: %s",
                        cvc_reason());
    cvc_buf_append(signature, cvc_buf_bytes(&made));
    return cvc_buf_check(signature);
}

cvc_result cvc_signer_sign(const cvc_signer *signer, cvc_bytes message, cvc_buf *signature)
{
    cvc_digest digest;
    CVC_TRY(require_algorithm(&signer->key));
    CVC_TRY(cvc_hash_bytes(signer->key.algorithm->hash, message, &digest));
    return cvc_signer_sign_digest(signer, &digest, signature);
}
