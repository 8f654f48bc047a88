/* GetSectorPublicKey and GetBlockList in the dialect 1.4, and the download of a complete list. */
#include "soap/call.h"

#include "core/list_view.h"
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

static cvc_result get_list(ws_call *call, bool *wants_delta, ca_list_answer *answer)
{
    struct _v14__getBlockListRequest in = {0};
    CVC_BUF(sector_id);
    cvc_bytes base = {0};
    CVC_TRY(WS_RECEIVE(call, _v14__getBlockListRequest, &in));
    ca_callback callback;
    CVC_TRY(ws_callback_14(in.callbackIndicator, in.messageID, &callback));
    *wants_delta = in.deltaIndicator == v14__Extent__delta_USCORElist;
    CVC_TRY(ws_decode(call->context, "deltaBase", in.deltaBase ? in.deltaBase->deltaBase : NULL,
                      &base));
    if (*wants_delta && base.len == 0)
        return CVC_FAIL(CVC_E_SYNTAX, "delta_list needs a deltaBase");
    CVC_TRY(read_sector_id(in.sectorID, &sector_id));

    ca_view view;
    CVC_TRY(ca_view_for_caller(&call->session, call->authority, cvc_buf_bytes(&sector_id), &view));
    ws_own_address(call, &answer->url);
    cvc_buf_printf(&answer->url, "/ri?list%s%s", sector_id.len > 0 ? "=" : "",
                   cvc_hex_format(cvc_buf_bytes(&sector_id)).text);
    answer->kind = CA_ANSWER_COMPLETE;
    return *wants_delta ? ca_view_answer(&call->session, &view, base, answer) : CVC_OK;
}

/* An unknown base gets the complete list, from which a client recovers by itself. */
cvc_result ws_get_list_14(ws_call *call)
{
    CA_LIST_ANSWER(answer);
    bool wants_delta = false;
    const cvc_result outcome = get_list(call, &wants_delta, &answer);
    const char *success = answer.kind == CA_ANSWER_CURRENT                   ? "ok_no_update_needed"
                          : answer.kind == CA_ANSWER_COMPLETE && wants_delta ? "ok_complete_list"
                                                                             : "ok_list_available";
    const ws_verdict verdict =
        outcome == CVC_OK ? ws_succeed(call, success) : ws_judge(call, WS_GET_LIST_14, outcome);

    const bool delta = outcome == CVC_OK && answer.kind == CA_ANSWER_DELTA;
    struct v14__Explanation explanation = {verdict.explanation};
    struct v14__Binary added = {ws_encode(call->context, cvc_buf_bytes(&answer.added))};
    struct v14__Binary removed = {ws_encode(call->context, cvc_buf_bytes(&answer.removed))};
    struct v14__Text url = {soap_strdup(call->context, cvc_buf_text(&answer.url))};
    const struct _v14__getBlockListResult result = {
        .deltaListAddedItems = delta ? &added : NULL,
        .deltaListRemovedItems = delta ? &removed : NULL,
        .completeListURL = outcome == CVC_OK && answer.kind == CA_ANSWER_COMPLETE ? &url : NULL,
        .returnCode = verdict.code,
        .returnCodeMessage = verdict.explanation ? &explanation : NULL,
    };
    return WS_WRITE(call->context, "v14:getBlockListResult", _v14__getBlockListResult, &result,
                    &call->response->body);
}

static cvc_result write_download(ws_call *call, const char *hex)
{
    CVC_BUF(sector_id);
    ca_view view;
    CVC_TRY(ca_failure_restore(&call->obstacle));
    if (cvc_hex_decode(cvc_bytes_of_text(hex), &sector_id) != CVC_OK)
        return CVC_FAIL(CVC_E_SECTOR_UNKNOWN, "the sector's ID is not hex");
    CVC_TRY(ca_view_for_caller(&call->session, call->authority, cvc_buf_bytes(&sector_id), &view));
    return ca_view_write(&call->session, &view, CVC_LIST_COMPLETE, NULL, &call->response->download);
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
