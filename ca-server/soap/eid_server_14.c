/* The operations of the dialect 1.4 that only eID servers call. */
#include "soap/call.h"

#include "core/clock.h"
#include "core/container.h"
#include "core/description.h"
#include "core/tls_renewal.h"
#include "soap/fault.h"

static cvc_result get_description(ws_call *call, cvc_bytes *description)
{
    struct _v14__getCertificateDescriptionRequest in = {0};
    cvc_bytes hash;
    CVC_TRY(WS_RECEIVE(call, _v14__getCertificateDescriptionRequest, &in));
    CVC_TRY(ws_decode(call->context, "hash", in.hash, &hash));
    return ca_description_fetch(&call->session, call->authority, hash, description);
}

cvc_result ws_get_description_14(ws_call *call)
{
    cvc_bytes encoded = {0};
    const cvc_result outcome = get_description(call, &encoded);
    const ws_verdict verdict = ws_judge(call, WS_GET_DESCRIPTION_14, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__Description description = {ws_encode(call->context, encoded)};
    const struct _v14__getCertificateDescriptionResult result = {
        .certificateDescription = outcome == CVC_OK ? &description : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, "v14:getCertificateDescriptionResult",
                    _v14__getCertificateDescriptionResult, &result, &call->response->body);
}

static cvc_result decode_container(ws_call *call, const char *text, cvc_container *container)
{
    cvc_bytes encoded;
    CVC_TRY(ws_decode(call->context, "cmsContainer", text, &encoded));
    const cvc_result result = cvc_container_read(encoded, container);
    return cvc_result_class(result) == CVC_CLASS_INPUT
               ? CVC_FAIL(CVC_E_SYNTAX, "cmsContainer: %s", cvc_reason())
               : result;
}

static cvc_result submit(ws_call *call,
                         cvc_result (*take)(ca_session *, const char *, const cvc_container *))
{
    struct v14__Container in = {0};
    CVC_CONTAINER(container);
    CVC_TRY(WS_RECEIVE(call, v14__Container, &in));
    CVC_TRY(decode_container(call, in.cmsContainer, &container));
    return take(&call->session, call->authority, &container);
}

/* After a failure code the eIDAS Middleware never offers that signer again. After a fault it does.
 */
cvc_result ws_send_request_signer_14(ws_call *call)
{
    const cvc_result outcome = submit(call, ca_request_signer_renew);
    if (outcome == CVC_E_HOLDER_INACTIVE || ws_is_our_trouble(WS_SEND_SIGNER_14, outcome))
        return ws_fault(call, WS_SEND_SIGNER_14, outcome);
    return ws_receipt_14(call, "v14:sendRSCCertResult", WS_SEND_SIGNER_14, outcome);
}

cvc_result ws_send_server_certificate_14(ws_call *call)
{
    return ws_receipt_14(call, "v14:sendeIDServerCertsResult", WS_SEND_SERVER_CERTIFICATE_14,
                         submit(call, ca_description_entangle));
}

static cvc_result request_tls(ws_call *call)
{
    struct _v14__requestPKICommunicationCertRequest in = {0};
    CVC_CONTAINER(container);
    CVC_TRY(WS_RECEIVE(call, _v14__requestPKICommunicationCertRequest, &in));
    CVC_TRY(decode_container(call, in.cmsContainer, &container));
    return ca_tls_renewal_request(&call->session, call->authority, ws_text(in.messageID),
                                  &container);
}

cvc_result ws_request_tls_14(ws_call *call)
{
    const cvc_result outcome = request_tls(call);
    const ws_verdict verdict = ws_judge(call, WS_REQUEST_TLS_14, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__Pause pause = {ca_now()};
    const struct _v14__requestPKICommunicationCertResult result = {
        .noPollBefore = outcome == CVC_OK ? &pause : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, "v14:requestPKICommunicationCertResult",
                    _v14__requestPKICommunicationCertResult, &result, &call->response->body);
}

static cvc_result get_tls(ws_call *call, cvc_bytes *certificate)
{
    struct _v14__getPKICommunicationCertRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__getPKICommunicationCertRequest, &in));
    return ca_tls_renewal_fetch(&call->session, call->authority, ws_text(in.messageID),
                                certificate);
}

cvc_result ws_get_tls_14(ws_call *call)
{
    cvc_bytes certificate = {0};
    const cvc_result outcome = get_tls(call, &certificate);
    const ws_verdict verdict = ws_judge(call, WS_GET_TLS_14, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    char *text = ws_encode(call->context, certificate);
    struct v14__Certificates sequence = {1, &text};
    const struct _v14__getPKICommunicationCertResult result = {
        .certificateSeq = outcome == CVC_OK ? &sequence : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, "v14:getPKICommunicationCertResult",
                    _v14__getPKICommunicationCertResult, &result, &call->response->body);
}
