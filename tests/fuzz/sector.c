/* One sector key: a chip, which retags what it is sent, finds the hash that we would certify. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes input = {data, size};
    cvc_sector_key key;
    if (!accepted(cvc_sector_key_parse(input, &key)))
        return 0;
    REQUIRE(cvc_kind_of(input) == CVC_KIND_SECTOR_KEY);
    REQUIRE(key.public_value.len > 0 && inside(key.public_value, key.contents));
    const cvc_lint_options options = strict_lint(NULL);
    const cvc_result linted = cvc_lint_sector_key(&key, &options);
    check_lint(linted);
    if (linted != CVC_OK)
        return 0;

    CVC_BUF(retagged);
    cvc_tlv_put(&retagged, TAG_PUBLIC_KEY, key.contents);
    cvc_digest ours;
    cvc_digest chips;
    REQUIRE(cvc_sector_key_hash(&key, CVC_SHA256, &ours) == CVC_OK);
    REQUIRE(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&retagged), &chips) == CVC_OK);
    REQUIRE(cvc_bytes_equal(cvc_digest_bytes(&ours), cvc_digest_bytes(&chips)));
    return 0;
}
