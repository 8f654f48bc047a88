/* One certificate: what is read can be linted, and written again with the same meaning. */
#include "support/fuzz.h"

static void check_rewritten(const cvc_body *body)
{
    const cvc_cert_fields fields = {.car = body->car,
                                    .chr = body->chr,
                                    .key = body->key,
                                    .role = body->chat.role,
                                    .rights = cvc_body_rights(body),
                                    .effective = body->effective,
                                    .expiry = body->expiry};
    CVC_BUF(written);
    if (!accepted(cvc_cert_write_body(&fields, &written)))
        return;
    cvc_body back;
    REQUIRE(cvc_body_parse(cvc_buf_bytes(&written), &back) == CVC_OK);
    REQUIRE(cvc_ref_equal(&back.car, &body->car) && cvc_ref_equal(&back.chr, &body->chr));
    REQUIRE(back.effective == body->effective && back.expiry == body->expiry);
    REQUIRE(back.chat.role == body->chat.role && back.chat.type == body->chat.type);
    const cvc_rights rights = cvc_body_rights(&back);
    REQUIRE(back.chat.bits.len != body->chat.bits.len || same_rights(&rights, &fields.rights));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    cvc_cert cert;
    if (!accepted(cvc_cert_parse(input, &cert)))
        return 0;
    const cvc_body *body = &cert.body;
    REQUIRE(cvc_kind_of(input) == CVC_KIND_CERTIFICATE);
    REQUIRE(inside(body->encoded, input) && inside(cert.signature, input));
    REQUIRE(inside(body->extensions, body->encoded) && inside(body->chat.bits, body->encoded));
    REQUIRE(printable(body->car.text) && printable(body->chr.text));
    REQUIRE(body->expiry >= CVC_DATE_MIN && body->expiry <= CVC_DATE_MAX);
    check_rewritten(body);

    const cvc_lint_options options = strict_lint(NULL);
    check_lint(cvc_lint_cert(&cert, &options));
    REQUIRE(!accepted(cvc_cert_parse((cvc_bytes){data, size - 1}, &cert)));
    return 0;
}
