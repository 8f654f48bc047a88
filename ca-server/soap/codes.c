#include "soap/codes.h"

#include <stddef.h>

#include "support/buf.h"

/* Columns are the lists. Where a cell is empty, the outcome's class decides. */
static const struct {
    cvc_result outcome;
    const char *codes[WS_CODE_LISTS];
} by_outcome[] = {
    {CVC_OK, {"ok_cert_available", "ok_cert_available", "ok_PK_available", "ok_list_available"}},
    {CVC_E_SECTOR_UNKNOWN, {NULL, NULL, "failure_sectorID_unknown", "failure_sectorID_unknown"}},
    {CVC_E_NOT_FOUND, {NULL, "failure_cert_not_available"}},
    {CVC_E_INNER_SIGNATURE, {"failure_inner_signature"}},
    {CVC_E_OUTER_SIGNATURE, {"failure_outer_signature"}},
    {CVC_E_DOMAIN_PARAMETERS, {"failure_domain_parameters"}},
    {CVC_E_CAR_UNKNOWN, {"failure_certification_authority_holder_unknown"}},
    {CVC_E_EXPIRED, {"failure_expired"}},
    {CVC_E_NOT_AUTHORIZED, {"failure_not_authorized"}},
    {CVC_E_HOLDER_UNKNOWN, {"failure_certificate_holder_unknown"}},
    {CVC_E_HOLDER_INACTIVE, {"failure_certificate_holder_inactive"}},
    {CVC_E_CHR_IN_USE, {"failure_certificate_holder_reference_in_use"}},
    {CVC_E_APPROVAL_REQUIRED, {"failure_synchronous_processing_not_possible"}},
    /* Refusals for which the caller is not to blame, and which may pass. */
    {CVC_E_CLOCK, {"failure_internal_error"}},
    {CVC_E_CONFLICT, {"failure_internal_error"}},
    {CVC_E_ISSUER_EXPIRED, {"failure_other_error"}},
};

static const struct {
    const char *input, *policy;
} by_class[WS_CODE_LISTS] = {
    [WS_REQUEST_CERTIFICATE_14] = {"failure_incorrect_request", "failure_request_not_accepted"},
    [WS_GET_CERTIFICATES_14] = {"failure_other_error", "failure_other_error"},
    [WS_GET_SECTOR_KEY_14] = {"failure_other_error", "failure_other_error"},
    [WS_GET_LIST_14] = {"failure_other_error", "failure_other_error"},
};

const char *ws_code(ws_code_list list, cvc_result outcome)
{
    if (outcome == CVC_E_SYNTAX)
        return "failure_syntax";

    for (size_t i = 0; i < CVC_COUNT(by_outcome); i++) {
        if (by_outcome[i].outcome == outcome && by_outcome[i].codes[list])
            return by_outcome[i].codes[list];
    }
    const cvc_class kind = cvc_result_class(outcome);
    return kind == CVC_CLASS_INPUT    ? by_class[list].input
           : kind == CVC_CLASS_POLICY ? by_class[list].policy
                                      : "failure_internal_error";
}
