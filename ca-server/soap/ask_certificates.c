/* Asking a peer for certificates, in each dialect. */
#include "soap/outbound.h"
#include "soap/transport.h"

static cvc_result judge(const ws_outbound *call, const ca_question *question, const char *code,
                        const char *message, cvc_result decoded, ca_answer *answer)
{
    answer->deferred = question->message_id &&
                       (ws_code_is(code, "ok_syntax") || ws_code_is(code, "ok_reception_ack") ||
                        ws_code_is(code, "ok_request_forwarded"));
    if (answer->deferred || ws_outcome(code) == CVC_OK)
        return ws_outbound_check(call, decoded);
    const cvc_result refused = ws_outbound_refused(call, code, message);
    return code ? ws_outcome(code) : refused;
}

static cvc_result ask_14(ws_outbound *call, const ca_question *question, ca_answer *answer)
{
    struct v14__MessageId id = {ws_copy(call->context, question->message_id)};
    const enum v14__Callback callback = id.messageID
                                            ? v14__Callback__callback_USCOREpossible
                                            : v14__Callback__callback_USCOREnot_USCOREpossible;
    struct v14__Reference any = {ws_copy(call->context, "")};
    const struct _v14__requestCertificateRequest request = {
        callback, id.messageID ? &id : NULL, NULL, ws_encode(call->context, question->request)};
    const struct _v14__getCertificatesRequest get = {callback, request.messageID, NULL, &any};
    struct v14__CertificateResult in = {0};
    CVC_TRY(question->request.len > 0
                ? WS_ASK(call, "v14:requestCertificateRequest", _v14__requestCertificateRequest,
                         &request)
                : WS_ASK(call, "v14:getCertificatesRequest", _v14__getCertificatesRequest, &get));
    CVC_TRY(WS_ANSWER(call, "ta", v14__CertificateResult, &in));
    return judge(call, question, in.returnCode,
                 in.returnCodeMessage ? in.returnCodeMessage->message : NULL,
                 WS_DECODE_CERTS(in.certificateSeq, &answer->certs), answer);
}

static cvc_result ask_11(ws_outbound *call, const ca_question *question, ca_answer *answer)
{
    struct soap *context = call->context;
    const bool callback = question->message_id != NULL;
    struct v11__MessageId id = {ws_copy(context, question->message_id)};
    struct v11__Text url = {ws_copy(context, callback ? call->peer->row.callback_url : NULL)};
    char *indicator = ws_copy(context, callback ? "callback_possible" : "callback_not_possible");
    char *encoded = ws_encode(context, question->request);
    const struct _rpc__RequestForeignCertificate foreign = {
        indicator, &id, &url, ws_copy(context, question->foreign_car), encoded};
    const struct _rpc__RequestCertificate request = {indicator, &id, &url, encoded};
    const struct _rpc__GetCACertificates get = {indicator, &id, &url};
    if (question->foreign_car)
        CVC_TRY(WS_ASK(call, "rpc:RequestForeignCertificate", _rpc__RequestForeignCertificate,
                       &foreign));
    else if (question->request.len > 0)
        CVC_TRY(WS_ASK(call, "rpc:RequestCertificate", _rpc__RequestCertificate, &request));
    else
        CVC_TRY(WS_ASK(call, "rpc:GetCACertificates", _rpc__GetCACertificates, &get));

    struct _rpc__RequestCertificateResponse in = {0};
    CVC_TRY(WS_ANSWER(call, "ta", _rpc__RequestCertificateResponse, &in));
    const struct v11__CertificateResult result =
        in.Result ? *in.Result : (struct v11__CertificateResult){0};
    return judge(call, question, result.returnCode, NULL,
                 WS_DECODE_CERTS(result.certificateSeq, &answer->certs), answer);
}

static cvc_result ask_spoc(ws_outbound *call, const ca_question *question, ca_answer *answer)
{
    const struct _spoc__GetCACertificatesRequest get = {
        ws_copy(call->context, call->peer->ours), ws_copy(call->context, question->message_id)};
    const struct _spoc__RequestCertificateRequest request = {
        get.callerID, get.messageID, ws_encode(call->context, question->request)};
    struct spoc__Result in = {0};
    call->action = question->request.len > 0 ? "RequestCertificate" : "GetCACertificates";
    CVC_TRY(question->request.len > 0 ? WS_ASK(call, "spoc:RequestCertificateRequest",
                                               _spoc__RequestCertificateRequest, &request)
                                      : WS_ASK(call, "spoc:GetCACertificatesRequest",
                                               _spoc__GetCACertificatesRequest, &get));
    CVC_TRY(WS_ANSWER(call, "ta", spoc__Result, &in));
    return judge(call, question, in.result, NULL,
                 WS_DECODE_CERTS(in.certificateSequence, &answer->certs), answer);
}

/* Only 1.1 has a known form for forwarding. */
cvc_result ws_ask_certificates(const ca_peer *peer, const ca_question *question, ca_answer *answer)
{
    const ca_dialect dialect = question->foreign_car ? CA_DIALECT_11 : peer->dialect;
    WS_OUTBOUND(call, peer, dialect, WS_11_CVCA);
    return dialect == CA_DIALECT_14   ? ask_14(&call, question, answer)
           : dialect == CA_DIALECT_11 ? ask_11(&call, question, answer)
                                      : ask_spoc(&call, question, answer);
}
