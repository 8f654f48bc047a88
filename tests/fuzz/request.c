/* One request: the signatures cover the received bytes, and the lint passes none that is forged. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    cvc_request request;
    if (!accepted(cvc_request_parse(input, &request)))
        return 0;
    const cvc_body *body = &request.inner.body;
    const bool outer = cvc_request_authenticated(&request);
    REQUIRE(outer == (cvc_kind_of(input) == CVC_KIND_AUTHENTICATED_REQUEST));
    REQUIRE(inside(body->encoded, input) && inside(request.outer_signature, input));
    if (outer) {
        cvc_bytes after = cvc_bytes_from(request.outer_signed, request.inner.encoded.len);
        cvc_ref car;
        REQUIRE(request.outer_signed.data == request.inner.encoded.data);
        REQUIRE(cvc_tlv_ref(&after, TAG_CAR, "CAR", &car) == CVC_OK && after.len == 0);
        REQUIRE(cvc_ref_equal(&car, &request.outer_car));
    }
    REQUIRE(!accepted(cvc_request_verify_outer(&request, &body->key)) || outer);

    const cvc_lint_options options = strict_lint(NULL);
    check_lint(cvc_lint_request(&request, &options));
    if (cvc_lint_request(&request, NULL) == CVC_OK)
        REQUIRE(cvc_request_verify_inner(&request) == CVC_OK);
    return 0;
}
