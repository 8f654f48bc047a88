#include "http/connection.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include <event2/buffer.h>
#include <event2/bufferevent_ssl.h>
#include <event2/event.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "support/latency.h"

enum {
    LARGEST_BODIES = 64,     /* that may be in memory at once */
    SMALL_SHARE = 16,        /* of the largest; such a request is never shed */
    SPARE_DESCRIPTORS = 768, /* for the database, the token and calls to peers */
    LOG_MICROSECONDS = 10000000,
};

struct http_connection {
    http_connections *all;
    struct bufferevent *stream;
    struct evhttp_connection *wire; /* NULL until it is adopted */
    evutil_socket_t fd;
    struct event *timer;
    struct evbuffer_cb_entry *listening;
    bool busy;
    bool rested;   /* it has had a request */
    bool begun;    /* a part of the next request has arrived */
    size_t bytes;  /* of that */
    bool too_much; /* it is about to be closed for them */
    TAILQ_ENTRY(http_connection) place;
    void (*closed)(void *argument);
    void *argument;
};

cvc_result http_connections_make_room(const config *settings, size_t sockets)
{
    /* A download has a file open too. */
    const rlim_t needed =
        2 * (rlim_t)settings->server.max_connections * sockets + SPARE_DESCRIPTORS;
    struct rlimit files = {0};
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur >= needed)
        return CVC_OK;
    files.rlim_cur = needed;
    if (setrlimit(RLIMIT_NOFILE, &files) != 0)
        return CVC_FAIL(CVC_E_CONFIG,
                        "`max_connections` needs %ju open files, and %ju are allowed; lower it, or "
                        "raise `ulimit -Hn`",
                        (uintmax_t)needed, (uintmax_t)files.rlim_max);
    return CVC_OK;
}

void http_connections_init(http_connections *all, const config *settings,
                           void (*log)(const char *line))
{
    *all = (http_connections){.limit = (size_t)settings->server.max_connections,
                              .byte_limit = LARGEST_BODIES * (size_t)settings->server.max_body,
                              .request_seconds = settings->server.request_seconds,
                              .log = log};
    TAILQ_INIT(&all->waiting);
}

void http_connections_free(http_connections *all)
{
    http_lingerers_free(&all->lingerers);
    free(all->by_descriptor);
}

static void set_timer(const http_connection *c, int64_t seconds)
{
    event_add(c->timer, &(struct timeval){.tv_sec = seconds});
}

static void drop_bytes(http_connection *c)
{
    c->all->bytes -= c->bytes;
    c->bytes = 0;
}

static void forget(struct evhttp_connection *wire, void *argument)
{
    (void)wire;
    http_connection *c = argument;
    if (c->closed)
        c->closed(c->argument);
    if (c->begun && !c->busy)
        http_linger(&c->all->lingerers, bufferevent_get_base(c->stream), c->fd);
    drop_bytes(c);
    if (c->busy)
        c->all->busy--;
    else
        TAILQ_REMOVE(&c->all->waiting, c, place);
    c->all->by_descriptor[c->fd] = NULL;
    c->all->count--;
    evbuffer_remove_cb_entry(bufferevent_get_input(c->stream), c->listening);
    event_free(c->timer);
    free(c);
}

/* libevent answers only whole requests, so this writes past it, and does not wait. A client that
 * has sent nothing expects no answer. */
static void cut_off(http_connection *c, const char *status, const char *why)
{
    char reply[256];
    const int len = snprintf(reply, sizeof reply,
                             "HTTP/1.1 %s\r\nConnection: close\r\nContent-Type: text/plain\r\n"
                             "Content-Length: %zu\r\n\r\n%s\n",
                             status, strlen(why) + 1, why);
    SSL *tls = bufferevent_openssl_get_ssl(c->stream);
    if (c->begun && tls)
        SSL_write(tls, reply, len);
    else if (c->begun)
        send(c->fd, reply, (size_t)len, MSG_DONTWAIT | MSG_NOSIGNAL);
    ERR_clear_error();
    evhttp_connection_free(c->wire);
}

static void evict(http_connections *all)
{
    cut_off(TAILQ_FIRST(&all->waiting), "503 Service Unavailable",
            "the server has too many connections; try again");
    all->evicted++;
    if (all->logged_at != 0 && cvc_ticks() - all->logged_at < LOG_MICROSECONDS)
        return;
    char line[128];
    snprintf(line, sizeof line, "at the limit of %zu connections: closed %zu without a request",
             all->limit, all->evicted);
    all->log(line);
    all->evicted = 0;
    all->logged_at = cvc_ticks();
}

/* It cannot be closed from here, where libevent is in the middle of reading. */
static void shed_largest(http_connections *all)
{
    http_connection *largest = TAILQ_FIRST(&all->waiting);
    for (http_connection *c = largest; c; c = TAILQ_NEXT(c, place))
        largest = c->bytes > largest->bytes ? c : largest;
    if (largest->bytes < all->byte_limit / LARGEST_BODIES / SMALL_SHARE)
        return;
    drop_bytes(largest);
    largest->too_much = true;
    event_active(largest->timer, EV_TIMEOUT, 0);
}

/* The time for a first request runs from the connection, and for a later one from its first byte.
 */
static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *argument)
{
    (void)input;
    http_connection *c = argument;
    if (change->n_added == 0 || c->busy || c->too_much)
        return;
    if (c->rested && !c->begun)
        set_timer(c, c->all->request_seconds);
    c->begun = true;
    c->bytes += change->n_added;
    c->all->bytes += change->n_added;
    if (c->all->bytes > c->all->byte_limit)
        shed_largest(c->all);
}

static bool make_place(http_connections *all, size_t fd)
{
    if (fd < all->descriptors)
        return true;
    const size_t more = 2 * fd + 1;
    http_connection **grown = reallocarray(all->by_descriptor, more, sizeof(http_connection *));
    if (!grown)
        return false;
    for (; all->descriptors < more; all->descriptors++)
        grown[all->descriptors] = NULL;
    all->by_descriptor = grown;
    return true;
}

/* libevent 2.1 tells of a connection only with its first whole request. Before that, it can be
 * found as the argument of the stream's callbacks, which is NULL if the stream has been given up.
 */
static void adopt(http_connection *c)
{
    http_connections *all = c->all;
    void *wire = NULL;
    bufferevent_getcb(c->stream, NULL, NULL, NULL, &wire);
    c->fd = bufferevent_getfd(c->stream);
    if (wire && c->fd >= 0 && make_place(all, (size_t)c->fd))
        c->listening = evbuffer_add_cb(bufferevent_get_input(c->stream), on_input, c);
    bufferevent_decref(c->stream);
    if (!c->listening) {
        if (wire)
            evhttp_connection_free(wire);
        event_free(c->timer);
        free(c);
        return;
    }

    /* Whoever has waited longest makes way, so that idle connections cannot lock a client out. */
    if (all->count >= all->limit && !TAILQ_EMPTY(&all->waiting))
        evict(all);
    c->wire = wire;
    all->by_descriptor[c->fd] = c;
    all->count++;
    TAILQ_INSERT_TAIL(&all->waiting, c, place);
    evhttp_connection_set_closecb(c->wire, forget, c);
    set_timer(c, all->request_seconds);
}

static void on_timer(evutil_socket_t fd, short events, void *argument)
{
    (void)fd;
    (void)events;
    http_connection *c = argument;
    if (!c->wire) {
        adopt(c);
        return;
    }
    if (c->too_much) {
        cut_off(c, "503 Service Unavailable",
                "the server is reading too many large requests; try again");
        return;
    }
    char why[64];
    snprintf(why, sizeof why, "a request has to arrive within %" PRId64 " seconds",
             c->all->request_seconds);
    cut_off(c, "408 Request Timeout", why);
}

void http_connection_watch(http_connections *all, struct bufferevent *stream)
{
    http_connection *c = calloc(1, sizeof *c);
    struct event *timer = c ? evtimer_new(bufferevent_get_base(stream), on_timer, c) : NULL;
    if (!timer) {
        free(c);
        return;
    }
    *c = (http_connection){.all = all, .stream = stream, .timer = timer};
    bufferevent_incref(stream);
    event_active(timer, EV_TIMEOUT, 0);
}

static http_connection *connection_of(const http_connections *all, struct evhttp_request *request)
{
    struct evhttp_connection *wire = evhttp_request_get_connection(request);
    const evutil_socket_t fd =
        wire ? bufferevent_getfd(evhttp_connection_get_bufferevent(wire)) : -1;
    return fd >= 0 && (size_t)fd < all->descriptors ? all->by_descriptor[fd] : NULL;
}

bool http_connection_take(http_connections *all, struct evhttp_request *request)
{
    http_connection *c = connection_of(all, request);
    if (!c)
        return false;
    if (!c->busy) {
        TAILQ_REMOVE(&all->waiting, c, place);
        all->busy++;
    }
    c->busy = true;
    event_del(c->timer);
    return all->count <= all->limit;
}

void http_connection_rest(http_connections *all, struct evhttp_request *request)
{
    http_connection *c = connection_of(all, request);
    if (!c || !c->busy)
        return;
    c->busy = c->begun = c->too_much = false;
    drop_bytes(c);
    c->rested = true;
    all->busy--;
    TAILQ_INSERT_TAIL(&all->waiting, c, place);
    set_timer(c, HTTP_IDLE_SECONDS);
}

void http_connection_on_close(http_connections *all, struct evhttp_request *request,
                              void (*closed)(void *argument), void *argument)
{
    http_connection *c = connection_of(all, request);
    if (c) {
        c->closed = closed;
        c->argument = argument;
    }
}
