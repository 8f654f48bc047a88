/* Certificates, the first of them a chip's trust point: its date never goes back, its rights never
 * grow, and a refusal changes nothing. */
#include "support/fuzz.h"

static void check_step(void *context, const cvc_cert *cert, cvc_result outcome,
                       const cvc_chip *after)
{
    cvc_chip *before = context;
    REQUIRE(after->trust_point_count <= CVC_CHIP_TRUST_POINTS);
    if (accepted(outcome)) {
        const cvc_chip_key *newest =
            after->has_temporary ? &after->temporary : &after->trust_points[0];
        REQUIRE(cvc_ref_equal(&newest->chr, &cert->body.chr));
        REQUIRE(after->date >= before->date);
        REQUIRE(after->date == before->date || after->date == cert->body.effective);
        REQUIRE(!after->has_temporary || cert->body.expiry >= before->date);
        const cvc_rights gained =
            cvc_rights_minus(&after->trust_points[0].rights, &before->trust_points[0].rights);
        REQUIRE(cvc_rights_empty(&gained));
    } else {
        REQUIRE(after->date == before->date && after->has_temporary == before->has_temporary);
        REQUIRE(cvc_ref_equal(&after->trust_points[0].chr, &before->trust_points[0].chr));
    }
    *before = *after;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CVC_CERTS(certs);
    read_certs((cvc_bytes){data, size}, &certs);
    if (certs.count == 0)
        return 0;
    cvc_chip chip = {.date = certs.items[0].body.effective};
    if (!accepted(cvc_chip_personalise(&chip, &certs.items[0])))
        return 0;
    cvc_chip before = chip;
    accepted(cvc_chip_replay(&chip, &certs, check_step, &before));
    uint8_t file[CVC_EF_CVCA_SIZE];
    REQUIRE(cvc_chip_ef_cvca(&chip, file) == CVC_OK && file[0] == TAG_CAR);
    return 0;
}
