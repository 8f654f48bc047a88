/* A certificate under an issuer. No signature is checked, so mutations reach every rule. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CVC_CERTS(certs);
    read_certs((cvc_bytes){data, size}, &certs);
    if (certs.count < 2)
        return 0;
    cvc_body issuer = certs.items[certs.count - 2].body;
    issuer.key = cvc_certs_resolve_key(&certs, &certs.items[certs.count - 2]);
    const cvc_body *body = &certs.items[certs.count - 1].body;
    const cvc_lint_options options = strict_lint(&issuer);
    const cvc_result result = cvc_lint_body(body, &options);
    check_lint(result);
    if (result == CVC_OK && !cvc_body_self_issued(body)) {
        REQUIRE(cvc_ref_equal(&body->car, &issuer.chr) && body->chat.role <= issuer.chat.role);
        REQUIRE(body->chat.type == issuer.chat.type);
        REQUIRE(issuer.effective <= body->effective && body->effective <= body->expiry);
    }
    return 0;
}
