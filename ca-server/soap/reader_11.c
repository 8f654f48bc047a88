/* GetCertificateChain and GetTASignature, which only the dialect 1.1 has a known form for. */
#include "soap/call.h"

#include "core/reader.h"

static cvc_result get_chain(ws_call *call, ca_answer *answer)
{
    struct _rpc__GetCertificateChain in = {0};
    cvc_bytes car;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetCertificateChain, &in));
    CVC_TRY(ws_decode(call->context, "keyCAR", in.keyCAR, &car));
    return ca_reader_chain(&call->session, call->authority, car, &answer->certs);
}

cvc_result ws_get_chain_11(ws_call *call)
{
    CA_ANSWER(answer);
    return ws_certificates_11(call, WS_GET_CHAIN_11, get_chain(call, &answer), &answer);
}

static cvc_result get_signature(ws_call *call, cvc_buf *signature)
{
    struct _rpc__GetTASignature in = {0};
    ca_reader_input input;
    cvc_bytes chr;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetTASignature, &in));
    const struct {
        const char *name;
        const struct v11__Binary *given;
        cvc_bytes *out;
    } parts[] = {{"hashTBS", in.hashTBS, &input.digest},
                 {"idPICC", in.idPICC, &input.chip_id},
                 {"challengePICC", in.challengePICC, &input.challenge},
                 {"hashPK", in.hashPK, &input.ephemeral_key},
                 {"auxPCD", in.auxPCD, &input.auxiliary}};
    for (size_t i = 0; i < CVC_COUNT(parts); i++)
        CVC_TRY(ws_decode(call->context, parts[i].name,
                          parts[i].given ? parts[i].given->binary : NULL, parts[i].out));
    CVC_TRY(ws_decode(call->context, "keyCHR", in.keyCHR, &chr));
    return ca_reader_sign(&call->session, call->authority, chr, &input, signature);
}

cvc_result ws_get_signature_11(ws_call *call)
{
    CVC_BUF(signature);
    const cvc_result outcome = get_signature(call, &signature);
    struct v11__SignatureResult result = {
        ws_judge(call, WS_GET_SIGNATURE_11, outcome).code,
        outcome == CVC_OK ? ws_encode(call->context, cvc_buf_bytes(&signature)) : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__GetTASignatureResponse,
                    &(struct _rpc__GetTASignatureResponse){&result}, &call->response->body);
}
