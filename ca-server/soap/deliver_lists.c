/* Sending a list to a holder, in each dialect. The receipts of one dialect all have one shape. */
#include "soap/lists.h"
#include "soap/outbound.h"
#include "soap/transport.h"

static cvc_result send_14(ws_outbound *call, const char *service)
{
    struct v14__Receipt in = {0};
    CVC_TRY(WS_ANSWER(call, service, v14__Receipt, &in));
    return ws_outbound_receipt(call, in.returnCode, WS_MEMBER(in.returnCodeMessage, message));
}

static cvc_result send_11(ws_outbound *call, const char *service)
{
    struct _rpc__SendBlackListResponse in = {0};
    CVC_TRY(WS_ANSWER(call, service, _rpc__SendBlackListResponse, &in));
    return ws_outbound_receipt(call, in.Result, NULL);
}

static char *status_of(const ws_outbound *call, const char *list)
{
    return ws_copy(call->context, list ? "ok_list_available" : "failure_list_not_available");
}

static cvc_result passive_14(ws_outbound *call, cvc_passive_kind kind, struct v14__MessageId *id,
                             struct v14__Binary *list)
{
    char *status = status_of(call, list->binary);
    const struct _v14__sendMasterListRequest master = {id->messageID ? id : NULL, status, NULL,
                                                       list->binary ? list : NULL};
    const struct _v14__sendDefectListRequest defect = {master.messageID, status, NULL,
                                                       master.masterList};
    CVC_TRY(kind == CVC_MASTER_LIST
                ? WS_ASK(call, "v14:sendMasterListRequest", _v14__sendMasterListRequest, &master)
                : WS_ASK(call, "v14:sendDefectListRequest", _v14__sendDefectListRequest, &defect));
    return send_14(call, "pa");
}

static cvc_result passive_11(ws_outbound *call, cvc_passive_kind kind, struct v11__MessageId *id,
                             struct v11__Binary *list)
{
    char *status = status_of(call, list->binary);
    const struct _rpc__SendMasterList master = {id, status, list};
    const struct _rpc__SendDefectList defect = {id, status, list};
    CVC_TRY(kind == CVC_MASTER_LIST
                ? WS_ASK(call, "rpc:SendMasterList", _rpc__SendMasterList, &master)
                : WS_ASK(call, "rpc:SendDefectList", _rpc__SendDefectList, &defect));
    return send_11(call, "pa");
}

cvc_result ws_deliver_passive(const ca_peer *peer, const db_letter *letter, cvc_passive_kind kind,
                              cvc_bytes encoded)
{
    WS_OUTBOUND(call, peer, peer->dialect, letter->to_terminal ? WS_11_IS : WS_11_DV);
    char *id = ws_copy(call.context, letter->to.message_id);
    char *list = encoded.len > 0 ? ws_encode(call.context, encoded) : NULL;
    if (peer->dialect == CA_DIALECT_11)
        return passive_11(&call, kind, &(struct v11__MessageId){id}, &(struct v11__Binary){list});
    return passive_14(&call, kind, &(struct v14__MessageId){id}, &(struct v14__Binary){list});
}

cvc_result ws_deliver_list(const ca_peer *peer, const db_letter *letter,
                           const ca_list_answer *answer)
{
    WS_OUTBOUND(call, peer, peer->dialect, letter->to_terminal ? WS_11_TERMINAL : WS_11_DV);
    char *id = ws_copy(call.context, letter->to.message_id);
    char *status = ws_copy(call.context, ws_list_code(answer));
    const ws_list_parts parts = ws_list_parts_of(call.context, answer);
    if (peer->dialect == CA_DIALECT_11) {
        const struct _rpc__SendBlackList out = {
            &(struct v11__MessageId){id}, status, &(struct v11__Binary){parts.added},
            &(struct v11__Binary){parts.removed}, &(struct v11__Text){parts.url}};
        CVC_TRY(WS_ASK(&call, "rpc:SendBlackList", _rpc__SendBlackList, &out));
        return send_11(&call, "ri");
    }
    const struct _v14__sendBlockListRequest out = {
        .messageID = id ? &(struct v14__MessageId){id} : NULL,
        .statusInfo = status,
        .deltaListAddedItems = parts.added ? &(struct v14__Binary){parts.added} : NULL,
        .deltaListRemovedItems = parts.removed ? &(struct v14__Binary){parts.removed} : NULL,
        .completeListURL = parts.url ? &(struct v14__Text){parts.url} : NULL,
    };
    CVC_TRY(WS_ASK(&call, "v14:sendBlockListRequest", _v14__sendBlockListRequest, &out));
    return send_14(&call, "ri");
}
