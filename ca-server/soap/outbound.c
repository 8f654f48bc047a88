#include "soap/outbound.h"

#include "http/client.h"
#include "soap/client.h"
#include "soap/transport.h"
#include "support/text.h"

void ws_outbound_free(ws_outbound *call)
{
    ws_context_free(&call->context);
    cvc_buf_free(&call->request);
    ws_screened_free(&call->reply);
}

static http_call as_peer(const ca_peer *peer, const char *url)
{
    return (http_call){.url = url,
                       .ca = cvc_buf_bytes(&peer->ca),
                       .certificate = cvc_buf_bytes(&peer->certificate),
                       .key = cvc_buf_bytes(&peer->key)};
}

cvc_result ws_outbound_send(ws_outbound *call, const char *service, const char *action)
{
    CVC_BUF(url);
    CVC_BUF(header);
    CVC_BUF(reply);
    cvc_buf_printf(&url, "%s", call->peer->url);
    while (service[0] && url.len > 0 && url.data[url.len - 1] == '/')
        cvc_buf_truncate(&url, url.len - 1);
    cvc_buf_printf(&url, "%s", service);
    cvc_buf_printf(&header, "SOAPAction: \"%s\"", action);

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
    return CVC_FAIL(CVC_E_NETWORK, "%s answered with HTTP status %ld: %.200s", post.url, status,
                    is_fault ? fault.faultstring : cvc_buf_text(&reply));
}

cvc_result ws_outbound_check(const ws_outbound *call, cvc_result read)
{
    return read == CVC_OK ? CVC_OK
                          : CVC_FAIL(CVC_E_NETWORK, "the reply of %s is unusable: %s",
                                     call->peer->url, cvc_reason());
}

bool ws_code_is(const char *code, const char *expected)
{
    return cvc_bytes_equal(cvc_text_trim(cvc_bytes_of_text(code)), cvc_bytes_of_text(expected));
}

cvc_result ws_outbound_refused(const ws_outbound *call, const char *code, const char *message)
{
    return CVC_FAIL(ws_code_is(code, "failure_internal_error") ? CVC_E_NETWORK : CVC_E_PEER_REFUSED,
                    "%s answered %.80s%s%s", call->peer->url, code ? code : "nothing",
                    message ? ": " : "", message ? message : "");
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
    if (!http_same_origin(peer->url, url))
        return CVC_FAIL(CVC_E_NETWORK, "%s offers its list at %s, which is another host or port",
                        peer->url, url);
    http_call get = as_peer(peer, url);
    get.download = spool;
    long status = 0;
    CVC_TRY(http_perform(&get, &status));
    return status == 200 ? CVC_OK
                         : CVC_FAIL(CVC_E_NETWORK, "%s answered with HTTP status %ld", url, status);
}

const struct ca_transport ws_transport = {
    .get_list = ws_ask_list,
    .download = download,
    .get_sector_key = ws_ask_sector_key,
};
