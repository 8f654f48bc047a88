#include "soap/call.h"

#include <stdio.h>

ws_verdict ws_succeed(ws_call *call, const char *code)
{
    snprintf(call->response->code, sizeof call->response->code, "%s", code);
    return (ws_verdict){ws_copy(call->context, code), NULL};
}

cvc_result ws_record_syntax(ws_call *call, cvc_result outcome)
{
    return outcome == CVC_E_SYNTAX && call->session.db
               ? ca_refuse(&call->session, "message.read", call->authority, outcome)
               : outcome;
}

ws_verdict ws_judge(ws_call *call, ws_code_list list, cvc_result outcome)
{
    outcome = ws_record_syntax(call, outcome);
    ws_verdict verdict = ws_succeed(call, ws_code(list, outcome));
    if (outcome == CVC_OK)
        return verdict;
    cvc_buf_printf(&call->response->note, " %s: %s", cvc_result_name(outcome), cvc_reason());
    const cvc_class kind = cvc_result_class(outcome);
    CVC_BUF(text);
    cvc_buf_printf(&text, "%s: %s", cvc_result_name(outcome),
                   kind == CVC_CLASS_INPUT || kind == CVC_CLASS_POLICY
                       ? cvc_reason()
                       : "the service has a fault of its own; try again later");
    verdict.explanation = ws_copy(call->context, cvc_buf_text(&text));
    return verdict;
}

void ws_own_address(const ws_call *call, cvc_buf *url)
{
    cvc_buf_printf(url, "%s/", call->request->origin);
    for (const uint8_t *c = (const uint8_t *)call->authority; *c; c++) {
        const bool plain = (*c >= '0' && *c <= '9') || ((*c | 0x20) >= 'a' && (*c | 0x20) <= 'z');
        cvc_buf_printf(url, plain ? "%c" : "%%%02X", *c);
    }
}

ca_delivery ws_delivery(ws_call *call, const char *message_id, const char *status,
                        const char *message, const cvc_certs *certs)
{
    cvc_reason_set("the answer is %.80s%s%s", ws_text(status), message ? ": " : "",
                   ws_text(message));
    return (ca_delivery){message_id, ws_outcome(status),
                         ws_text(ws_copy(call->context, cvc_reason())), certs, false};
}
