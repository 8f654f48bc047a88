/* The operations on certificates in the dialect 1.1. */
#include "soap/call.h"

#include "core/forward.h"
#include "core/renewal.h"

const char *ws_id_11(const struct v11__MessageId *id)
{
    return id && id->messageID && id->messageID[0] ? id->messageID : NULL;
}

cvc_result ws_callback_11(const char *indicator, const struct v11__MessageId *id,
                          const struct v11__Text *url, ca_callback *callback)
{
    *callback = (ca_callback){.dialect = CA_DIALECT_11};
    if (ws_code_is(indicator, "callback_not_possible"))
        return CVC_OK;
    if (!ws_code_is(indicator, "callback_possible") || !ws_id_11(id) || !url || !url->string)
        return CVC_FAIL(CVC_E_SYNTAX, "callbackIndicator is callback_not_possible, or "
                                      "callback_possible with a messageID and a responseURL");
    *callback = (ca_callback){CA_DIALECT_11, ws_id_11(id), url->string};
    return CVC_OK;
}

cvc_result ws_certificates_11(ws_call *call, ws_code_list list, cvc_result outcome,
                              const ca_answer *answer)
{
    const bool deferred = outcome == CVC_OK && answer->deferred;
    const ws_verdict verdict =
        deferred ? ws_succeed(call, "ok_syntax") : ws_judge(call, list, outcome);
    struct v11__Certificates sequence = WS_CERTS(call->context, &answer->certs);
    struct v11__CertificateResult result = {
        verdict.code, outcome == CVC_OK && !deferred && answer->certs.count > 0 ? &sequence : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__RequestCertificateResponse,
                    &(struct _rpc__RequestCertificateResponse){&result}, &call->response->body);
}

static cvc_result request_certificate(ws_call *call, ca_answer *answer)
{
    struct _rpc__RequestCertificate in = {0};
    ca_callback callback;
    cvc_bytes request;
    CVC_TRY(WS_RECEIVE(call, _rpc__RequestCertificate, &in));
    CVC_TRY(ws_callback_11(in.callbackIndicator, in.messageID, in.responseURL, &callback));
    CVC_TRY(ws_decode(call->context, "certReq", in.certReq, &request));
    return ca_queue_submit(&call->session, call->authority, request, &callback, answer);
}

cvc_result ws_request_certificate_11(ws_call *call)
{
    CA_ANSWER(answer);
    return ws_certificates_11(call, WS_REQUEST_CERTIFICATE_11, request_certificate(call, &answer),
                              &answer);
}

static cvc_result request_foreign(ws_call *call, ca_answer *answer)
{
    struct _rpc__RequestForeignCertificate in = {0};
    ca_callback callback;
    cvc_bytes request;
    CVC_TRY(WS_RECEIVE(call, _rpc__RequestForeignCertificate, &in));
    CVC_TRY(ws_callback_11(in.callbackIndicator, in.messageID, in.responseURL, &callback));
    CVC_TRY(ws_decode(call->context, "certReq", in.certReq, &request));
    if (!in.foreignCAR)
        return CVC_FAIL(CVC_E_SYNTAX, "foreignCAR is missing");
    return ca_forward(&call->session, call->authority, request, in.foreignCAR, &callback, answer);
}

cvc_result ws_request_foreign_11(ws_call *call)
{
    CA_ANSWER(answer);
    return ws_certificates_11(call, WS_REQUEST_FOREIGN_11, request_foreign(call, &answer), &answer);
}

/* 1.1 has no code for an authority without certificates, and its clients expect an empty success.
 */
static cvc_result get_certificates(ws_call *call, ca_answer *answer)
{
    struct _rpc__GetCACertificates in = {0};
    ca_callback callback;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetCACertificates, &in));
    CVC_TRY(ws_callback_11(in.callbackIndicator, in.messageID, in.responseURL, &callback));
    const cvc_result result =
        ca_queue_fetch(&call->session, call->authority, (cvc_bytes){0}, &callback, answer);
    return result == CVC_E_NOT_FOUND ? CVC_OK : result;
}

cvc_result ws_get_certificates_11(ws_call *call)
{
    CA_ANSWER(answer);
    return ws_certificates_11(call, WS_GET_CERTIFICATES_11, get_certificates(call, &answer),
                              &answer);
}

static cvc_result send_certificates(ws_call *call)
{
    struct _rpc__SendCertificates in = {0};
    CVC_CERTS(certs);
    CVC_TRY(WS_RECEIVE(call, _rpc__SendCertificates, &in));
    CVC_TRY(WS_DECODE_CERTS(in.certificateSeq, &certs));
    if (!in.statusInfo)
        return CVC_FAIL(CVC_E_SYNTAX, "statusInfo is missing");
    const ca_delivery delivery =
        ws_delivery(call, ws_id_11(in.messageID), in.statusInfo, NULL, &certs);
    return ca_renewal_receive(&call->session, call->authority, &delivery);
}

cvc_result ws_send_certificates_11(ws_call *call)
{
    return ws_certificates_11(call, WS_RECEIPT_11, send_certificates(call), &(ca_answer){0});
}
