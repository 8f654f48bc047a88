/* Sector keys and block lists in the dialect 1.4, and the download of a complete list. */
#include "soap/lists.h"

#include <string.h>

#include "support/text.h"

static cvc_result get_sector_key(ws_call *call, cvc_bytes *key)
{
    struct _v14__getSectorPublicKeyRequest in = {0};
    cvc_bytes id;
    CVC_TRY(WS_RECEIVE(call, _v14__getSectorPublicKeyRequest, &in));
    CVC_TRY(ws_decode(call->context, "sectorID", in.sectorID, &id));
    return ca_sector_key_for_caller(&call->session, call->authority, id, key);
}

cvc_result ws_get_sector_key_14(ws_call *call)
{
    cvc_bytes key = {0};
    const cvc_result outcome = get_sector_key(call, &key);
    const ws_verdict verdict = ws_judge(call, WS_GET_SECTOR_KEY_14, outcome);
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__SectorKey wrapper = {ws_encode(call->context, key)};
    const struct _v14__getSectorPublicKeyResult result = {
        outcome == CVC_OK ? &wrapper : NULL, verdict.code,
        verdict.explanation ? &explanation : NULL};
    return WS_WRITE(call->context, "v14:getSectorPublicKeyResult", _v14__getSectorPublicKeyResult,
                    &result, &call->response->body);
}

/* TR-03129-3 leaves the encoding of this string open. The base64 of a hash is not hex of a hash's
 * length in practice, so hex is tried first. */
static cvc_result read_sector_id(const struct v14__Text *text, cvc_buf *id)
{
    const cvc_bytes given = cvc_bytes_of_text(text ? text->string : NULL);
    if (cvc_hex_decode(given, id) == CVC_OK)
        return CVC_OK;
    cvc_buf_truncate(id, 0);
    return cvc_base64_decode(given, id) == CVC_OK
               ? CVC_OK
               : CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "the sectorID is neither base64 nor hex");
}

static cvc_result get_list(ws_call *call, ca_list_answer *answer)
{
    struct _v14__getBlockListRequest in = {0};
    ca_list_question question = {0};
    CVC_BUF(sector_id);
    cvc_bytes base;
    CVC_TRY(WS_RECEIVE(call, _v14__getBlockListRequest, &in));
    CVC_TRY(ws_callback_14(in.callbackIndicator, in.messageID, &question.callback));
    CVC_TRY(ws_decode(call->context, "deltaBase", WS_MEMBER(in.deltaBase, deltaBase), &base));
    if (in.deltaIndicator == v14__Extent__delta_USCORElist) {
        if (base.len == 0)
            return CVC_FAIL(CVC_E_SYNTAX, "delta_list needs a deltaBase");
        question.base = base;
    }
    CVC_TRY(read_sector_id(in.sectorID, &sector_id));
    question.sector_id = cvc_buf_bytes(&sector_id);
    return ws_list_ask(call, question, answer);
}

cvc_result ws_get_list_14(ws_call *call)
{
    CA_LIST_ANSWER(answer);
    const cvc_result outcome = get_list(call, &answer);
    const char *success = answer.kind == CA_ANSWER_DEFERRED ? "ok_syntax" : ws_list_code(&answer);
    const ws_verdict verdict =
        outcome == CVC_OK ? ws_succeed(call, success) : ws_judge(call, WS_GET_LIST_14, outcome);
    const ws_list_parts parts =
        outcome == CVC_OK ? ws_list_parts_of(call->context, &answer) : (ws_list_parts){0};
    struct v14__Explanation explanation = {verdict.explanation};
    const struct _v14__getBlockListResult result = {
        .deltaListAddedItems = parts.added ? &(struct v14__Binary){parts.added} : NULL,
        .deltaListRemovedItems = parts.removed ? &(struct v14__Binary){parts.removed} : NULL,
        .completeListURL = parts.url ? &(struct v14__Text){parts.url} : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, "v14:getBlockListResult", _v14__getBlockListResult, &result,
                    &call->response->body);
}

static cvc_result send_list(ws_call *call)
{
    struct _v14__sendBlockListRequest in = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__sendBlockListRequest, &in));
    return ws_list_receive(call, ws_list_news(WS_MEMBER(in.messageID, messageID), in.statusInfo),
                           WS_LIST_PARTS(&in));
}

cvc_result ws_send_list_14(ws_call *call)
{
    return ws_receipt_14(call, "v14:sendBlockListResult", WS_RECEIPT_14, send_list(call));
}

static cvc_result write_download(ws_call *call, const char *hex)
{
    CVC_BUF(sector_id);
    const bool version_1 = strcmp(hex, CA_LIST_QUERY_V1) == 0;
    CVC_TRY(ca_failure_restore(&call->obstacle));
    if (!version_1 && cvc_hex_decode(cvc_bytes_of_text(hex), &sector_id) != CVC_OK)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "the sector's ID is not hex");
    return ca_list_download(&call->session, call->authority, cvc_buf_bytes(&sector_id), version_1,
                            &call->response->download);
}

void ws_download_list(ws_call *call, const char *sector_hex)
{
    const cvc_result outcome = write_download(call, sector_hex);
    if (outcome == CVC_OK) {
        call->response->content_type = "application/pkcs7-mime";
        cvc_buf_printf(&call->response->note, " complete list");
        return;
    }
    const bool refused =
        cvc_result_class(outcome) == CVC_CLASS_POLICY && outcome != CVC_E_NOT_READY;
    const ws_verdict verdict = ws_judge(call, WS_GET_LIST_14, outcome);
    http_respond_text(call->response, refused ? HTTP_STATUS_FORBIDDEN : HTTP_STATUS_UNAVAILABLE,
                      "%s", verdict.explanation ? verdict.explanation : "");
}
