#include <cvc/request.h>

#include "internal.h"

cvc_result cvc_request_parse(cvc_bytes encoded, cvc_request *request)
{
    *request = (cvc_request){.encoded = encoded};
    if (!cvc_tlv_peek(encoded, TAG_AUTHENTICATION))
        return cvc_signed_parse(encoded, &request->inner);

    cvc_bytes in;
    CVC_TRY(cvc_tlv_only(encoded, TAG_AUTHENTICATION, "authenticated request", &in));
    const cvc_bytes contents = in;
    cvc_tlv inner;
    CVC_TRY(cvc_tlv_expect(&in, TAG_CERTIFICATE, "inner request", &inner));
    CVC_TRY(cvc_signed_parse(inner.encoded, &request->inner));
    CVC_TRY(cvc_tlv_ref(&in, TAG_CAR, "outer CAR", &request->outer_car));
    request->outer_signed = (cvc_bytes){contents.data, contents.len - in.len};
    return cvc_tlv_only(in, TAG_SIGNATURE, "outer signature", &request->outer_signature);
}

bool cvc_request_authenticated(const cvc_request *request)
{
    return request->outer_signature.len > 0;
}

cvc_result cvc_request_verify_inner(const cvc_request *request)
{
    const cvc_body *body = &request->inner.body;
    const cvc_result result = cvc_key_verify(&body->key, body->encoded, request->inner.signature);
    if (result == CVC_E_SIGNATURE)
        return CVC_FAIL(CVC_E_INNER_SIGNATURE, "request %s, checked with its own key: %s (C.2.6)",
                        body->chr.text, cvc_reason());
    if (result != CVC_OK)
        return CVC_FAIL(result, "request %s: %s", body->chr.text, cvc_reason());
    return CVC_OK;
}

cvc_result cvc_request_verify_outer(const cvc_request *request, const cvc_key *signer)
{
    const char *chr = request->inner.body.chr.text;
    if (!cvc_request_authenticated(request))
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE, "request %s has no outer signature", chr);
    const cvc_result result =
        cvc_key_verify(signer, request->outer_signed, request->outer_signature);
    if (result != CVC_OK && result != CVC_E_INTERNAL)
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE, "request %s, checked with the key of %s: %s (C.2.6)",
                        chr, request->outer_car.text, cvc_reason());
    return result;
}

cvc_result cvc_request_write(const cvc_ref *car, const cvc_ref *chr, const cvc_signer *signer,
                             cvc_buf *out)
{
    const size_t start = out->len;
    CVC_TRY(cvc_body_begin(car, &signer->key, true, chr, out));
    cvc_tlv_wrap(out, start, TAG_BODY);
    return cvc_signed_finish(out, start, TAG_CERTIFICATE, signer);
}

cvc_result cvc_request_authenticate(cvc_bytes inner, const cvc_ref *outer_car,
                                    const cvc_signer *signer, cvc_buf *out)
{
    cvc_cert plain;
    CVC_TRY(cvc_signed_parse(inner, &plain));
    const size_t start = out->len;
    cvc_buf_append(out, inner);
    CVC_TRY(cvc_tlv_put_ref(out, TAG_CAR, outer_car));
    return cvc_signed_finish(out, start, TAG_AUTHENTICATION, signer);
}
