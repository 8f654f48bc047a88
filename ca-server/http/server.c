/* Starting and stopping the listener. */
#include "http/listener.h"

#include <inttypes.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include <event2/bufferevent_ssl.h>
#include <event2/listener.h>
#include <event2/thread.h>

#include "http/client.h"
#include "http/tls.h"
#include "support/file.h"

enum {
    MAX_HEADERS = 16384,

    BACKLOG = 1024,
    RELOAD_SECONDS = 1,
    MONITORING_WORKERS = 4,
    DRAIN_CHECK_MICROSECONDS = 20000,
    DRAIN_CHECKS = 250, /* how long a stop waits for clients that do not read their reply */
};

static atomic_bool stopping;

bool http_is_stopping(void)
{
    return atomic_load(&stopping);
}

static struct bufferevent *tls_stream(struct event_base *base, SSL_CTX *context)
{
    SSL *ssl = SSL_new(context);
    struct bufferevent *stream =
        ssl ? bufferevent_openssl_socket_new(base, -1, ssl, BUFFEREVENT_SSL_ACCEPTING,
                                             BEV_OPT_CLOSE_ON_FREE)
            : NULL;
    if (stream)
        bufferevent_openssl_set_allow_dirty_shutdown(stream, 1);
    return stream;
}

/* If this fails libevent goes on with a plain stream of its own, whose requests are refused. */
static struct bufferevent *accept_stream(struct event_base *base, void *argument)
{
    http_port *port = argument;
    http_reload_tls(port, HTTP_ON_CONNECTION);
    struct bufferevent *stream = port->tls
                                     ? tls_stream(base, port->tls)
                                     : bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    if (stream)
        http_connection_watch(&port->connections, stream);
    return stream;
}

static void check_drained(evutil_socket_t fd, short events, void *argument)
{
    (void)fd;
    (void)events;
    http_listener *listener = argument;
    size_t unsent = 0;
    for (size_t i = 0; i < listener->port_count; i++)
        unsent += listener->ports[i].connections.busy;
    if (listener->serving.in_work == 0 && listener->monitoring.in_work == 0 &&
        (unsent == 0 || ++listener->idle_checks > DRAIN_CHECKS))
        event_base_loopexit(listener->base, NULL);
}

static void begin_stop(evutil_socket_t number, short events, void *argument)
{
    (void)number;
    (void)events;
    http_listener *listener = argument;
    if (atomic_exchange(&stopping, true))
        return;
    listener->service->log("stopping");
    http_abort_calls();
    for (size_t i = 0; i < listener->port_count; i++) {
        if (!listener->ports[i].site->monitoring)
            evhttp_del_accept_socket(listener->ports[i].http, listener->ports[i].socket);
    }
    event_add(listener->drain_timer, &(struct timeval){.tv_usec = DRAIN_CHECK_MICROSECONDS});
}

static void reload_tls(evutil_socket_t number, short events, void *argument)
{
    (void)number;
    http_listener *listener = argument;
    for (size_t i = 0; i < listener->port_count; i++)
        http_reload_tls(&listener->ports[i], events & EV_SIGNAL ? HTTP_ON_SIGNAL : HTTP_ON_TIMER);
}

static cvc_result bind_socket(http_port *port, const config *settings)
{
    const char *address = port->site->address;
    const bool bracket = strchr(address, ':') && address[0] != '[';
    snprintf(port->authority, sizeof port->authority, "%s%s%s:%" PRId64, bracket ? "[" : "",
             address, bracket ? "]" : "", port->site->port);
    struct sockaddr_storage where;
    int len = sizeof where;
    if (evutil_parse_sockaddr_port(port->authority, (struct sockaddr *)&where, &len) != 0)
        return CVC_FAIL(CVC_E_CONFIG, "%s: the server's address \"%s\" is not an IP address",
                        settings->path, address);

    struct evconnlistener *socket =
        evconnlistener_new_bind(port->listener->base, NULL, NULL,
                                LEV_OPT_REUSEABLE | LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC,
                                BACKLOG, (struct sockaddr *)&where, len);
    if (!socket)
        return CVC_FAIL(CVC_E_NETWORK, "cannot listen on %s: %s", port->authority,
                        cvc_errno_text());

    /* Connections inherit this. Headers and body go out as two records, and must not wait. */
    const int on = 1;
    setsockopt(evconnlistener_get_fd(socket), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    port->socket = evhttp_bind_listener(port->http, socket);
    return port->socket ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result open_port(http_port *port, const config *settings)
{
    if (!port->crew->workers)
        CVC_TRY(http_workers_start(port->listener->base, port->crew->size, &port->crew->workers));
    port->http = evhttp_new(port->listener->base);
    if (!port->http)
        return CVC_OUT_OF_MEMORY();

    /* A body somewhat over the limit is read, so that our refusal can name the limit. Beyond that
     * libevent answers 413 as soon as it knows. */
    evhttp_set_max_body_size(port->http, 4 * settings->server.max_body);
    evhttp_set_max_headers_size(port->http, MAX_HEADERS);
    evhttp_set_timeout(port->http, HTTP_IDLE_SECONDS);
    evhttp_set_allowed_methods(port->http, EVHTTP_REQ_GET | EVHTTP_REQ_POST);
    http_connections_init(&port->connections, settings, port->listener->service->log);
    evhttp_set_bevcb(port->http, accept_stream, port);
    evhttp_set_gencb(port->http, http_exchange_begin, port);
    CVC_TRY(bind_socket(port, settings));
    return port->site->monitoring ? CVC_OK : http_load_tls(port);
}

static cvc_result start(http_listener *listener, const config *settings)
{
    static const int signals[] = {SIGTERM, SIGINT, SIGHUP};

    if (evthread_use_pthreads() != 0 || !(listener->base = event_base_new()) ||
        !(listener->drain_timer =
              event_new(listener->base, -1, EV_PERSIST, check_drained, listener)))
        return CVC_OUT_OF_MEMORY();
    listener->reload_timer = event_new(listener->base, -1, EV_PERSIST, reload_tls, listener);
    if (!listener->reload_timer ||
        event_add(listener->reload_timer, &(struct timeval){.tv_sec = RELOAD_SECONDS}) != 0)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < CVC_COUNT(signals); i++) {
        listener->signals[i] = evsignal_new(
            listener->base, signals[i], signals[i] == SIGHUP ? reload_tls : begin_stop, listener);
        if (!listener->signals[i] || event_add(listener->signals[i], NULL) != 0)
            return CVC_OUT_OF_MEMORY();
    }

    listener->settings = settings;
    listener->serving.size = (size_t)settings->server.workers;
    listener->monitoring.size = MONITORING_WORKERS;
    for (size_t i = 0; i < HTTP_MAX_SITES; i++) {
        const http_site *site = &listener->service->sites[i];
        if (site->port == 0)
            continue;
        http_port *port = &listener->ports[listener->port_count++];
        *port = (http_port){.listener = listener,
                            .crew = site->monitoring ? &listener->monitoring : &listener->serving,
                            .site = site};
        CVC_TRY(open_port(port, settings));
    }
    return http_connections_make_room(settings, listener->port_count);
}

static void listener_free(http_listener *listener)
{
    http_workers_stop(listener->serving.workers);
    http_workers_stop(listener->monitoring.workers);
    struct event *events[] = {listener->signals[0], listener->signals[1], listener->signals[2],
                              listener->drain_timer, listener->reload_timer};
    for (size_t i = 0; i < CVC_COUNT(events); i++) {
        if (events[i])
            event_free(events[i]);
    }
    for (http_port *port = listener->ports; port < listener->ports + listener->port_count; port++) {
        if (port->http)
            evhttp_free(port->http);
        http_connections_free(&port->connections);
        SSL_CTX_free(port->tls);
    }
    if (listener->base)
        event_base_free(listener->base);
}

cvc_result http_serve(const config *settings, const http_service *service)
{
    __attribute__((cleanup(listener_free))) http_listener listener = {.service = service};
    signal(SIGPIPE, SIG_IGN);
    CVC_TRY(start(&listener, settings));
    CVC_BUF(line);
    for (size_t i = 0; i < listener.port_count; i++)
        cvc_buf_printf(&line, "%s%s on %s://%s", i == 0 ? "listening" : ", ",
                       listener.ports[i].site->name, listener.ports[i].tls ? "https" : "http",
                       listener.ports[i].authority);
    service->log(cvc_buf_text(&line));
    return event_base_dispatch(listener.base) < 0
               ? CVC_FAIL(CVC_E_INTERNAL, "the event loop failed")
               : CVC_OK;
}
