/* RequestCertificate and GetCertificates in the dialect 1.4. */
#include "soap/call.h"

#include "core/issue.h"

cvc_result ws_check_callback_14(enum v14__Callback callback, const struct v14__MessageId *id)
{
    if (callback == v14__Callback__callback_USCOREpossible &&
        !(id && id->messageID && id->messageID[0]))
        return CVC_FAIL(CVC_E_SYNTAX, "callback_possible needs a messageID (TR-03129-1 2.2.1)");
    return CVC_OK;
}

static cvc_result reply(ws_call *call, const char *element, ws_code_list list, cvc_result outcome,
                        const cvc_certs *certs)
{
    const ws_verdict verdict = ws_judge(call, list, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__Certificates sequence = {(int)certs->count, ws_encode_certs(call->context, certs)};
    const struct v14__CertificateResult result = {
        .certificateSeq = outcome == CVC_OK ? &sequence : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, element, v14__CertificateResult, &result, &call->response->body);
}

/* The new certificate comes first, as in ICAO Doc 9303-12 8.2.1. */
static cvc_result request_certificate(ws_call *call, cvc_certs *certs)
{
    struct _v14__requestCertificateRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__requestCertificateRequest, &in));
    CVC_TRY(ws_check_callback_14(in.callbackIndicator, in.messageID));

    cvc_bytes request;
    CVC_TRY(ws_decode(call->context, "certReq", in.certReq, &request));
    ca_issued issued;
    CVC_CERTS(chain);
    const cvc_result result = ca_issue(&call->session, call->authority, request, &issued, &chain);

    /* ok_syntax would promise a callback, and none is made. */
    if (result == CVC_E_APPROVAL_REQUIRED &&
        in.callbackIndicator == v14__Callback__callback_USCOREpossible)
        return CVC_E_POLICY;
    CVC_TRY(result);
    CVC_TRY(cvc_certs_add(certs, issued.cert.encoded));
    for (size_t i = 0; i < chain.count; i++)
        CVC_TRY(cvc_certs_add(certs, chain.items[i].encoded));
    return CVC_OK;
}

cvc_result ws_request_certificate_14(ws_call *call)
{
    CVC_CERTS(certs);
    const cvc_result outcome = request_certificate(call, &certs);
    return reply(call, "v14:requestCertificateResult", WS_REQUEST_CERTIFICATE_14, outcome, &certs);
}

static cvc_result get_certificates(ws_call *call, cvc_certs *certs)
{
    struct _v14__getCertificatesRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__getCertificatesRequest, &in));
    CVC_TRY(ws_check_callback_14(in.callbackIndicator, in.messageID));
    cvc_bytes reference;
    CVC_TRY(ws_decode(call->context, "certReference",
                      in.certReference ? in.certReference->value : NULL, &reference));
    return ca_fetch_certificates(&call->session, call->authority, reference, certs);
}

cvc_result ws_get_certificates_14(ws_call *call)
{
    CVC_CERTS(certs);
    const cvc_result outcome = get_certificates(call, &certs);
    return reply(call, "v14:getCertificatesResult", WS_GET_CERTIFICATES_14, outcome, &certs);
}
