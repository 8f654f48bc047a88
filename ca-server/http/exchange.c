/* One request, from the event loop to a worker and back. */
#include "http/listener.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>

#include "http/tls.h"
#include "support/latency.h"
#include "support/text.h"

enum {
    MAX_WAITING = 1024,
    ID_BYTES = 10,
};

/* Workers see copies. libevent keeps its request until we reply, even if the client has gone. */
typedef struct {
    http_task task;
    http_port *port;
    http_listener *listener;
    struct evhttp_request *wire;
    char id[2 * ID_BYTES + 1];
    int64_t began;
    http_load load;
    char peer[64];
    cvc_buf path, query, origin, body, certificate, chain, content_type, from_origin;
    bool post, cbc;
    bool admitted; /* within the limit on connections */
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

static void on_sent(struct evhttp_request *wire, void *connections)
{
    http_connection_rest(connections, wire);
}

static void reply(exchange *x)
{
    http_listener *listener = x->listener;
    http_response *response = &x->response;
    if (response->body.failed)
        http_respond_text(response, HTTP_SERVUNAVAIL, "out of memory");

    listener->service->record(&(http_record){x->port->site, x->id, x->peer, cvc_buf_text(&x->path),
                                             x->post, response, cvc_ticks() - x->began});

    struct evkeyvalq *headers = evhttp_request_get_output_headers(x->wire);
    evhttp_add_header(headers, "Content-Type", response->content_type);
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "X-Request-Id", x->id);
    char *rest = (char *)response->headers.data;
    for (char *value; rest && (value = strsep(&rest, "\n"));) {
        const char *name = strsep(&value, ":");
        if (value)
            evhttp_add_header(headers, name, value + 1);
    }
    if (http_is_stopping() || !x->admitted)
        evhttp_add_header(headers, "Connection", "close");
    evhttp_request_set_on_complete_cb(x->wire, on_sent, &x->port->connections);
    if (response->download.fd >= 0) {
        http_download_begin(&x->port->connections, x->wire, &response->download);
    } else {
        evbuffer_add(evhttp_request_get_output_buffer(x->wire), cvc_buf_text(&response->body),
                     response->body.len);
        evhttp_send_reply(x->wire, response->status,
                          response->status == HTTP_STATUS_TOO_MANY ? "Too Many Requests" : NULL,
                          NULL);
    }
    cvc_spool_close(&response->download);

    cvc_buf *buffers[] = {&x->path,           &x->query,        &x->origin,      &x->body,
                          &x->certificate,    &x->chain,        &response->body, &response->note,
                          &response->headers, &x->content_type, &x->from_origin};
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
                                  x->cbc,
                                  x->id,
                                  x->load,
                                  cvc_buf_bytes(&x->chain)};
    const http_site *site = x->port->site;
    site->handle(site->context ? site->context : x->listener->service->context, &request,
                 &x->response);
}

static void finish(http_task *task)
{
    exchange *x = (exchange *)task;
    x->port->crew->in_work--;
    x->port->crew->moved_at = cvc_ticks();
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
    if (x->port->site->monitoring)
        return CVC_OK;
    const SSL *tls = bufferevent_openssl_get_ssl(evhttp_connection_get_bufferevent(connection));
    CVC_TRY(http_tls_peer(tls, &x->certificate, &x->chain));
    x->cbc = !SSL_CIPHER_is_aead(SSL_get_current_cipher(tls));
    return CVC_OK;
}

/* Random, so that nodes need not agree. A client's own ID is not taken: it could pass for another
 * request in the audit trail. */
static void choose_id(exchange *x)
{
    uint8_t random[ID_BYTES];
    evutil_secure_rng_get_bytes(random, sizeof random);
    memcpy(x->id, cvc_hex_format((cvc_bytes){random, sizeof random}).text, sizeof x->id);
}

static http_load load_of(const http_crew *crew, int64_t now)
{
    if (crew->in_work < crew->size)
        return (http_load){.running = crew->in_work};
    return (http_load){crew->size, crew->in_work - crew->size, (now - crew->moved_at) / 1000000};
}

static void submit(exchange *x)
{
    http_crew *crew = x->port->crew;
    x->load = load_of(&x->listener->serving, x->began);
    if (crew->in_work++ < crew->size)
        crew->moved_at = x->began;
    http_workers_submit(crew->workers, &x->task);
}

static bool asks_liveness(const exchange *x)
{
    return x->port->site->monitoring && !x->post && strcmp(cvc_buf_text(&x->path), "/healthz") == 0;
}

/* False if the request is one for a worker. */
static bool answer_at_once(exchange *x)
{
    const config *settings = x->listener->settings;
    http_response *response = &x->response;
    const cvc_result copied = copy_request(x);
    if (copied != CVC_OK) {
        http_respond_text(response,
                          copied == CVC_E_NOT_AUTHORIZED ? HTTP_STATUS_FORBIDDEN : HTTP_SERVUNAVAIL,
                          "%s", cvc_reason());
    } else if (!x->admitted) {
        http_respond_text(response, HTTP_SERVUNAVAIL,
                          "all %" PRId64 " connections are in use; try again",
                          settings->server.max_connections);
    } else if (x->body.len > (size_t)settings->server.max_body) {
        http_respond_text(response, HTTP_ENTITYTOOLARGE,
                          "the body has %zu bytes, and the limit is %" PRId64, x->body.len,
                          settings->server.max_body);
    } else if (asks_liveness(x)) {
        http_respond_text(response, HTTP_STATUS_OK, "ok");
    } else if (http_is_stopping() || x->port->crew->in_work >= MAX_WAITING) {
        http_respond_text(response, HTTP_SERVUNAVAIL, "the server is %s; try again",
                          http_is_stopping() ? "stopping" : "busy");
    } else if (!x->port->site->monitoring &&
               !http_rate_allows(&x->listener->rates, cvc_buf_bytes(&x->certificate),
                                 settings->server.max_rate, x->began)) {
        http_respond_text(response, HTTP_STATUS_TOO_MANY,
                          "this client has sent more than %" PRId64 " requests a second; try again",
                          settings->server.max_rate);
        cvc_buf_printf(&response->headers, "Retry-After: 1\n");
    } else {
        return false;
    }
    return true;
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
                    .began = cvc_ticks(),
                    .response.download.fd = -1};
    choose_id(x);
    x->admitted = http_connection_take(&x->port->connections, request);
    if (answer_at_once(x))
        reply(x);
    else
        submit(x);
}
