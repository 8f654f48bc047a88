/* One public key: writing keeps its identity, and no key takes a signature of zeros. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    cvc_key key;
    CVC_BUF(written);
    if (!accepted(cvc_key_parse(input, &key)) ||
        !accepted(cvc_key_write(&key, cvc_key_has_domain(&key), &written)))
        return 0;
    REQUIRE(inside(key.point, input) && inside(key.modulus, input));
    cvc_key back;
    cvc_digest before;
    cvc_digest after;
    REQUIRE(cvc_key_parse(cvc_buf_bytes(&written), &back) == CVC_OK);
    REQUIRE(back.algorithm == key.algorithm && !cvc_domain_difference(&back.domain, &key.domain));
    REQUIRE(cvc_key_fingerprint(&key, &before) == CVC_OK);
    REQUIRE(cvc_key_fingerprint(&back, &after) == CVC_OK);
    REQUIRE(cvc_bytes_equal(cvc_digest_bytes(&before), cvc_digest_bytes(&after)));

    CVC_BUF(zeros);
    cvc_buf_extend(&zeros, 2 * back.domain.order.len + back.modulus.len);
    REQUIRE(!accepted(cvc_key_verify(&key, input, cvc_buf_bytes(&zeros))));
    return 0;
}
