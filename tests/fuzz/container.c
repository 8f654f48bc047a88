/* One container of an eID server: what is read does not depend on the form of its lengths. */
#include "support/fuzz.h"

#include <cvc/container.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CVC_CONTAINER(c);
    CVC_CONTAINER(again);
    if (!accepted(cvc_container_read((cvc_bytes){data, size}, &c)))
        return 0;
    const cvc_bytes definite = cvc_buf_bytes(&c.definite);
    const cvc_bytes views[] = {c.type,       c.content_type, c.certificates,  c.issuer,   c.serial,
                               c.attributes, c.signed_type,  c.signed_digest, c.signature};
    for (size_t i = 0; i < CVC_COUNT(views); i++)
        REQUIRE(inside(views[i], definite));
    REQUIRE(accepted(cvc_container_read(definite, &again)));
    REQUIRE(cvc_bytes_equal(cvc_buf_bytes(&again.definite), definite));
    REQUIRE(cvc_bytes_equal(cvc_buf_bytes(&again.content), cvc_buf_bytes(&c.content)));

    int kinds = 0;
    for (cvc_container_kind kind = 0; kind <= CVC_CONTAINER_REQUEST_SIGNER; kind++)
        kinds += accepted(cvc_container_check_kind(&c, kind));
    REQUIRE(kinds <= 1);

    /* No seed is signed, and no mutation of one can be. */
    REQUIRE(!accepted(cvc_container_verify(&c, c.certificates)));
    return 0;
}
