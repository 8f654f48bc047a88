/* RequestCertificate, GetCertificates and SendCertificates in the dialect 1.4. */
#include "soap/call.h"

#include "core/queue.h"
#include "core/renewal.h"

cvc_result ws_callback_14(enum v14__Callback indicator, const struct v14__MessageId *id,
                          ca_callback *callback)
{
    const bool offered = indicator == v14__Callback__callback_USCOREpossible;
    *callback = (ca_callback){CA_DIALECT_14, offered && id ? id->messageID : NULL, NULL};
    if (offered && !(callback->message_id && callback->message_id[0]))
        return CVC_FAIL(CVC_E_SYNTAX, "callback_possible needs a messageID (TR-03129-1 2.2.1)");
    return CVC_OK;
}

cvc_result ws_receipt_14(ws_call *call, const char *element, ws_code_list list, cvc_result outcome)
{
    const ws_verdict verdict = ws_judge(call, list, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    const struct v14__Receipt result = {verdict.code, verdict.explanation ? &explanation : NULL};
    return WS_WRITE(call->context, element, v14__Receipt, &result, &call->response->body);
}

static cvc_result reply(ws_call *call, const char *element, ws_code_list list, cvc_result outcome,
                        const ca_answer *answer)
{
    const bool deferred = outcome == CVC_OK && answer->deferred;
    const ws_verdict verdict =
        deferred ? ws_succeed(call, "ok_syntax") : ws_judge(call, list, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__Certificates sequence = WS_CERTS(call->context, &answer->certs);
    const struct v14__CertificateResult result = {
        .certificateSeq = outcome == CVC_OK && !deferred ? &sequence : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, element, v14__CertificateResult, &result, &call->response->body);
}

static cvc_result request_certificate(ws_call *call, ca_answer *answer)
{
    struct _v14__requestCertificateRequest in = {0};
    ca_callback callback;
    cvc_bytes request;
    CVC_TRY(WS_RECEIVE(call, _v14__requestCertificateRequest, &in));
    CVC_TRY(ws_callback_14(in.callbackIndicator, in.messageID, &callback));
    CVC_TRY(ws_decode(call->context, "certReq", in.certReq, &request));
    return ca_queue_submit(&call->session, call->authority, request, &callback, answer);
}

cvc_result ws_request_certificate_14(ws_call *call)
{
    CA_ANSWER(answer);
    return reply(call, "v14:requestCertificateResult", WS_REQUEST_CERTIFICATE_14,
                 request_certificate(call, &answer), &answer);
}

cvc_result ws_request_certificate_common(ws_call *call)
{
    CA_ANSWER(answer);
    return reply(call, "v14:requestCertificateResult", WS_REQUEST_CERTIFICATE_COMMON,
                 request_certificate(call, &answer), &answer);
}

static cvc_result get_certificates(ws_call *call, ca_answer *answer)
{
    struct _v14__getCertificatesRequest in = {0};
    ca_callback callback;
    cvc_bytes reference;
    CVC_TRY(WS_RECEIVE(call, _v14__getCertificatesRequest, &in));
    CVC_TRY(ws_callback_14(in.callbackIndicator, in.messageID, &callback));
    CVC_TRY(ws_decode(call->context, "certReference",
                      in.certReference ? in.certReference->value : NULL, &reference));
    return ca_queue_fetch(&call->session, call->authority, reference, &callback, answer);
}

cvc_result ws_get_certificates_14(ws_call *call)
{
    CA_ANSWER(answer);
    return reply(call, "v14:getCertificatesResult", WS_GET_CERTIFICATES_14,
                 get_certificates(call, &answer), &answer);
}

static cvc_result send_certificates(ws_call *call)
{
    struct _v14__sendCertificatesRequest in = {0};
    CVC_CERTS(certs);
    CVC_TRY(WS_RECEIVE(call, _v14__sendCertificatesRequest, &in));
    CVC_TRY(WS_DECODE_CERTS(in.certificateSeq, &certs));
    const ca_delivery delivery =
        ws_delivery(call, in.messageID ? in.messageID->messageID : NULL, in.statusInfo,
                    in.statusInfoMessage ? in.statusInfoMessage->message : NULL, &certs);
    return ca_renewal_receive(&call->session, call->authority, &delivery);
}

cvc_result ws_send_certificates_14(ws_call *call)
{
    return ws_receipt_14(call, "v14:sendCertificatesResult", WS_RECEIPT_14,
                         send_certificates(call));
}
