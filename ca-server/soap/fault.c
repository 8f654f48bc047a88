#include "soap/fault.h"

bool ws_is_our_trouble(ws_code_list list, cvc_result outcome)
{
    return ws_code_is(ws_code(list, outcome), "failure_internal_error");
}

cvc_result ws_fault(ws_call *call, ws_code_list list, cvc_result outcome)
{
    cvc_buf_printf(&call->response->note, " fault for");
    const ws_verdict verdict = ws_judge(call, list, outcome);
    call->response->status = HTTP_STATUS_FAULT;
    return (ws_is_our_trouble(list, outcome) ? ws_write_own_fault : ws_write_fault)(
        call->context, ws_text(verdict.explanation), &call->response->body);
}
