/* Master and defect lists in the dialect 1.1. */
#include "soap/lists.h"

#include "core/passive.h"

/* The two requests have the same parts. */
static cvc_result get_list(ws_call *call, cvc_passive_kind kind, cvc_bytes *encoded)
{
    struct _rpc__GetMasterList in = {0};
    ca_callback callback;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetMasterList, &in));
    CVC_TRY(ws_callback_11(in.callbackIndicator, in.messageID, in.responseURL, &callback));
    return ca_passive_for_caller(&call->session, call->authority, kind, &callback, encoded);
}

/* Fills in the list of a result, and returns its code. */
static char *answer(ws_call *call, cvc_passive_kind kind, struct v11__Binary *list)
{
    cvc_bytes encoded = {0};
    const cvc_result outcome = get_list(call, kind, &encoded);
    if (outcome == CVC_OK && encoded.len == 0)
        return ws_succeed(call, "ok_syntax").code;
    list->binary = outcome == CVC_OK ? ws_encode(call->context, encoded) : NULL;
    return ws_judge(call, WS_GET_PASSIVE_11, outcome).code;
}

cvc_result ws_get_master_list_11(ws_call *call)
{
    struct v11__Binary list = {0};
    char *code = answer(call, CVC_MASTER_LIST, &list);
    struct v11__MasterListResult result = {code, list.binary ? &list : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__GetMasterListResponse,
                    &(struct _rpc__GetMasterListResponse){&result}, &call->response->body);
}

static cvc_result send_master_list(ws_call *call)
{
    struct _rpc__SendMasterList in = {0};
    CVC_TRY(WS_RECEIVE(call, _rpc__SendMasterList, &in));
    return ws_passive_receive(call, CVC_MASTER_LIST,
                              ws_list_news(ws_id_11(in.messageID), in.statusInfo),
                              WS_MEMBER(in.masterList, binary));
}

cvc_result ws_send_master_list_11(ws_call *call)
{
    return ws_list_receipt_11(call, send_master_list(call));
}

cvc_result ws_get_defect_list_11(ws_call *call)
{
    struct v11__Binary list = {0};
    char *code = answer(call, CVC_DEFECT_LIST, &list);
    struct v11__DefectListResult result = {code, list.binary ? &list : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__GetDefectListResponse,
                    &(struct _rpc__GetDefectListResponse){&result}, &call->response->body);
}

static cvc_result send_defect_list(ws_call *call)
{
    struct _rpc__SendDefectList in = {0};
    CVC_TRY(WS_RECEIVE(call, _rpc__SendDefectList, &in));
    return ws_passive_receive(call, CVC_DEFECT_LIST,
                              ws_list_news(ws_id_11(in.messageID), in.statusInfo),
                              WS_MEMBER(in.defectList, binary));
}

cvc_result ws_send_defect_list_11(ws_call *call)
{
    return ws_list_receipt_11(call, send_defect_list(call));
}
