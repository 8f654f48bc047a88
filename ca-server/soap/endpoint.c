/* Routing: the path names the authority and the service, and the body's element the operation. */
#include "soap/endpoint.h"

#include <string.h>
#include <strings.h>

#include "core/authority.h"
#include "schema/schema.h"
#include "soap/call.h"

#define V14 "uri:eacBT/1.4 "

static const struct route {
    const char *service;
    const char *element;
    cvc_result (*serve)(ws_call *call);
} routes[] = {
    {"ta", V14 "requestCertificateRequest", ws_request_certificate_14},
    {"ta", V14 "getCertificatesRequest", ws_get_certificates_14},
    {"ri", V14 "getSectorPublicKeyRequest", ws_get_sector_key_14},
    {"ri", V14 "getBlockListRequest", ws_get_list_14},
};

/* The first route of the service if `element` is NULL. */
static const struct route *find_route(const char *service, const char *element)
{
    for (const struct route *route = routes; route < routes + CVC_COUNT(routes); route++) {
        if (strcmp(route->service, service) == 0 &&
            (!element || strcmp(route->element, element) == 0))
            return route;
    }
    return NULL;
}

ws_verdict ws_succeed(ws_call *call, const char *code)
{
    cvc_buf_printf(&call->response->note, " %s", code);
    return (ws_verdict){soap_strdup(call->context, code), NULL};
}

/* The core records its own refusals, and never sees these. */
static cvc_result record_syntax(ws_call *call, cvc_result outcome)
{
    return outcome == CVC_E_SYNTAX && call->session.db
               ? ca_refuse(&call->session, "message.read", call->authority, outcome)
               : outcome;
}

ws_verdict ws_judge(ws_call *call, ws_code_list list, cvc_result outcome)
{
    outcome = record_syntax(call, outcome);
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
    verdict.explanation = soap_strdup(call->context, cvc_buf_text(&text));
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

static void describe(const ws_call *call, http_response *response)
{
    static const char placeholder[] = "https://endpoint.invalid";
    const char *rest = "";
    for (const schema_file *file = schema_services; file->name; file++) {
        if (strcmp(file->name, "tr03129-1.4.wsdl") == 0)
            rest = file->text;
    }
    for (const char *found; (found = strstr(rest, placeholder));
         rest = found + strlen(placeholder)) {
        cvc_buf_printf(&response->body, "%.*s", (int)(found - rest), rest);
        ws_own_address(call, &response->body);
    }
    cvc_buf_printf(&response->body, "%s", rest);
    cvc_buf_printf(&response->note, " wsdl");
}

/* A fault is for a message whose operation cannot be told; all else has a return code. */
static cvc_result dispatch(ws_call *call, const char *service, const http_request *request)
{
    const cvc_result screened = ws_screen(request->body, &call->message);
    const struct route *route = find_route(service, call->message.element);

    if (route) {
        if (screened != CVC_OK)
            call->obstacle = ca_failure_save(screened);
        cvc_buf_printf(&call->response->note, " %s", strchr(route->element, ' ') + 1);
        return route->serve(call);
    }
    if (screened == CVC_OK)
        cvc_reason_set("this endpoint has no operation for the element \"%s\"",
                       call->message.element);
    call->response->status = record_syntax(call, CVC_E_SYNTAX) == CVC_E_SYNTAX
                                 ? HTTP_STATUS_FAULT
                                 : HTTP_STATUS_UNAVAILABLE;
    cvc_buf_printf(&call->response->note, " fault: %s", cvc_reason());
    return ws_write_fault(call->context, cvc_reason(), &call->response->body);
}

static cvc_result open_session(ca *installation, const http_request *request, ws_call *call)
{
    ca_caller caller;
    const ca_authority *authority = NULL;
    CVC_TRY(ca_caller_client(request->client_certificate, &caller));
    CVC_TRY(ca_session_open(installation, &caller, &call->session));
    return ca_authority_load(&call->session, call->authority, &authority);
}

static void call_free(ws_call *call)
{
    ca_session_close(&call->session);
    ws_screened_free(&call->message);
    ws_context_free(&call->context);
}

void ws_handle(void *installation, const http_request *request, http_response *response)
{
    const char *service = strrchr(request->path, '/');
    if (request->path[0] != '/' || service == request->path || !find_route(service + 1, NULL)) {
        http_respond_text(response, HTTP_STATUS_NOT_FOUND,
                          "endpoints have the form /AUTHORITY/ta or /AUTHORITY/ri");
        return;
    }
    CVC_BUF(authority);
    cvc_buf_printf(&authority, "%.*s", (int)(service - request->path - 1), request->path + 1);
    __attribute__((cleanup(call_free))) ws_call call = {.context = ws_context_new(),
                                                        .authority = cvc_buf_text(&authority),
                                                        .request = request,
                                                        .response = response};
    call.obstacle = ca_failure_save(open_session(installation, request, &call));

    cvc_buf_printf(&response->note, "%s", call.session.caller.name);
    response->status = HTTP_STATUS_OK;
    response->content_type = "text/xml; charset=utf-8";
    if (cvc_result_class(call.obstacle.outcome) == CVC_CLASS_INPUT)
        http_respond_text(response, HTTP_STATUS_NOT_FOUND, "there is no such authority here");
    else if (!request->post && strcasecmp(request->query, "wsdl") == 0)
        describe(&call, response);
    else if (!request->post && call.context && strcmp(service, "/ri") == 0 &&
             strncmp(request->query, "list", 4) == 0)
        ws_download_list(&call, request->query + 4 + (request->query[4] == '='));
    else if (!request->post)
        http_respond_text(response, HTTP_STATUS_NOT_ALLOWED,
                          "POST a SOAP message here, or GET ?wsdl");
    else if (!call.context || dispatch(&call, service + 1, request) != CVC_OK)
        http_respond_text(response, HTTP_STATUS_UNAVAILABLE,
                          "no reply could be written; try again");
}
