/* A file: what is decoded is whole objects, each of some kind, and decodes again from hex. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const cvc_bytes file = {data, size};
    REQUIRE(cvc_kind_name(cvc_kind_of(file)));
    CVC_BUF(objects);
    if (!accepted(cvc_input_decode(file, &objects)))
        return 0;
    size_t total = 0;
    for (cvc_bytes rest = cvc_buf_bytes(&objects), object; cvc_input_next(&rest, &object);) {
        REQUIRE(cvc_kind_title(cvc_kind_of(object)));
        total += object.len;
    }
    REQUIRE(total > 0 && total == objects.len);

    CVC_BUF(hex);
    CVC_BUF(again);
    cvc_hex_encode(cvc_buf_bytes(&objects), &hex);
    REQUIRE(cvc_input_decode(cvc_buf_bytes(&hex), &again) == CVC_OK);
    REQUIRE(cvc_bytes_equal(cvc_buf_bytes(&again), cvc_buf_bytes(&objects)));
    return 0;
}
