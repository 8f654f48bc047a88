/* What an operation's adapter is given: message in, core call, code out. */
#ifndef SOAP_CALL_H
#define SOAP_CALL_H

#include "core/act.h"
#include "http/server.h"
#include "soap/codes.h"
#include "soap/message.h"

typedef struct {
    struct soap *context;
    ws_screened message;
    ca_session session;
    const char *authority;
    const http_request *request;
    http_response *response;

    /* Malformed XML, or no database. The operation answers with this in place of its own work. */
    ca_failure obstacle;
} ws_call;

/* Evaluates to the obstacle if there is one, and to the reading of the request if not. */
#define WS_RECEIVE(call, type, out)                                             \
    ((call)->obstacle.outcome != CVC_OK ? ca_failure_restore(&(call)->obstacle) \
                                        : WS_READ((call)->context, &(call)->message, type, out))

typedef struct {
    char *code;
    char *explanation; /* NULL on success */
} ws_verdict;

/* Call it while the outcome's reason is fresh. It logs both, and keeps the details of our own
 * faults from the caller. */
ws_verdict ws_judge(ws_call *call, ws_code_list list, cvc_result outcome);

/* For a success that has several codes. */
ws_verdict ws_succeed(ws_call *call, const char *code);

/* Appends the authority's address, as the caller reaches it. */
void ws_own_address(const ws_call *call, cvc_buf *url);

CVC_CHECKED cvc_result ws_check_callback_14(enum v14__Callback callback,
                                            const struct v14__MessageId *id);

/* Each writes its reply into the response. */
CVC_CHECKED cvc_result ws_request_certificate_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_certificates_14(ws_call *call);

CVC_CHECKED cvc_result ws_get_sector_key_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_list_14(ws_call *call);

/* `sector_hex` is empty for all of the caller's sectors. */
void ws_download_list(ws_call *call, const char *sector_hex);

#endif
