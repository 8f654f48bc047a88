#include "soap/outbound.h"

#include "http/client.h"
#include "soap/client.h"
#include "soap/transport.h"
#include "support/text.h"

ws_outbound ws_outbound_new(const ca_peer *peer, ca_dialect dialect, ws_namespace receiver)
{
    const ws_namespace spaces[] = {[CA_DIALECT_14] = WS_14,
                                   [CA_DIALECT_11] = peer->row.is_dv ? WS_11_DV : receiver,
                                   [CA_DIALECT_CSN] = WS_CSN,
                                   [CA_DIALECT_ICAO] = WS_ICAO};
    const ws_outbound call = {.context = ws_context_new(), .peer = peer};
    ws_speak(call.context, spaces[dialect]);
    return call;
}

void ws_outbound_free(ws_outbound *call)
{
    ws_context_free(&call->context);
    cvc_buf_free(&call->request);
    ws_screened_free(&call->reply);
}

static cvc_result check_server(const void *peer, cvc_bytes certificate)
{
    return ((const ca_peer *)peer)->check(peer, certificate);
}

static http_call as_peer(const ca_peer *peer, const char *url)
{
    return (http_call){.url = url,
                       .ca = cvc_buf_bytes(&peer->ca),
                       .certificate = cvc_buf_bytes(&peer->certificate),
                       .key = cvc_buf_bytes(&peer->key),
                       .check = peer->check ? check_server : NULL,
                       .context = peer};
}

cvc_result ws_outbound_send(ws_outbound *call, const char *service)
{
    CVC_BUF(url);
    CVC_BUF(header);
    CVC_BUF(reply);
    ca_peer_address(&call->peer->row, service, &url);
    cvc_buf_printf(&header, "SOAPAction: \"%s\"", ws_text(call->action));

    http_call post = as_peer(call->peer, cvc_buf_text(&url));
    post.headers =
        (const char *const[]){"Content-Type: text/xml; charset=utf-8", cvc_buf_text(&header), NULL};
    post.body = cvc_buf_bytes(&call->request);
    post.reply = &reply;
    long status = 0;
    CVC_TRY(http_perform(&post, &status));
    const cvc_result screened = ws_screen(cvc_buf_bytes(&reply), &call->reply);
    if (status == 200)
        return ws_outbound_check(call, screened);

    struct SOAP_ENV__Fault fault = {0};
    const bool is_fault = screened == CVC_OK &&
                          WS_READ(call->context, &call->reply, SOAP_ENV__Fault, &fault) == CVC_OK &&
                          fault.faultstring;
    const cvc_bytes why =
        cvc_text_trim(cvc_bytes_of_text(is_fault ? fault.faultstring : cvc_buf_text(&reply)));
    return CVC_FAIL(CVC_E_NETWORK, "%s answered with HTTP status %ld: %.*s", post.url, status,
                    why.len < 200 ? (int)why.len : 200, (const char *)why.data);
}

cvc_result ws_outbound_check(const ws_outbound *call, cvc_result read)
{
    return read == CVC_OK ? CVC_OK
                          : CVC_FAIL(CVC_E_NETWORK, "the reply of %s is unusable: %s",
                                     call->peer->row.url, cvc_reason());
}

cvc_result ws_outbound_refused(const ws_outbound *call, const char *code, const char *message)
{
    return CVC_FAIL(!code || ws_outcome(code) == CVC_E_NETWORK ? CVC_E_NETWORK : CVC_E_PEER_REFUSED,
                    "%s answered %.80s%s%s", call->peer->row.url, code ? code : "nothing",
                    message ? ": " : "", message ? message : "");
}

cvc_result ws_outbound_receipt(const ws_outbound *call, const char *code, const char *message)
{
    return ws_code_is(code, "ok_received_correctly") || ws_code_is(code, "ok")
               ? CVC_OK
               : ws_outbound_refused(call, code, message);
}

cvc_result ws_outbound_binary(const ws_outbound *call, const char *name, const char *text,
                              cvc_buf *out)
{
    if (!text || !text[0])
        return ws_outbound_check(call, CVC_FAIL(CVC_E_SYNTAX, "it lacks %s", name));
    return ws_outbound_check(call, cvc_base64_decode(cvc_bytes_of_text(text), out));
}

/* Our TLS identity goes only to the host that an operator registered. */
static cvc_result download(const ca_peer *peer, const char *url, cvc_spool *spool)
{
    if (!http_same_origin(peer->row.url, url))
        return CVC_FAIL(CVC_E_NETWORK, "%s offers its list at %s, which is another host or port",
                        peer->row.url, url);
    http_call get = as_peer(peer, url);
    get.download = spool;
    long status = 0;
    CVC_TRY(http_perform(&get, &status));
    return status == 200 ? CVC_OK
                         : CVC_FAIL(CVC_E_NETWORK, "%s answered with HTTP status %ld", url, status);
}

static cvc_result get_crl(const char *url, cvc_buf *crl)
{
    long status = 0;
    CVC_TRY(http_perform(&(http_call){.url = url, .brief = true, .reply = crl}, &status));
    return status == 200 ? CVC_OK : CVC_FAIL(CVC_E_NETWORK, "HTTP status %ld", status);
}

const struct ca_transport ws_transport = {
    .ask = ws_ask_certificates,
    .deliver = ws_deliver,
    .tell = ws_tell,
    .get_crl = get_crl,
    .get_list = ws_ask_list,
    .download = download,
    .get_sector_key = ws_ask_sector_key,
    .get_passive = ws_ask_passive,
    .send_list = ws_deliver_list,
    .send_passive = ws_deliver_passive,
};
