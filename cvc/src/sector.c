#include <cvc/sector.h>

#include <stdio.h>

#include "internal.h"
#include "support/openssl.h"

/* id-RI, then 1 for DH or 2 for ECDH, then 1 to 5 for the hashes in their order (A.1.1.4). */
cvc_oid_string cvc_sector_oid(bool ec, cvc_hash hash)
{
    cvc_oid_string oid;
    snprintf(oid.text, sizeof oid.text, "0.4.0.127.0.7.2.2.5.%d.%d", ec ? 2 : 1, (int)hash + 1);
    return oid;
}

static bool identify(cvc_sector_key *key)
{
    for (key->hash = CVC_SHA1; key->hash <= CVC_SHA512; key->hash++) {
        key->ec = cvc_oid_is(key->oid, cvc_sector_oid(true, key->hash).text);
        if (key->ec || cvc_oid_is(key->oid, cvc_sector_oid(false, key->hash).text))
            return true;
    }
    return false;
}

cvc_result cvc_sector_key_parse(cvc_bytes encoded, cvc_sector_key *key)
{
    *key = (cvc_sector_key){.encoded = encoded};

    /* B.4.1 tags the first sector's key A0 and the second's A2. */
    uint32_t tag = TAG_PUBLIC_KEY;
    if (cvc_tlv_peek(encoded, 0xA0) || cvc_tlv_peek(encoded, 0xA2))
        tag = encoded.data[0];
    CVC_TRY(cvc_tlv_only(encoded, tag, "sector public key", &key->contents));
    cvc_bytes in = key->contents;
    CVC_TRY(cvc_tlv_oid(&in, "key's algorithm", &key->oid));
    if (!identify(key))
        return CVC_FAIL(CVC_E_MALFORMED,
                        "%s is not an algorithm of Restricted Identification (A.5)",
                        cvc_oid_format(key->oid).text);
    if (key->ec)
        return cvc_ec_fields_parse(in, &key->domain, &key->public_value);
    CVC_TRY(cvc_tlv_value(&in, 0x81, "prime", &key->domain.p));
    CVC_TRY(cvc_tlv_value(&in, 0x82, "order", &key->domain.order));
    CVC_TRY(cvc_tlv_value(&in, 0x83, "generator", &key->domain.generator));
    return cvc_tlv_only(in, 0x84, "public value", &key->public_value);
}

static cvc_result check_member(const cvc_domain *domain, cvc_bytes value, const char *what)
{
    CVC_OWNED(BN_CTX) context = BN_CTX_new();
    CVC_OWNED(BIGNUM) p = cvc_bignum(domain->p);
    CVC_OWNED(BIGNUM) q = cvc_bignum(domain->order);
    CVC_OWNED(BIGNUM) y = cvc_bignum(value);
    CVC_OWNED(BIGNUM) power = BN_new();
    if (!context || !p || !q || !y || !power)
        return CVC_OUT_OF_MEMORY();
    if (BN_num_bits(y) < 2 || BN_cmp(y, p) >= 0 || !BN_mod_exp(power, y, q, p, context) ||
        !BN_is_one(power))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the %s is outside the subgroup (D.3.2)", what);
    return CVC_OK;
}

cvc_result cvc_sector_key_check(const cvc_sector_key *key)
{
    if (key->domain.p.len == 0)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS, "the sector key has no domain parameters (D.3.3)");
    if (key->ec)
        return cvc_domain_check_point(&key->domain, key->public_value);

    const unsigned bits = cvc_bytes_bits(key->domain.p);
    const unsigned order_bits = cvc_bytes_bits(key->domain.order);
    if (bits < 1024 || bits > 4096 || order_bits < 160 || order_bits >= bits)
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "a group of %u bits with an order of %u bits is out of range (D.3.2)", bits,
                        order_bits);
    CVC_TRY(check_member(&key->domain, key->domain.generator, "generator"));
    return check_member(&key->domain, key->public_value, "public value");
}

cvc_result cvc_sector_key_hash(const cvc_sector_key *key, cvc_hash hash, cvc_digest *digest)
{
    if (cvc_tlv_peek(key->encoded, TAG_PUBLIC_KEY))
        return cvc_hash_bytes(hash, key->encoded, digest);
    CVC_BUF(retagged);
    cvc_tlv_put(&retagged, TAG_PUBLIC_KEY, key->contents);
    CVC_TRY(cvc_buf_check(&retagged));
    return cvc_hash_bytes(hash, cvc_buf_bytes(&retagged), digest);
}

bool cvc_sector_key_has_id(const cvc_sector_key *key, cvc_bytes id, cvc_digest *digest)
{
    for (cvc_hash hash = CVC_SHA1; hash <= CVC_SHA512; hash++) {
        if (cvc_hash_size(hash) == id.len)
            return cvc_sector_key_hash(key, hash, digest) == CVC_OK &&
                   cvc_bytes_equal(id, cvc_digest_bytes(digest));
    }
    return false;
}
