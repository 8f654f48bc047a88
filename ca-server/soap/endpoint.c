/* Routing: the path names the authority and the service, and the body's element the operation. */
#include "soap/endpoint.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "core/client.h"
#include "core/spoc.h"
#include "core/tls_renewal.h"
#include "schema/schema.h"
#include "soap/call.h"
#include "soap/lists.h"
#include "support/text.h"

static const struct route {
    const char *service;
    ca_dialect dialect; /* ČSN stands for ICAO too */
    const char *element;
    cvc_result (*serve)(ws_call *call);
} routes[] = {
    {"ta", CA_DIALECT_14, "requestCertificateRequest", ws_request_certificate_14},
    {"ta", CA_DIALECT_14, "getCertificatesRequest", ws_get_certificates_14},
    {"ta", CA_DIALECT_14, "sendCertificatesRequest", ws_send_certificates_14},
    {"ta", CA_DIALECT_14, "getCertificateDescriptionRequest", ws_get_description_14},
    {"ta", CA_DIALECT_14, "sendRSCCertRequest", ws_send_request_signer_14},
    {"ta", CA_DIALECT_14, "sendeIDServerCertsRequest", ws_send_server_certificate_14},
    {"ta", CA_DIALECT_14, "requestPKICommunicationCertRequest", ws_request_tls_14},
    {"ta", CA_DIALECT_14, "getPKICommunicationCertRequest", ws_get_tls_14},
    {"ta", CA_DIALECT_11, "GetCertificateDescriptionRequest", ws_get_description_certdesc},
    {"ri", CA_DIALECT_14, "getSectorPublicKeyRequest", ws_get_sector_key_14},
    {"ri", CA_DIALECT_14, "getBlockListRequest", ws_get_list_14},
    {"ta", CA_DIALECT_11, "RequestCertificate", ws_request_certificate_11},
    {"ta", CA_DIALECT_11, "RequestForeignCertificate", ws_request_foreign_11},
    {"ta", CA_DIALECT_11, "GetCACertificates", ws_get_certificates_11},
    {"ta", CA_DIALECT_11, "SendCertificates", ws_send_certificates_11},
    {"ta", CA_DIALECT_11, "GetCertificateChain", ws_get_chain_11},
    {"ta", CA_DIALECT_11, "GetTASignature", ws_get_signature_11},
    {"ri", CA_DIALECT_14, "sendBlockListRequest", ws_send_list_14},
    {"ri", CA_DIALECT_11, "GetSectorPublicKey", ws_get_sector_key_11},
    {"ri", CA_DIALECT_11, "GetBlackList", ws_get_list_11},
    {"ri", CA_DIALECT_11, "SendBlackList", ws_send_list_11},
    {"pa", CA_DIALECT_14, "getMasterListRequest", ws_get_master_list_14},
    {"pa", CA_DIALECT_14, "getDefectListRequest", ws_get_defect_list_14},
    {"pa", CA_DIALECT_14, "sendMasterListRequest", ws_send_master_list_14},
    {"pa", CA_DIALECT_14, "sendDefectListRequest", ws_send_defect_list_14},
    {"pa", CA_DIALECT_11, "GetMasterList", ws_get_master_list_11},
    {"pa", CA_DIALECT_11, "GetDefectList", ws_get_defect_list_11},
    {"pa", CA_DIALECT_11, "SendMasterList", ws_send_master_list_11},
    {"pa", CA_DIALECT_11, "SendDefectList", ws_send_defect_list_11},
    {"common", CA_DIALECT_14, "requestCertificateRequest", ws_request_certificate_common},
    {"common", CA_DIALECT_14, "getCertificatesRequest", ws_get_certificates_14},
    {"common", CA_DIALECT_14, "sendCertificatesRequest", ws_send_certificates_14},
    {"common", CA_DIALECT_14, "sendRSCCertRequest", ws_send_request_signer_14},
    {"spoc", CA_DIALECT_CSN, "RequestCertificateRequest", ws_spoc_request_certificate},
    {"spoc", CA_DIALECT_CSN, "GetCACertificatesRequest", ws_spoc_get_certificates},
    {"spoc", CA_DIALECT_CSN, "SendCertificatesRequest", ws_spoc_send_certificates},
    {"spoc", CA_DIALECT_CSN, "GeneralMessageRequest", ws_spoc_general_message},
};

/* The service "" has every operation of TR-03129. */
static const struct route *find_route(const char *service, ws_namespace space, const char *element)
{
    if (space == WS_NAMESPACES)
        return NULL;
    const ca_dialect spoken = ws_namespace_dialect(space);
    const bool spoc = ca_dialect_is_spoc(spoken);
    for (const struct route *route = routes; route < routes + CVC_COUNT(routes); route++) {
        if ((service[0] ? strcmp(route->service, service) == 0 : !spoc) &&
            route->dialect == (spoc ? CA_DIALECT_CSN : spoken) &&
            (space == WS_CERTDESC) == (route->serve == ws_get_description_certdesc) &&
            strcmp(route->element, strchr(element, ' ') + 1) == 0)
            return route;
    }
    return NULL;
}

static void replace(cvc_buf *text, const char *old, const char *with)
{
    CVC_BUF(before);
    cvc_buf_append(&before, cvc_buf_bytes(text));
    cvc_buf_truncate(text, 0);
    const char *rest = cvc_buf_text(&before);
    for (const char *found; (found = strstr(rest, old)); rest = found + strlen(old))
        cvc_buf_printf(text, "%.*s%s", (int)(found - rest), rest, with);
    cvc_buf_printf(text, "%s", rest);
}

/* False if the query asks for none of them. */
static bool describe(const ws_call *call, bool spoc, const db_arrival *at)
{
    static const struct {
        const char *query, *file;
        ws_namespace written, served, at_cvca, at_terminal;
    } files[] = {
        {"wsdl", "tr03129-1.4.wsdl", WS_14, WS_14, WS_14, WS_14},
        {"wsdl=1.1", "tr03129-1.1.wsdl", WS_11_DV, WS_11_DV, WS_11_CVCA, WS_11_TERMINAL},
        {"wsdl", "spoc.wsdl", WS_CSN, WS_CSN, WS_CSN, WS_CSN},
        {"wsdl=icao", "spoc.wsdl", WS_CSN, WS_ICAO, WS_ICAO, WS_ICAO},
        {"wsdl=certdesc", "certdesc.wsdl", WS_CERTDESC, WS_CERTDESC, WS_CERTDESC, WS_CERTDESC},
    };
    size_t i = 0;
    while (i < CVC_COUNT(files) && (strcasecmp(call->request->query, files[i].query) != 0 ||
                                    spoc != (files[i].written == WS_CSN)))
        i++;
    if (i == CVC_COUNT(files))
        return false;

    cvc_buf *body = &call->response->body;
    CVC_BUF(address);
    for (const schema_file *file = schema_services; file->name; file++)
        cvc_buf_printf(body, "%s", strcmp(file->name, files[i].file) == 0 ? file->text : "");
    ws_own_address(call, &address);
    replace(body, "https://endpoint.invalid", cvc_buf_text(&address));
    replace(body, ws_namespace_uri(files[i].written),
            ws_namespace_uri(at->is_cvca       ? files[i].at_cvca
                             : at->is_terminal ? files[i].at_terminal
                                               : files[i].served));
    call->response->operation = "wsdl";
    return true;
}

/* A fault is for a message whose operation cannot be told; all else has a return code. */
static cvc_result dispatch(ws_call *call, const char *service)
{
    const cvc_result screened = ws_screen(call->request->body, &call->message);
    const ws_namespace space = ws_namespace_of(call->message.element);
    const struct route *route = find_route(service, space, call->message.element);
    if (route) {
        if (screened != CVC_OK)
            call->obstacle = ca_failure_save(screened);
        ws_speak(call->context, space);
        call->dialect = ws_namespace_dialect(space);
        const bool spoc = ca_dialect_is_spoc(call->dialect);
        snprintf(call->reply_element, sizeof call->reply_element, "%s:%.*sResponse",
                 spoc ? "spoc" : "rpc",
                 (int)(strlen(route->element) - (spoc ? strlen("Request") : 0)), route->element);
        call->response->operation = route->element;
        return route->serve(call);
    }
    if (screened == CVC_OK)
        cvc_reason_set("this endpoint has no operation for the element \"%s\"",
                       call->message.element);
    call->response->status = ws_record_syntax(call, CVC_E_SYNTAX) == CVC_E_SYNTAX
                                 ? HTTP_STATUS_FAULT
                                 : HTTP_STATUS_UNAVAILABLE;
    cvc_buf_printf(&call->response->note, " fault: %s", cvc_reason());
    return ws_write_fault(call->context, cvc_reason(), &call->response->body);
}

static cvc_result open_session(ca *installation, ws_call *call)
{
    ca_caller caller;
    CVC_TRY(ca_caller_client(call->request->client_certificate, &caller));
    caller.chain = call->request->client_chain;
    snprintf(caller.request_id, sizeof caller.request_id, "%s", call->request->id);
    return ca_session_open(installation, &caller, &call->session);
}

static void call_free(ws_call *call)
{
    ca_session_close(&call->session);
    ws_screened_free(&call->message);
    ws_context_free(&call->context);
}

#define WS_CALL(name)                   \
    __attribute__((cleanup(call_free))) \
    ws_call name = {.context = ws_context_new(), .request = request, .response = response}

static void answer(ws_call *call, const char *service, const db_arrival *at)
{
    const http_request *request = call->request;
    http_response *response = call->response;
    response->status = HTTP_STATUS_OK;
    response->content_type = "text/xml; charset=utf-8";
    if (request->post) {
        if (!call->context || dispatch(call, service) != CVC_OK)
            http_respond_text(response, HTTP_STATUS_UNAVAILABLE,
                              "no reply could be written; try again");
    } else if (call->context && strcmp(service, "ri") == 0 &&
               strncmp(request->query, "list", 4) == 0) {
        response->operation = "list";
        ws_download_list(call, request->query + 4 + (request->query[4] == '='));
    } else if (!describe(call, strcmp(service, "spoc") == 0, at)) {
        http_respond_text(response, HTTP_STATUS_NOT_ALLOWED,
                          "POST a SOAP message here, or GET ?wsdl");
    }
}

void ws_handle(void *installation, const http_request *request, http_response *response)
{
    const char *name = request->path + (request->path[0] == '/');
    const char *slash = strrchr(name, '/');
    const char *service = slash ? slash + 1 : "";
    bool known = !service[0];
    for (size_t i = 0; i < CVC_COUNT(routes); i++)
        known = known ||
                (routes[i].dialect == CA_DIALECT_14 && strcmp(routes[i].service, service) == 0);
    if (!known) {
        http_respond_text(response, HTTP_STATUS_NOT_FOUND,
                          "endpoints have the form /AUTHORITY/ta, /AUTHORITY/ri or /AUTHORITY/pa");
        return;
    }
    CVC_BUF(authority);
    WS_CALL(call);
    db_arrival row = {0};
    cvc_buf_printf(&authority, "%.*s", (int)(slash ? (size_t)(slash - name) : strlen(name)), name);
    call.authority = cvc_buf_text(&authority);
    cvc_result opened = open_session(installation, &call);
    if (opened == CVC_OK && cvc_utf8_valid(cvc_buf_bytes(&authority)))
        opened = ca_client_arrives(&call.session, call.authority, &row);
    call.obstacle = ca_failure_save(opened);
    snprintf(response->caller, sizeof response->caller, "%s", call.session.caller.name);
    if (opened == CVC_OK && !row.id)
        http_respond_text(response, HTTP_STATUS_NOT_FOUND, "there is no such authority here");
    else if (request->cbc && opened == CVC_OK &&
             ca_client_allow_cbc(&call.session, row.id) != CVC_OK)
        http_respond_text(response, HTTP_STATUS_FORBIDDEN, "%s", cvc_reason());
    else
        answer(&call, service, &row);
}

/* ICAO Doc 9303-12 8.3.2 has a TLS client that is not recognised answered with 401. */
void ws_handle_spoc(void *installation, const http_request *request, http_response *response)
{
    WS_CALL(call);
    call.authority = "spoc";
    const cvc_result opened = open_session(installation, &call);
    call.obstacle =
        ca_failure_save(opened == CVC_OK ? ca_spoc_authenticate(&call.session) : opened);
    snprintf(response->caller, sizeof response->caller, "%s", call.session.caller.name);
    if (call.obstacle.outcome != CVC_E_NOT_AUTHORIZED) {
        answer(&call, "spoc", &(db_arrival){0});
        return;
    }
    cvc_buf_printf(&response->note, " %s", call.obstacle.reason);
    http_respond_text(response, HTTP_STATUS_UNAUTHORIZED, "%s", call.obstacle.reason);
}
