/* Certificates, the first of them trusted and the last the target: any path found is sound. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CVC_CERTS(certs);
    read_certs((cvc_bytes){data, size}, &certs);
    if (certs.count == 0)
        return 0;
    const cvc_certs trusted = {certs.items, 1};
    const cvc_cert *target = &certs.items[certs.count - 1];
    CVC_CHAIN(chain);
    if (!accepted(cvc_chain_build(&trusted, &certs, target, target->body.effective, &chain)))
        return 0;
    REQUIRE(chain.count > 0 && chain.count <= certs.count);
    REQUIRE(cvc_bytes_equal(chain.certs[0].encoded, certs.items[0].encoded));
    REQUIRE(cvc_bytes_equal(chain.certs[chain.count - 1].encoded, target->encoded));
    for (size_t i = 0; i < chain.count; i++) {
        const cvc_rights stated = cvc_body_rights(&chain.certs[i].body);
        const cvc_rights beyond = cvc_rights_minus(&chain.rights, &stated);
        REQUIRE(cvc_rights_empty(&beyond));
        if (i == 0)
            continue;
        const cvc_body *issuer = &chain.certs[i - 1].body;
        REQUIRE(cvc_ref_equal(&chain.certs[i].body.car, &issuer->chr));
        REQUIRE(cvc_cert_verify(&chain.certs[i], &issuer->key) == CVC_OK);
    }
    return 0;
}
