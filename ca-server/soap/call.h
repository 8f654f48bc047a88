/* What an operation's adapter is given: message in, core call, code out. */
#ifndef SOAP_CALL_H
#define SOAP_CALL_H

#include "core/outbox.h"
#include "http/server.h"
#include "soap/codes.h"
#include "soap/dialect.h"
#include "soap/message.h"

typedef struct {
    struct soap *context;
    ws_screened message;
    ca_session session;
    const char *authority;
    ca_dialect dialect;
    char reply_element[64]; /* in 1.1 and at a SPOC */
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

/* The core records its own refusals, and never sees those of syntax. Passes `outcome` on. */
CVC_CHECKED cvc_result ws_record_syntax(ws_call *call, cvc_result outcome);

/* What a callback's fields come to. `message` may be NULL. */
ca_delivery ws_delivery(ws_call *call, const char *message_id, const char *status,
                        const char *message, const cvc_certs *certs);

/* What the adapters of one dialect share. */
CVC_CHECKED cvc_result ws_callback_14(enum v14__Callback indicator, const struct v14__MessageId *id,
                                      ca_callback *callback);
CVC_CHECKED cvc_result ws_receipt_14(ws_call *call, const char *element, ws_code_list list,
                                     cvc_result outcome);
const char *ws_id_11(const struct v11__MessageId *id);
CVC_CHECKED cvc_result ws_callback_11(const char *indicator, const struct v11__MessageId *id,
                                      const struct v11__Text *url, ca_callback *callback);
CVC_CHECKED cvc_result ws_certificates_11(ws_call *call, ws_code_list list, cvc_result outcome,
                                          const ca_answer *answer);

/* The operations. Each writes its reply into the response. */
CVC_CHECKED cvc_result ws_request_certificate_14(ws_call *call);
CVC_CHECKED cvc_result ws_request_certificate_common(ws_call *call);
CVC_CHECKED cvc_result ws_get_certificates_14(ws_call *call);
CVC_CHECKED cvc_result ws_send_certificates_14(ws_call *call);
CVC_CHECKED cvc_result ws_request_certificate_11(ws_call *call);
CVC_CHECKED cvc_result ws_request_foreign_11(ws_call *call);
CVC_CHECKED cvc_result ws_get_certificates_11(ws_call *call);
CVC_CHECKED cvc_result ws_send_certificates_11(ws_call *call);
CVC_CHECKED cvc_result ws_get_chain_11(ws_call *call);
CVC_CHECKED cvc_result ws_get_signature_11(ws_call *call);

CVC_CHECKED cvc_result ws_spoc_request_certificate(ws_call *call);
CVC_CHECKED cvc_result ws_spoc_get_certificates(ws_call *call);
CVC_CHECKED cvc_result ws_spoc_send_certificates(ws_call *call);
CVC_CHECKED cvc_result ws_spoc_general_message(ws_call *call);

CVC_CHECKED cvc_result ws_get_description_14(ws_call *call);
CVC_CHECKED cvc_result ws_send_request_signer_14(ws_call *call);
CVC_CHECKED cvc_result ws_send_server_certificate_14(ws_call *call);
CVC_CHECKED cvc_result ws_request_tls_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_tls_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_description_certdesc(ws_call *call);

CVC_CHECKED cvc_result ws_get_sector_key_14(ws_call *call);
CVC_CHECKED cvc_result ws_get_list_14(ws_call *call);

/* `sector_hex` is empty for all of the caller's sectors. */
void ws_download_list(ws_call *call, const char *sector_hex);

#endif
