/* From outcomes to return codes. */
#ifndef SOAP_CODES_H
#define SOAP_CODES_H

#include <cvc/result.h>

/* Operations whose schemas allow the same codes share a list. */
typedef enum {
    WS_REQUEST_CERTIFICATE_14,
    WS_GET_CERTIFICATES_14,
    WS_GET_SECTOR_KEY_14,
    WS_GET_LIST_14,
    WS_CODE_LISTS,
} ws_code_list;

/* Always a code that the list's schema has. */
const char *ws_code(ws_code_list list, cvc_result outcome);

#endif
