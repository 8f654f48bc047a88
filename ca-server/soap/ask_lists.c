/* A DV asks its CVCA for the revocation list and key. */
#include "soap/lists.h"
#include "soap/outbound.h"
#include "soap/transport.h"

static cvc_result take_list(const ws_outbound *call, const char *code, const char *message,
                            ws_list_parts parts, ca_list_answer *answer)
{
    ca_list_answer_free(answer);
    const bool available = ws_code_is(code, "ok_list_available");
    const bool delta = ws_text(parts.added)[0];
    if (ws_code_is(code, "ok_no_update_needed")) {
        answer->kind = CA_ANSWER_CURRENT;
    } else if (ws_text(parts.url)[0] &&
               (ws_code_is(code, "ok_complete_list") || (available && !delta))) {
        answer->kind = CA_ANSWER_COMPLETE;
        cvc_buf_append(&answer->url, cvc_bytes_of_text(parts.url));
    } else if (available && delta && parts.removed) {
        answer->kind = CA_ANSWER_DELTA;
        CVC_TRY(ws_outbound_binary(call, "deltaListAddedItems", parts.added, &answer->added));
        CVC_TRY(ws_outbound_binary(call, "deltaListRemovedItems", parts.removed, &answer->removed));
    } else {
        return ws_outbound_refused(call, code, message);
    }
    return cvc_buf_check(&answer->url);
}

static cvc_result ask_list_14(ws_outbound *call, cvc_bytes base, ca_list_answer *answer)
{
    const struct _v14__getBlockListRequest out = {
        .callbackIndicator = v14__Callback__callback_USCOREnot_USCOREpossible,
        .deltaIndicator =
            base.len > 0 ? v14__Extent__delta_USCORElist : v14__Extent__complete_USCORElist,
        .deltaBase = base.len > 0 ? &(struct v14__DeltaBase){ws_encode(call->context, base)} : NULL,
    };
    struct _v14__getBlockListResult in = {0};
    CVC_TRY(WS_ASK(call, "v14:getBlockListRequest", _v14__getBlockListRequest, &out));
    CVC_TRY(WS_ANSWER(call, "ri", _v14__getBlockListResult, &in));
    return take_list(call, in.returnCode, WS_MEMBER(in.returnCodeMessage, message),
                     WS_LIST_PARTS(&in), answer);
}

static cvc_result ask_list_11(ws_outbound *call, cvc_bytes base, ca_list_answer *answer)
{
    const struct _rpc__GetBlackList out = {
        ws_copy(call->context, "callback_not_possible"), &(struct v11__MessageId){0},
        &(struct v11__Text){0},
        ws_copy(call->context, base.len > 0 ? "delta_list" : "complete_list"),
        &(struct v11__DeltaBase){base.len > 0 ? ws_encode(call->context, base) : NULL}};
    struct _rpc__GetBlackListResponse in = {0};
    CVC_TRY(WS_ASK(call, "rpc:GetBlackList", _rpc__GetBlackList, &out));
    CVC_TRY(WS_ANSWER(call, "ri", _rpc__GetBlackListResponse, &in));
    return in.Result
               ? take_list(call, in.Result->returnCode, NULL, WS_LIST_PARTS(in.Result), answer)
               : ws_outbound_refused(call, NULL, NULL);
}

cvc_result ws_ask_list(const ca_peer *peer, cvc_bytes base, ca_list_answer *answer)
{
    WS_OUTBOUND(call, peer, peer->dialect, WS_11_CVCA);
    return peer->dialect == CA_DIALECT_11 ? ask_list_11(&call, base, answer)
                                          : ask_list_14(&call, base, answer);
}

static cvc_result take_key(const ws_outbound *call, const char *code, const char *message,
                           const char *text, cvc_buf *key)
{
    return ws_code_is(code, "ok_PK_available") ? ws_outbound_binary(call, "sectorPK", text, key)
                                               : ws_outbound_refused(call, code, message);
}

cvc_result ws_ask_sector_key(const ca_peer *peer, cvc_bytes sector_id, cvc_buf *key)
{
    WS_OUTBOUND(call, peer, peer->dialect, WS_11_CVCA);
    if (peer->dialect == CA_DIALECT_11) {
        const struct _rpc__GetSectorPublicKey out = {ws_encode(call.context, sector_id)};
        struct _rpc__GetSectorPublicKeyResponse in = {0};
        CVC_TRY(WS_ASK(&call, "rpc:GetSectorPublicKey", _rpc__GetSectorPublicKey, &out));
        CVC_TRY(WS_ANSWER(&call, "ri", _rpc__GetSectorPublicKeyResponse, &in));
        return take_key(&call, WS_MEMBER(in.Result, returnCode), NULL,
                        WS_MEMBER(in.Result, sectorPK), key);
    }
    const struct _v14__getSectorPublicKeyRequest out = {ws_encode(call.context, sector_id)};
    struct _v14__getSectorPublicKeyResult in = {0};
    CVC_TRY(WS_ASK(&call, "v14:getSectorPublicKeyRequest", _v14__getSectorPublicKeyRequest, &out));
    CVC_TRY(WS_ANSWER(&call, "ri", _v14__getSectorPublicKeyResult, &in));
    return take_key(&call, in.returnCode, WS_MEMBER(in.returnCodeMessage, message),
                    WS_MEMBER(in.sectorPK, sectorPK), key);
}
