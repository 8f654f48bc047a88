/* A DV asks its CVCA for a master or defect list. */
#include "soap/lists.h"
#include "soap/outbound.h"
#include "soap/transport.h"

static cvc_result take(const ws_outbound *call, const char *code, const char *message,
                       const char *list, cvc_buf *encoded)
{
    if (ws_code_is(code, "ok_list_available"))
        return ws_outbound_binary(call, "the list", list, encoded);
    return ws_code_is(code, "failure_list_not_available")
               ? CVC_OK
               : ws_outbound_refused(call, code, message);
}

static cvc_result ask_master_14(ws_outbound *call, cvc_buf *encoded)
{
    const struct v14__ListQuestion out = {.callbackIndicator =
                                              v14__Callback__callback_USCOREnot_USCOREpossible};
    struct _v14__getMasterListResult in = {0};
    CVC_TRY(WS_ASK(call, "v14:getMasterListRequest", v14__ListQuestion, &out));
    CVC_TRY(WS_ANSWER(call, "pa", _v14__getMasterListResult, &in));
    return take(call, in.returnCode, WS_MEMBER(in.returnCodeMessage, message),
                WS_MEMBER(in.masterList, binary), encoded);
}

static cvc_result ask_master_11(ws_outbound *call, cvc_buf *encoded)
{
    const struct _rpc__GetMasterList out = {ws_copy(call->context, "callback_not_possible"),
                                            &(struct v11__MessageId){0}, &(struct v11__Text){0}};
    struct _rpc__GetMasterListResponse in = {0};
    CVC_TRY(WS_ASK(call, "rpc:GetMasterList", _rpc__GetMasterList, &out));
    CVC_TRY(WS_ANSWER(call, "pa", _rpc__GetMasterListResponse, &in));
    const struct v11__Binary *list = WS_MEMBER(in.Result, masterList);
    return take(call, WS_MEMBER(in.Result, returnCode), NULL, WS_MEMBER(list, binary), encoded);
}

static cvc_result ask_defect_14(ws_outbound *call, cvc_buf *encoded)
{
    const struct v14__ListQuestion out = {.callbackIndicator =
                                              v14__Callback__callback_USCOREnot_USCOREpossible};
    struct _v14__getDefectListResult in = {0};
    CVC_TRY(WS_ASK(call, "v14:getDefectListRequest", v14__ListQuestion, &out));
    CVC_TRY(WS_ANSWER(call, "pa", _v14__getDefectListResult, &in));
    return take(call, in.returnCode, WS_MEMBER(in.returnCodeMessage, message),
                WS_MEMBER(in.defectList, binary), encoded);
}

static cvc_result ask_defect_11(ws_outbound *call, cvc_buf *encoded)
{
    const struct _rpc__GetDefectList out = {ws_copy(call->context, "callback_not_possible"),
                                            &(struct v11__MessageId){0}, &(struct v11__Text){0}};
    struct _rpc__GetDefectListResponse in = {0};
    CVC_TRY(WS_ASK(call, "rpc:GetDefectList", _rpc__GetDefectList, &out));
    CVC_TRY(WS_ANSWER(call, "pa", _rpc__GetDefectListResponse, &in));
    const struct v11__Binary *list = WS_MEMBER(in.Result, defectList);
    return take(call, WS_MEMBER(in.Result, returnCode), NULL, WS_MEMBER(list, binary), encoded);
}

cvc_result ws_ask_passive(const ca_peer *peer, cvc_passive_kind kind, cvc_buf *encoded)
{
    WS_OUTBOUND(call, peer, peer->dialect, WS_11_CVCA);
    if (peer->dialect == CA_DIALECT_11)
        return kind == CVC_MASTER_LIST ? ask_master_11(&call, encoded)
                                       : ask_defect_11(&call, encoded);
    return kind == CVC_MASTER_LIST ? ask_master_14(&call, encoded) : ask_defect_14(&call, encoded);
}
