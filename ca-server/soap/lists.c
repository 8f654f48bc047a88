#include "soap/lists.h"

#include "core/follow.h"
#include "core/passive.h"

/* An unknown base gets the complete list, from which a client recovers by itself. */
const char *ws_list_code(const ca_list_answer *answer)
{
    return answer->kind == CA_ANSWER_CURRENT                            ? "ok_no_update_needed"
           : answer->kind == CA_ANSWER_COMPLETE && answer->wanted_delta ? "ok_complete_list"
                                                                        : "ok_list_available";
}

ws_list_parts ws_list_parts_of(struct soap *context, const ca_list_answer *answer)
{
    if (answer->kind == CA_ANSWER_DELTA)
        return (ws_list_parts){.added = ws_encode(context, cvc_buf_bytes(&answer->added)),
                               .removed = ws_encode(context, cvc_buf_bytes(&answer->removed))};
    if (answer->kind != CA_ANSWER_COMPLETE)
        return (ws_list_parts){0};
    CVC_BUF(url);
    cvc_buf_append(&url, cvc_buf_bytes(&answer->url));
    return (ws_list_parts){.url = ws_copy(context, cvc_buf_text(&url))};
}

cvc_result ws_list_ask(ws_call *call, ca_list_question question, ca_list_answer *answer)
{
    CVC_BUF(address);
    ws_own_address(call, &address);
    CVC_TRY(cvc_buf_check(&address));
    question.address = cvc_buf_text(&address);
    return ca_list_ask(&call->session, call->authority, &question, answer);
}

ca_list_news ws_list_news(const char *message_id, const char *status)
{
    return (ca_list_news){message_id, status,
                          ws_code_is(status, "ok_list_available") ||
                              ws_code_is(status, "ok_complete_list")};
}

/* A payload that cannot be decoded is a fault of syntax to its sender. */
static cvc_result as_syntax(cvc_result outcome)
{
    return outcome == CVC_E_MALFORMED ? CVC_E_SYNTAX : outcome;
}

cvc_result ws_list_receive(ws_call *call, ca_list_news news, ws_list_parts parts)
{
    cvc_bytes added;
    cvc_bytes removed;
    CVC_TRY(ws_decode(call->context, "deltaListAddedItems", parts.added, &added));
    CVC_TRY(ws_decode(call->context, "deltaListRemovedItems", parts.removed, &removed));
    return as_syntax(ca_follow_receive(&call->session, call->authority, &news, added, removed));
}

cvc_result ws_passive_receive(ws_call *call, cvc_passive_kind kind, ca_list_news news,
                              const char *text)
{
    cvc_bytes encoded;
    CVC_TRY(ws_decode(call->context, cvc_passive_title(kind), text, &encoded));
    return as_syntax(ca_passive_receive(&call->session, call->authority, kind, &news, encoded));
}

cvc_result ws_list_receipt_11(ws_call *call, cvc_result outcome)
{
    const struct _rpc__SendBlackListResponse result = {ws_judge(call, WS_RECEIPT_11, outcome).code};
    return WS_WRITE(call->context, call->reply_element, _rpc__SendBlackListResponse, &result,
                    &call->response->body);
}
