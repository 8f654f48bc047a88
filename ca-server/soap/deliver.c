/* Calling a peer back, in each dialect. */
#include "soap/outbound.h"
#include "soap/transport.h"

static cvc_result deliver_14(ws_outbound *call, const ca_delivery *delivery)
{
    struct v14__MessageId id = {ws_copy(call->context, delivery->message_id)};
    struct v14__Explanation explanation = {ws_copy(call->context, delivery->detail)};
    struct v14__Certificates certs = WS_CERTS(call->context, delivery->certs);
    const struct _v14__sendCertificatesRequest out = {
        id.messageID ? &id : NULL,
        ws_copy(call->context, ws_code(WS_CERTIFICATE_STATUS_14, delivery->outcome)),
        delivery->outcome == CVC_OK ? NULL : &explanation,
        delivery->certs->count > 0 ? &certs : NULL};
    struct v14__Receipt in = {0};
    CVC_TRY(WS_ASK(call, "v14:sendCertificatesRequest", _v14__sendCertificatesRequest, &out));
    CVC_TRY(WS_ANSWER(call, "ta", v14__Receipt, &in));
    return ws_outbound_receipt(call, in.returnCode,
                               in.returnCodeMessage ? in.returnCodeMessage->message : NULL);
}

static cvc_result deliver_11(ws_outbound *call, const ca_delivery *delivery)
{
    struct v11__MessageId id = {ws_copy(call->context, delivery->message_id)};
    struct v11__Certificates certs = WS_CERTS(call->context, delivery->certs);
    const struct _rpc__SendCertificates out = {
        &id, ws_copy(call->context, ws_code(WS_CERTIFICATE_STATUS_11, delivery->outcome)), &certs};
    struct _rpc__SendCertificatesResponse in = {0};
    CVC_TRY(WS_ASK(call, "rpc:SendCertificates", _rpc__SendCertificates, &out));
    CVC_TRY(WS_ANSWER(call, "ta", _rpc__SendCertificatesResponse, &in));
    return ws_outbound_receipt(call, in.Result ? in.Result->returnCode : NULL, NULL);
}

static cvc_result deliver_spoc(ws_outbound *call, const ca_delivery *delivery)
{
    const ws_code_list list = call->peer->dialect == CA_DIALECT_CSN ? WS_REQUEST_CERTIFICATE_CSN
                                                                    : WS_REQUEST_CERTIFICATE_ICAO;
    struct spoc__Certificates certs = WS_CERTS(call->context, delivery->certs);
    const struct _spoc__SendCertificatesRequest out = {
        ws_copy(call->context, call->peer->ours), ws_copy(call->context, delivery->message_id),
        delivery->certs->count > 0 ? &certs : NULL,
        ws_copy(call->context, delivery->message_id ? ws_code(list, delivery->outcome)
                                                    : "new_cert_available_notification")};
    struct spoc__Result in = {0};
    call->action = "SendCertificates";
    CVC_TRY(WS_ASK(call, "spoc:SendCertificatesRequest", _spoc__SendCertificatesRequest, &out));
    CVC_TRY(WS_ANSWER(call, "ta", spoc__Result, &in));
    return ws_outbound_receipt(call, in.result, NULL);
}

cvc_result ws_deliver(const ca_peer *peer, const ca_delivery *delivery)
{
    WS_OUTBOUND(call, peer, peer->dialect, delivery->to_terminal ? WS_11_TERMINAL : WS_11_DV);
    return peer->dialect == CA_DIALECT_14   ? deliver_14(&call, delivery)
           : peer->dialect == CA_DIALECT_11 ? deliver_11(&call, delivery)
                                            : deliver_spoc(&call, delivery);
}

cvc_result ws_tell(const ca_peer *peer, const char *message_id, const char *subject,
                   const char *body)
{
    WS_OUTBOUND(call, peer, peer->dialect, WS_11_CVCA);
    const struct _spoc__GeneralMessageRequest out = {
        ws_copy(call.context, peer->ours), ws_copy(call.context, message_id),
        ws_copy(call.context, subject), ws_copy(call.context, body)};
    struct spoc__Result in = {0};
    call.action = "GeneralMessage";
    CVC_TRY(WS_ASK(&call, "spoc:GeneralMessageRequest", _spoc__GeneralMessageRequest, &out));
    CVC_TRY(WS_ANSWER(&call, "ta", spoc__Result, &in));
    return ws_outbound_receipt(&call, in.result, NULL);
}
