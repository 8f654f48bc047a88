/* A DV asks its CVCA for the revocation list and key, in the dialect 1.4. */
#include "soap/outbound.h"
#include "soap/transport.h"

cvc_result ws_ask_list(const ca_peer *peer, cvc_bytes base, ca_list_answer *answer)
{
    WS_OUTBOUND(call, peer, CA_DIALECT_14, WS_11_CVCA);
    struct v14__DeltaBase wrapper = {ws_encode(call.context, base)};
    const struct _v14__getBlockListRequest out = {
        .callbackIndicator = v14__Callback__callback_USCOREnot_USCOREpossible,
        .deltaIndicator =
            base.len > 0 ? v14__Extent__delta_USCORElist : v14__Extent__complete_USCORElist,
        .deltaBase = base.len > 0 ? &wrapper : NULL,
    };
    struct _v14__getBlockListResult in = {0};
    CVC_TRY(WS_ASK(&call, "v14:getBlockListRequest", _v14__getBlockListRequest, &out));
    CVC_TRY(WS_ANSWER(&call, "ri", _v14__getBlockListResult, &in));

    ca_list_answer_free(answer);
    const bool available = ws_code_is(in.returnCode, "ok_list_available");
    if (ws_code_is(in.returnCode, "ok_no_update_needed")) {
        answer->kind = CA_ANSWER_CURRENT;
    } else if (in.completeListURL && (ws_code_is(in.returnCode, "ok_complete_list") ||
                                      (available && !in.deltaListAddedItems))) {
        answer->kind = CA_ANSWER_COMPLETE;
        cvc_buf_append(&answer->url, cvc_bytes_of_text(in.completeListURL->string));
    } else if (available && in.deltaListAddedItems && in.deltaListRemovedItems) {
        answer->kind = CA_ANSWER_DELTA;
        CVC_TRY(ws_outbound_binary(&call, "deltaListAddedItems", in.deltaListAddedItems->binary,
                                   &answer->added));
        CVC_TRY(ws_outbound_binary(&call, "deltaListRemovedItems", in.deltaListRemovedItems->binary,
                                   &answer->removed));
    } else {
        return ws_outbound_refused(&call, in.returnCode,
                                   in.returnCodeMessage ? in.returnCodeMessage->message : NULL);
    }
    return cvc_buf_check(&answer->url);
}

cvc_result ws_ask_sector_key(const ca_peer *peer, cvc_bytes sector_id, cvc_buf *key)
{
    WS_OUTBOUND(call, peer, CA_DIALECT_14, WS_11_CVCA);
    const struct _v14__getSectorPublicKeyRequest out = {ws_encode(call.context, sector_id)};
    struct _v14__getSectorPublicKeyResult in = {0};
    CVC_TRY(WS_ASK(&call, "v14:getSectorPublicKeyRequest", _v14__getSectorPublicKeyRequest, &out));
    CVC_TRY(WS_ANSWER(&call, "ri", _v14__getSectorPublicKeyResult, &in));
    if (!ws_code_is(in.returnCode, "ok_PK_available"))
        return ws_outbound_refused(&call, in.returnCode,
                                   in.returnCodeMessage ? in.returnCodeMessage->message : NULL);
    return ws_outbound_binary(&call, "sectorPK", in.sectorPK ? in.sectorPK->sectorPK : NULL, key);
}
