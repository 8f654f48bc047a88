/* The CertDesc service, which clients of 1.1 use. It has no return codes. */
#include "soap/call.h"

#include "core/description.h"
#include "soap/fault.h"
#include "support/text.h"

static cvc_result get_description(ws_call *call, cvc_bytes *description)
{
    struct _desc__GetCertificateDescriptionRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _desc__GetCertificateDescriptionRequest, &in));
    CVC_BUF(hash);
    if (cvc_hex_decode(cvc_bytes_of_text(in.hash), &hash) != CVC_OK)
        return CVC_FAIL(CVC_E_SYNTAX, "hash: %s", cvc_reason());
    if (hash.len == 0)
        return CVC_FAIL(CVC_E_SYNTAX, "the message has no hash");
    return ca_description_fetch(&call->session, call->authority, cvc_buf_bytes(&hash), description);
}

cvc_result ws_get_description_certdesc(ws_call *call)
{
    cvc_bytes description = {0};
    call->response->content_type = "application/soap+xml; charset=utf-8";
    const cvc_result outcome = get_description(call, &description);
    if (outcome != CVC_OK)
        return ws_fault(call, WS_GET_DESCRIPTION_14, outcome);
    ws_succeed(call, "ok");
    CVC_BUF(hex);
    cvc_hex_encode(description, &hex);
    CVC_TRY(cvc_buf_check(&hex));
    const struct _desc__GetCertificateDescriptionResponse result = {(char *)hex.data};
    return WS_WRITE(call->context, "desc:GetCertificateDescriptionResponse",
                    _desc__GetCertificateDescriptionResponse, &result, &call->response->body);
}
