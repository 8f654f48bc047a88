#include "soap/codes.h"

#include <string.h>

#include "support/text.h"

#define CODES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define SIGNATURES "failure_inner_signature", "failure_outer_signature"
#define REFUSALS \
    SIGNATURES, "failure_expired", "failure_domain_parameters", "failure_request_not_accepted"
#define ABROAD \
    "failure_foreignCAR_unknown", "failure_not_forwarded", "failure_request_not_accepted_foreign"
#define CONTAINER SIGNATURES, SYNTAX, OTHER, "failure_expired", "failure_eContentType"
#define NOT_AT_ONCE "failure_synchronous_processing_not_possible"
#define SYNTAX "failure_syntax"
#define OTHER "failure_other_error"
#define INTERNAL "failure_internal_error"

/* The first of each is its success, and every list has INTERNAL too. */
static const char *const *const lists[] = {
    [WS_REQUEST_CERTIFICATE_14] = CODES(
        "ok_cert_available", REFUSALS, NOT_AT_ONCE, SYNTAX, OTHER, "failure_incorrect_request",
        "failure_not_authorized", "failure_certificate_holder_unknown",
        "failure_certificate_holder_inactive", "failure_certificate_holder_reference_in_use",
        "failure_certification_authority_holder_unknown"),
    [WS_REQUEST_CERTIFICATE_COMMON] =
        CODES("ok_cert_available", NOT_AT_ONCE, SYNTAX, OTHER, "failure_incorrect_request"),
    [WS_GET_CERTIFICATES_14] =
        CODES("ok_cert_available", SYNTAX, OTHER, "failure_cert_not_available"),
    [WS_CERTIFICATE_STATUS_14] =
        CODES("ok_cert_available", REFUSALS, SYNTAX, OTHER, "failure_incorrect_request"),
    [WS_RECEIPT_14] = CODES("ok_received_correctly", SYNTAX, OTHER, "failure_messageID_unknown"),
    [WS_GET_SECTOR_KEY_14] = CODES("ok_PK_available", SYNTAX, OTHER, "failure_sectorID_unknown"),
    [WS_GET_LIST_14] = CODES("ok_list_available", SYNTAX, OTHER, "failure_sectorID_unknown"),
    [WS_GET_DESCRIPTION_14] =
        CODES("ok_received_correctly", SYNTAX, OTHER, "failure_incorrect_request"),
    [WS_SEND_SIGNER_14] = CODES("ok_received_correctly", CONTAINER),
    [WS_SEND_SERVER_CERTIFICATE_14] =
        CODES("ok_entanglement_successful", CONTAINER, "failure_entanglement_error"),
    [WS_REQUEST_TLS_14] = CODES("ok_received_correctly", CONTAINER, "failure_incorrect_request",
                                "failure_request_not_accepted"),
    [WS_GET_TLS_14] = CODES("ok_cert_available", SYNTAX, OTHER, "failure_messageID_unknown"),
    [WS_GET_PASSIVE_14] = CODES("ok_list_available", SYNTAX, OTHER, "failure_list_not_available"),
    [WS_GET_PASSIVE_11] = CODES("ok_list_available", SYNTAX, "failure_list_not_available"),
    [WS_GET_SECTOR_KEY_11] = CODES("ok_PK_available", SYNTAX, "failure_sectorID_unknown"),
    [WS_GET_LIST_11] = CODES("ok_list_available", SYNTAX),
    [WS_REQUEST_CERTIFICATE_11] = CODES("ok_cert_available", REFUSALS, NOT_AT_ONCE, SYNTAX),
    [WS_REQUEST_FOREIGN_11] = CODES("ok_cert_available", REFUSALS, ABROAD, NOT_AT_ONCE, SYNTAX),
    [WS_GET_CERTIFICATES_11] = CODES("ok_cert_available", SYNTAX),
    [WS_CERTIFICATE_STATUS_11] = CODES("ok_cert_available", REFUSALS, ABROAD, SYNTAX),
    [WS_RECEIPT_11] = CODES("ok_received_correctly", SYNTAX, "failure_messageID_unknown"),
    [WS_REQUEST_CERTIFICATE_CSN] =
        CODES("ok_cert_available", SIGNATURES, SYNTAX, "failure_request_not_accepted"),
    [WS_GET_CERTIFICATES_CSN] = CODES("ok_cert_available", "failure_request_not_accepted"),
    [WS_MESSAGE_CSN] = CODES("ok"),
    [WS_REQUEST_CERTIFICATE_ICAO] =
        CODES("ok_cert_available", REFUSALS, SYNTAX, "failure_request_syntax"),
    [WS_GET_CERTIFICATES_ICAO] = CODES("ok_cert_available", SYNTAX),
    [WS_MESSAGE_ICAO] = CODES("ok", SYNTAX),
    [WS_GET_CHAIN_11] = CODES("ok_cert_available", SYNTAX, "failure_CAR_unknown"),
    [WS_GET_SIGNATURE_11] = CODES("ok_signature_available", SYNTAX, "failure_CHR_unknown"),
};

/* The codes for an outcome, the best first. If a list has none of them, the class decides. */
static const struct {
    cvc_result outcome;
    const char *const *codes;
} by_outcome[] = {
    {CVC_E_SYNTAX, CODES(SYNTAX)},
    {CVC_E_SECTOR_UNKNOWN, CODES("failure_sectorID_unknown")},
    {CVC_E_NOT_FOUND, CODES("failure_cert_not_available", "failure_list_not_available",
                            "failure_messageID_unknown", "failure_CHR_unknown")},
    {CVC_E_CONTENT_TYPE, CODES("failure_eContentType")},
    {CVC_E_ENTANGLEMENT, CODES("failure_entanglement_error")},
    {CVC_E_STALE, CODES(OTHER, SYNTAX)},
    {CVC_E_INNER_SIGNATURE, CODES("failure_inner_signature")},
    {CVC_E_OUTER_SIGNATURE, CODES("failure_outer_signature")},
    {CVC_E_DOMAIN_PARAMETERS, CODES("failure_domain_parameters", "failure_request_not_accepted")},
    {CVC_E_CAR_UNKNOWN,
     CODES("failure_certification_authority_holder_unknown", "failure_foreignCAR_unknown",
           "failure_CAR_unknown", "failure_request_not_accepted")},
    {CVC_E_EXPIRED, CODES("failure_expired", "failure_outer_signature")},
    {CVC_E_NOT_AUTHORIZED, CODES("failure_not_authorized")},
    {CVC_E_HOLDER_UNKNOWN, CODES("failure_certificate_holder_unknown")},
    {CVC_E_HOLDER_INACTIVE, CODES("failure_certificate_holder_inactive")},
    {CVC_E_CHR_IN_USE, CODES("failure_certificate_holder_reference_in_use")},
    {CVC_E_APPROVAL_REQUIRED, CODES(NOT_AT_ONCE)},
    {CVC_E_PEER_REFUSED, CODES("failure_request_not_accepted_foreign")},
    {CVC_E_NETWORK, CODES("failure_not_forwarded")},
    /* Refusals for which the caller is not to blame, and which may pass. */
    {CVC_E_CLOCK, CODES(INTERNAL)},
    {CVC_E_CONFLICT, CODES(INTERNAL)},
    {CVC_E_ISSUER_EXPIRED, CODES(OTHER, INTERNAL)},
};

static const char *const *const by_class[CVC_CLASS_INTERNAL + 1] = {
    [CVC_CLASS_INPUT] = CODES("failure_incorrect_request", "failure_request_syntax", OTHER, SYNTAX,
                              "failure_request_not_accepted"),
    [CVC_CLASS_POLICY] = CODES("failure_request_not_accepted", OTHER),
};

static const char *first_in(ws_code_list list, const char *const *wanted)
{
    for (; wanted && *wanted; wanted++) {
        for (const char *const *code = lists[list]; *code; code++) {
            if (strcmp(*code, *wanted) == 0 || strcmp(*wanted, INTERNAL) == 0)
                return *wanted;
        }
    }
    return NULL;
}

const char *ws_code(ws_code_list list, cvc_result outcome)
{
    if (outcome == CVC_OK)
        return lists[list][0];

    /* What clients of 1.1 are used to. */
    if (outcome == CVC_E_CAR_UNKNOWN && list == WS_REQUEST_CERTIFICATE_11)
        return SYNTAX;
    const char *code = NULL;
    for (size_t i = 0; i < CVC_COUNT(by_outcome) && !code; i++)
        code = by_outcome[i].outcome == outcome ? first_in(list, by_outcome[i].codes) : NULL;
    code = code ? code : first_in(list, by_class[cvc_result_class(outcome)]);
    return code ? code : INTERNAL;
}

bool ws_code_is(const char *code, const char *expected)
{
    return cvc_bytes_equal(cvc_text_trim(cvc_bytes_of_text(code)), cvc_bytes_of_text(expected));
}

cvc_result ws_outcome(const char *code)
{
    static const struct {
        const char *code;
        cvc_result outcome;
    } known[] = {
        {"ok_cert_available", CVC_OK},
        {"failure_inner_signature", CVC_E_INNER_SIGNATURE},
        {"failure_outer_signature", CVC_E_OUTER_SIGNATURE},
        {"failure_expired", CVC_E_EXPIRED},
        {"failure_domain_parameters", CVC_E_DOMAIN_PARAMETERS},
        {"failure_domain_parameter", CVC_E_DOMAIN_PARAMETERS}, /* as CardContact spells it */
        {NOT_AT_ONCE, CVC_E_APPROVAL_REQUIRED},
        {"failure_not_forwarded", CVC_E_NETWORK},
        {INTERNAL, CVC_E_NETWORK},
    };
    for (size_t i = 0; i < CVC_COUNT(known); i++) {
        if (ws_code_is(code, known[i].code))
            return known[i].outcome;
    }
    return CVC_E_PEER_REFUSED;
}
