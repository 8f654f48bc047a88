/* Between outcomes and return codes. */
#ifndef SOAP_CODES_H
#define SOAP_CODES_H

#include <stdbool.h>

#include <cvc/result.h>

/* The codes that a schema allows in one place. Operations with the same ones share a list. */
typedef enum {
    WS_REQUEST_CERTIFICATE_14,
    WS_REQUEST_CERTIFICATE_COMMON, /* part 1 has fewer codes than part 3 */
    WS_GET_CERTIFICATES_14,
    WS_CERTIFICATE_STATUS_14,
    WS_RECEIPT_14,
    WS_GET_SECTOR_KEY_14,
    WS_GET_LIST_14,
    WS_GET_DESCRIPTION_14,
    WS_SEND_SIGNER_14,
    WS_SEND_SERVER_CERTIFICATE_14,
    WS_REQUEST_TLS_14,
    WS_GET_TLS_14,
    WS_GET_PASSIVE_14,
    WS_GET_PASSIVE_11,
    WS_GET_SECTOR_KEY_11,
    WS_GET_LIST_11,
    WS_REQUEST_CERTIFICATE_11,
    WS_REQUEST_FOREIGN_11,
    WS_GET_CERTIFICATES_11,
    WS_CERTIFICATE_STATUS_11,
    WS_RECEIPT_11,              /* and of a SPOC */
    WS_REQUEST_CERTIFICATE_CSN, /* and its status */
    WS_GET_CERTIFICATES_CSN,
    WS_MESSAGE_CSN,
    WS_REQUEST_CERTIFICATE_ICAO, /* and its status */
    WS_GET_CERTIFICATES_ICAO,
    WS_MESSAGE_ICAO,
    WS_GET_CHAIN_11,
    WS_GET_SIGNATURE_11,
} ws_code_list;

/* Always a code that the list has. */
const char *ws_code(ws_code_list list, cvc_result outcome);

/* What a peer's failure code for a certificate means here. */
cvc_result ws_outcome(const char *code);

/* `code` may be NULL, or have white space around it. */
bool ws_code_is(const char *code, const char *expected);

#endif
