/* The four operations of a SPOC, in either namespace. */
#include "soap/call.h"

#include "core/spoc.h"

static cvc_result reply(ws_call *call, ws_code_list csn, ws_code_list icao, cvc_result outcome,
                        const ca_answer *answer)
{
    const bool deferred = outcome == CVC_OK && answer->deferred;
    const ws_verdict verdict =
        deferred ? ws_succeed(call, "ok_reception_ack")
                 : ws_judge(call, call->dialect == CA_DIALECT_CSN ? csn : icao, outcome);
    struct spoc__Certificates sequence = WS_CERTS(call->context, &answer->certs);
    const struct spoc__Result result = {
        outcome == CVC_OK && !deferred && answer->certs.count > 0 ? &sequence : NULL, verdict.code};
    return WS_WRITE(call->context, call->reply_element, spoc__Result, &result,
                    &call->response->body);
}

static cvc_result request_certificate(ws_call *call, ca_answer *answer)
{
    struct _spoc__RequestCertificateRequest in = {0};
    cvc_bytes request;
    CVC_TRY(WS_RECEIVE(call, _spoc__RequestCertificateRequest, &in));
    CVC_TRY(ws_decode(call->context, "certificateRequest", in.certificateRequest, &request));
    return ca_spoc_request(&call->session, ws_text(in.callerID), request,
                           &(ca_callback){call->dialect, ws_text(in.messageID), NULL}, answer);
}

cvc_result ws_spoc_request_certificate(ws_call *call)
{
    CA_ANSWER(answer);
    return reply(call, WS_REQUEST_CERTIFICATE_CSN, WS_REQUEST_CERTIFICATE_ICAO,
                 request_certificate(call, &answer), &answer);
}

static cvc_result get_certificates(ws_call *call, ca_answer *answer)
{
    struct _spoc__GetCACertificatesRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _spoc__GetCACertificatesRequest, &in));
    return ca_spoc_certificates(&call->session, ws_text(in.callerID), answer);
}

cvc_result ws_spoc_get_certificates(ws_call *call)
{
    CA_ANSWER(answer);
    return reply(call, WS_GET_CERTIFICATES_CSN, WS_GET_CERTIFICATES_ICAO,
                 get_certificates(call, &answer), &answer);
}

static cvc_result send_certificates(ws_call *call)
{
    struct _spoc__SendCertificatesRequest in = {0};
    CVC_CERTS(certs);
    CVC_TRY(WS_RECEIVE(call, _spoc__SendCertificatesRequest, &in));
    CVC_TRY(WS_DECODE_CERTS(in.certificateSequence, &certs));

    /* The second spelling is that of a ČSN file in circulation. */
    const bool news = ws_code_is(in.statusInfo, "new_cert_available_notification") ||
                      ws_code_is(in.statusInfo, "new_cer_available_notification");
    if (!news && !in.messageID)
        return CVC_FAIL(CVC_E_SYNTAX, "an answer needs a messageID");
    const ca_delivery delivery = news
                                     ? (ca_delivery){.certs = &certs}
                                     : ws_delivery(call, in.messageID, in.statusInfo, NULL, &certs);
    return ca_spoc_receive(&call->session, ws_text(in.callerID), &delivery);
}

cvc_result ws_spoc_send_certificates(ws_call *call)
{
    return reply(call, WS_RECEIPT_11, WS_RECEIPT_11, send_certificates(call), &(ca_answer){0});
}

static cvc_result general_message(ws_call *call)
{
    struct _spoc__GeneralMessageRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _spoc__GeneralMessageRequest, &in));
    return ca_spoc_message(&call->session, ws_text(in.callerID), ws_text(in.messageID),
                           ws_text(in.subject), ws_text(in.body));
}

cvc_result ws_spoc_general_message(ws_call *call)
{
    return reply(call, WS_MESSAGE_CSN, WS_MESSAGE_ICAO, general_message(call), &(ca_answer){0});
}
