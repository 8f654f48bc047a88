#include <cvc/cert.h>

#include <stdlib.h>
#include <string.h>

#include "internal.h"

cvc_result cvc_signed_parse(cvc_bytes encoded, cvc_cert *cert)
{
    *cert = (cvc_cert){.encoded = encoded};
    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(encoded, TAG_CERTIFICATE, "CV certificate or request", &in));
    cvc_tlv body;
    CVC_TRY(cvc_tlv_expect(&in, TAG_BODY, "certificate body", &body));
    CVC_TRY(cvc_body_parse(body.encoded, &cert->body));
    return cvc_tlv_only(in, TAG_SIGNATURE, "signature", &cert->signature);
}

cvc_result cvc_cert_parse(cvc_bytes encoded, cvc_cert *cert)
{
    CVC_TRY(cvc_signed_parse(encoded, cert));
    const cvc_body *body = &cert->body;
    const char *missing = !body->has_dates           ? "dates"
                          : body->chat.bits.len == 0 ? "CHAT"
                          : !body->car.text[0]       ? "CAR"
                                                     : NULL;
    if (missing)
        return CVC_FAIL(CVC_E_MALFORMED, "%s has no %s, so it is no certificate (C.1)",
                        body->chr.text, missing);
    return CVC_OK;
}

cvc_result cvc_cert_verify(const cvc_cert *cert, const cvc_key *issuer)
{
    const cvc_result result = cvc_key_verify(issuer, cert->body.encoded, cert->signature);
    if (result != CVC_OK)
        return CVC_FAIL(result, "%s, checked with the key of %s: %s", cert->body.chr.text,
                        cert->body.car.text, cvc_reason());
    return CVC_OK;
}

cvc_result cvc_signed_finish(cvc_buf *out, size_t start, uint32_t tag, const cvc_signer *signer)
{
    CVC_TRY(cvc_buf_check(out));
    CVC_BUF(signature);
    CVC_TRY(cvc_signer_sign(signer, cvc_bytes_from(cvc_buf_bytes(out), start), &signature));
    cvc_tlv_put(out, TAG_SIGNATURE, cvc_buf_bytes(&signature));
    cvc_tlv_wrap(out, start, tag);
    return cvc_buf_check(out);
}

cvc_result cvc_cert_sign(cvc_bytes body, const cvc_signer *signer, cvc_buf *cert)
{
    const size_t start = cert->len;
    cvc_buf_append(cert, body);
    return cvc_signed_finish(cert, start, TAG_CERTIFICATE, signer);
}

static void free_copy(cvc_bytes copy)
{
    const union {
        const uint8_t *borrowed;
        uint8_t *owned;
    } pointer = {copy.data};
    free(pointer.owned);
}

cvc_result cvc_certs_add(cvc_certs *certs, cvc_bytes encoded)
{
    for (size_t i = 0; i < certs->count; i++) {
        if (cvc_bytes_equal(certs->items[i].encoded, encoded))
            return CVC_OK;
    }
    cvc_cert *items = realloc(certs->items, (certs->count + 1) * sizeof *items);
    if (!items)
        return CVC_OUT_OF_MEMORY();
    certs->items = items;

    CVC_BUF(copy);
    cvc_buf_append(&copy, encoded);
    CVC_TRY(cvc_buf_check(&copy));
    CVC_TRY(cvc_cert_parse(cvc_buf_bytes(&copy), &items[certs->count]));
    certs->count++;
    copy = (cvc_buf){0};
    return CVC_OK;
}

void cvc_certs_free(cvc_certs *certs)
{
    for (size_t i = 0; i < certs->count; i++)
        free_copy(certs->items[i].encoded);
    free(certs->items);
    *certs = (cvc_certs){0};
}

static const cvc_cert *find_issuer(const cvc_certs *certs, const cvc_cert *cert)
{
    size_t found = certs->count;
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *other = &certs->items[i].body;
        if (cvc_ref_equal(&other->chr, &cert->body.car) &&
            (found == certs->count || cvc_key_has_domain(&other->key)))
            found = i;
    }
    return found < certs->count ? &certs->items[found] : NULL;
}

cvc_key cvc_certs_resolve_key(const cvc_certs *certs, const cvc_cert *cert)
{
    cvc_key key = cert->body.key;
    const cvc_cert *above = find_issuer(certs, cert);
    for (size_t steps = 0; above && steps < certs->count; steps++) {
        key = cvc_key_inherit(&key, &above->body.key);
        above = find_issuer(certs, above);
    }
    return cvc_key_guess_domain(&key);
}
