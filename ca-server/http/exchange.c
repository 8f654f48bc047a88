/* One request, from the event loop to a worker and back. */
#include "http/listener.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>

#include "http/tls.h"

enum {
    MAX_WAITING = 1024,
};

/* Workers see copies. libevent keeps its request until we reply, even if the client has gone. */
typedef struct {
    http_task task;
    const http_port *port;
    http_listener *listener;
    struct evhttp_request *wire;
    char peer[64];
    cvc_buf path, query, origin, body, certificate, content_type, from_origin;
    bool post, cbc;
    http_response response;
} exchange;

void http_respond_text(http_response *response, int status, const char *format, ...)
{
    response->status = status;
    response->content_type = "text/plain; charset=utf-8";
    cvc_spool_close(&response->download);
    cvc_buf_free(&response->body);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&response->body, format, arguments);
    va_end(arguments);
    if (response->note.len == 0)
        cvc_buf_printf(&response->note, "%s", cvc_buf_text(&response->body));
    cvc_buf_byte(&response->body, '\n');
}

static void count_sent(struct evhttp_request *wire, void *listener)
{
    (void)wire;
    ((http_listener *)listener)->unsent--;
}

static void reply(exchange *x)
{
    http_listener *listener = x->listener;
    http_response *response = &x->response;
    if (response->body.failed)
        http_respond_text(response, HTTP_SERVUNAVAIL, "out of memory");

    CVC_BUF(line);
    cvc_buf_printf(&line, "%s %s %s %d %s", x->peer, x->post ? "POST" : "GET",
                   cvc_buf_text(&x->path), response->status, cvc_buf_text(&response->note));
    listener->service->log(cvc_buf_text(&line));

    struct evkeyvalq *headers = evhttp_request_get_output_headers(x->wire);
    evhttp_add_header(headers, "Content-Type", response->content_type);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    char *rest = (char *)response->headers.data;
    for (char *value; rest && (value = strsep(&rest, "\n"));) {
        const char *name = strsep(&value, ":");
        if (value)
            evhttp_add_header(headers, name, value + 1);
    }
    if (listener->stopping && evhttp_request_get_connection(x->wire)) {
        evhttp_add_header(headers, "Connection", "close");
        evhttp_request_set_on_complete_cb(x->wire, count_sent, listener);
        listener->unsent++;
    }
    if (response->download.fd >= 0) {
        http_download_begin(x->wire, &response->download);
    } else {
        evbuffer_add(evhttp_request_get_output_buffer(x->wire), cvc_buf_text(&response->body),
                     response->body.len);
        evhttp_send_reply(x->wire, response->status, NULL, NULL);
    }
    cvc_spool_close(&response->download);

    cvc_buf *buffers[] = {&x->path,         &x->query,       &x->origin,      &x->body,
                          &x->certificate,  &response->body, &response->note, &response->headers,
                          &x->content_type, &x->from_origin};
    for (size_t i = 0; i < CVC_COUNT(buffers); i++)
        cvc_buf_free(buffers[i]);
    free(x);
}

static void run(http_task *task)
{
    exchange *x = (exchange *)task;
    const http_request request = {x->post,
                                  cvc_buf_text(&x->path),
                                  cvc_buf_text(&x->query),
                                  cvc_buf_text(&x->origin),
                                  cvc_buf_bytes(&x->body),
                                  cvc_buf_text(&x->content_type),
                                  cvc_buf_text(&x->from_origin),
                                  cvc_buf_bytes(&x->certificate),
                                  x->cbc};
    x->port->site->handle(x->listener->service->context, &request, &x->response);
}

static void finish(http_task *task)
{
    exchange *x = (exchange *)task;
    x->listener->in_work--;
    reply(x);
}

static bool is_host(const char *host)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:[]";
    return host && host[0] && !host[strspn(host, allowed)];
}

static cvc_result copy_request(exchange *x)
{
    struct evhttp_connection *connection = evhttp_request_get_connection(x->wire);
    char *address = NULL;
    ev_uint16_t port = 0;
    evhttp_connection_get_peer(connection, &address, &port);
    snprintf(x->peer, sizeof x->peer, "%s", address ? address : "-");
    x->post = evhttp_request_get_command(x->wire) == EVHTTP_REQ_POST;

    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(x->wire);
    const char *raw = evhttp_uri_get_path(uri);
    size_t len = 0;
    char *path = evhttp_uridecode(raw ? raw : "", 0, &len);
    cvc_buf_printf(&x->path, "%s", path && strlen(path) == len ? path : "");
    free(path);
    cvc_buf_append(&x->query, cvc_bytes_of_text(evhttp_uri_get_query(uri)));
    const struct evkeyvalq *headers = evhttp_request_get_input_headers(x->wire);
    cvc_buf_append(&x->content_type,
                   cvc_bytes_of_text(evhttp_find_header(headers, "Content-Type")));
    cvc_buf_append(&x->from_origin, cvc_bytes_of_text(evhttp_find_header(headers, "Origin")));
    const char *host = evhttp_find_header(headers, "Host");
    cvc_buf_printf(&x->origin, "https://%s", is_host(host) ? host : x->port->authority);

    struct evbuffer *input = evhttp_request_get_input_buffer(x->wire);
    uint8_t *body = cvc_buf_extend(&x->body, evbuffer_get_length(input));
    CVC_TRY(cvc_buf_check(&x->body));
    evbuffer_remove(input, body, x->body.len);
    const SSL *tls = bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(connection));
    CVC_TRY(http_tls_peer(tls, &x->certificate));
    x->cbc = !SSL_CIPHER_is_aead(SSL_get_current_cipher(tls));
    return CVC_OK;
}

void http_exchange_begin(struct evhttp_request *request, void *port)
{
    exchange *x = calloc(1, sizeof *x);
    if (!x) {
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
        return;
    }
    *x = (exchange){.task = {run, finish, NULL},
                    .port = port,
                    .listener = ((const http_port *)port)->listener,
                    .wire = request,
                    .response.download.fd = -1};
    const cvc_result copied = copy_request(x);
    if (copied != CVC_OK) {
        http_respond_text(&x->response,
                          copied == CVC_E_NOT_AUTHORIZED ? HTTP_STATUS_FORBIDDEN : HTTP_SERVUNAVAIL,
                          "%s", cvc_reason());
    } else if (x->body.len > x->listener->max_body) {
        http_respond_text(&x->response, HTTP_ENTITYTOOLARGE,
                          "the body has %zu bytes, and the limit is %zu", x->body.len,
                          x->listener->max_body);
    } else if (x->listener->stopping || x->listener->in_work >= MAX_WAITING) {
        http_respond_text(&x->response, HTTP_SERVUNAVAIL, "the server is %s; try again",
                          x->listener->stopping ? "stopping" : "busy");
    } else {
        x->listener->in_work++;
        http_workers_submit(x->listener->workers, &x->task);
        return;
    }
    reply(x);
}
