/* GetSectorPublicKey, GetBlackList and SendBlackList in the dialect 1.1. */
#include "soap/lists.h"

#include "support/text.h"

static cvc_result get_sector_key(ws_call *call, cvc_bytes *key)
{
    struct _rpc__GetSectorPublicKey in = {0};
    cvc_bytes id;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetSectorPublicKey, &in));
    if (!in.sectorID)
        return CVC_FAIL(CVC_E_SYNTAX, "sectorID is missing");
    CVC_TRY(ws_decode(call->context, "sectorID", in.sectorID, &id));
    return ca_sector_key_for_caller(&call->session, call->authority, id, key);
}

cvc_result ws_get_sector_key_11(ws_call *call)
{
    cvc_bytes key = {0};
    const cvc_result outcome = get_sector_key(call, &key);
    struct v11__SectorKeyResult result = {ws_judge(call, WS_GET_SECTOR_KEY_11, outcome).code,
                                          outcome == CVC_OK ? ws_encode(call->context, key) : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__GetSectorPublicKeyResponse,
                    &(struct _rpc__GetSectorPublicKeyResponse){&result}, &call->response->body);
}

/* False unless the text is a number of up to 63 bits. */
static bool read_decimal(const char *text, cvc_list_id *id)
{
    const cvc_bytes digits = cvc_text_trim(cvc_bytes_of_text(text));
    int64_t number = 0;
    for (size_t i = 0; i < digits.len; i++) {
        const int digit = digits.data[i] - '0';
        if (digit < 0 || digit > 9 || number > (INT64_MAX - digit) / 10)
            return false;
        number = 10 * number + digit;
    }
    *id = cvc_list_id_of_number(number);
    return digits.len > 0;
}

/* CardContact sends the shape of 1.0: no responseURL, and the base in decimal. */
static cvc_result get_list(ws_call *call, bool *shape_10, ca_list_answer *answer)
{
    struct _rpc__GetBlackList in = {0};
    ca_list_question question = {.callback.dialect = CA_DIALECT_11};
    cvc_list_id number;
    CVC_TRY(WS_RECEIVE(call, _rpc__GetBlackList, &in));
    *shape_10 = !in.responseURL;
    if (!*shape_10 || !ws_code_is(in.callbackIndicator, "callback_possible"))
        CVC_TRY(
            ws_callback_11(in.callbackIndicator, in.messageID, in.responseURL, &question.callback));
    if (ws_code_is(in.deltaIndicator, "complete_list"))
        return ws_list_ask(call, question, answer);

    const char *base = WS_MEMBER(in.deltaBase, deltaBase);
    if (*shape_10 && read_decimal(base, &number))
        question.base = cvc_list_id_bytes(&number);
    else
        CVC_TRY(ws_decode(call->context, "deltaBase", base, &question.base));
    if (!ws_code_is(in.deltaIndicator, "delta_list") || question.base.len == 0)
        return CVC_FAIL(CVC_E_SYNTAX,
                        "deltaIndicator is complete_list, or delta_list with a deltaBase");
    return ws_list_ask(call, question, answer);
}

/* The schema demands every wrapper, and CardContact fails on an unused one. This operation has no
 * ok_syntax. */
cvc_result ws_get_list_11(ws_call *call)
{
    CA_LIST_ANSWER(answer);
    bool shape_10 = false;
    const cvc_result outcome = get_list(call, &shape_10, &answer);
    const char *success =
        answer.kind == CA_ANSWER_DEFERRED ? "ok_reception_ack" : ws_list_code(&answer);
    const ws_verdict verdict =
        outcome == CVC_OK ? ws_succeed(call, success) : ws_judge(call, WS_GET_LIST_11, outcome);
    const ws_list_parts parts =
        outcome == CVC_OK ? ws_list_parts_of(call->context, &answer) : (ws_list_parts){0};
    struct v11__Binary added = {parts.added};
    struct v11__Binary removed = {parts.removed};
    struct v11__Text url = {parts.url};
    struct v11__BlackListResult result = {verdict.code, parts.added || !shape_10 ? &added : NULL,
                                          parts.removed || !shape_10 ? &removed : NULL,
                                          parts.url || !shape_10 ? &url : NULL};
    return WS_WRITE(call->context, call->reply_element, _rpc__GetBlackListResponse,
                    &(struct _rpc__GetBlackListResponse){&result}, &call->response->body);
}

static cvc_result send_list(ws_call *call)
{
    struct _rpc__SendBlackList in = {0};
    CVC_TRY(WS_RECEIVE(call, _rpc__SendBlackList, &in));
    return ws_list_receive(call, ws_list_news(ws_id_11(in.messageID), in.statusInfo),
                           WS_LIST_PARTS(&in));
}

cvc_result ws_send_list_11(ws_call *call)
{
    return ws_list_receipt_11(call, send_list(call));
}
