/* Master and defect lists in the dialect 1.4. */
#include "soap/lists.h"

#include "core/passive.h"

static cvc_result get_list(ws_call *call, cvc_passive_kind kind, cvc_bytes *encoded)
{
    struct v14__ListQuestion in = {0};
    ca_callback callback;
    CVC_TRY(WS_RECEIVE(call, v14__ListQuestion, &in));
    CVC_TRY(ws_callback_14(in.callbackIndicator, in.messageID, &callback));
    return ca_passive_for_caller(&call->session, call->authority, kind, &callback, encoded);
}

/* Fills in the two parts of a result, and returns its code. */
static char *answer(ws_call *call, cvc_passive_kind kind, struct v14__Binary *list,
                    struct v14__Explanation *explanation)
{
    cvc_bytes encoded = {0};
    const cvc_result outcome = get_list(call, kind, &encoded);
    if (outcome == CVC_OK && encoded.len == 0)
        return ws_succeed(call, "ok_syntax").code;
    const ws_verdict verdict = ws_judge(call, WS_GET_PASSIVE_14, outcome);
    list->binary = outcome == CVC_OK ? ws_encode(call->context, encoded) : NULL;
    explanation->message = verdict.explanation;
    return verdict.code;
}

cvc_result ws_get_master_list_14(ws_call *call)
{
    struct v14__Binary list = {0};
    struct v14__Explanation why = {0};
    char *code = answer(call, CVC_MASTER_LIST, &list, &why);
    const struct _v14__getMasterListResult result = {list.binary ? &list : NULL, code,
                                                     why.message ? &why : NULL};
    return WS_WRITE(call->context, "v14:getMasterListResult", _v14__getMasterListResult, &result,
                    &call->response->body);
}

static cvc_result send_master_list(ws_call *call)
{
    struct _v14__sendMasterListRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__sendMasterListRequest, &in));
    return ws_passive_receive(call, CVC_MASTER_LIST,
                              ws_list_news(WS_MEMBER(in.messageID, messageID), in.statusInfo),
                              WS_MEMBER(in.masterList, binary));
}

cvc_result ws_send_master_list_14(ws_call *call)
{
    return ws_receipt_14(call, "v14:sendMasterListResult", WS_RECEIPT_14, send_master_list(call));
}

cvc_result ws_get_defect_list_14(ws_call *call)
{
    struct v14__Binary list = {0};
    struct v14__Explanation why = {0};
    char *code = answer(call, CVC_DEFECT_LIST, &list, &why);
    const struct _v14__getDefectListResult result = {list.binary ? &list : NULL, code,
                                                     why.message ? &why : NULL};
    return WS_WRITE(call->context, "v14:getDefectListResult", _v14__getDefectListResult, &result,
                    &call->response->body);
}

static cvc_result send_defect_list(ws_call *call)
{
    struct _v14__sendDefectListRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__sendDefectListRequest, &in));
    return ws_passive_receive(call, CVC_DEFECT_LIST,
                              ws_list_news(WS_MEMBER(in.messageID, messageID), in.statusInfo),
                              WS_MEMBER(in.defectList, binary));
}

cvc_result ws_send_defect_list_14(ws_call *call)
{
    return ws_receipt_14(call, "v14:sendDefectListResult", WS_RECEIPT_14, send_defect_list(call));
}
