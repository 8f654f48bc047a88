/* One description: writing what was read keeps its texts and gives a form that passes the lint. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    cvc_description read;
    if (!accepted(cvc_description_parse(input, &read)))
        return 0;
    REQUIRE(cvc_kind_of(input) == CVC_KIND_DESCRIPTION);
    REQUIRE(inside(read.terms, input) && inside(read.tls_hashes, input));
    const cvc_lint_options options = strict_lint(NULL);
    check_lint(cvc_lint_description(&read, &options));

    CVC_BUF(written);
    if (!accepted(cvc_description_write(&read, &written)))
        return 0;
    cvc_description back;
    REQUIRE(cvc_description_parse(cvc_buf_bytes(&written), &back) == CVC_OK);
    REQUIRE(back.format == read.format && !back.implicit_tags);
    REQUIRE(cvc_bytes_equal(back.issuer_name, read.issuer_name) &&
            cvc_bytes_equal(back.issuer_url, read.issuer_url) &&
            cvc_bytes_equal(back.subject_name, read.subject_name) &&
            cvc_bytes_equal(back.subject_url, read.subject_url) &&
            cvc_bytes_equal(back.terms, read.terms) &&
            cvc_bytes_equal(back.redirect_url, read.redirect_url));
    if (accepted(cvc_description_check_hash(&back, CVC_SHA256)))
        REQUIRE(cvc_lint_description(&back, NULL) == CVC_OK);
    return 0;
}
