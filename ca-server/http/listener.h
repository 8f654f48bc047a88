/* The listener's state, shared by server.c, which runs it, and exchange.c, which answers on it. */
#ifndef HTTP_LISTENER_H
#define HTTP_LISTENER_H

#include <event2/http.h>
#include <openssl/ssl.h>

#include "http/connection.h"
#include "http/rate.h"
#include "http/workers.h"

typedef struct http_listener http_listener;

typedef struct {
    http_workers *workers;
    size_t size;
    size_t in_work;   /* requests that are with them, waiting or running */
    int64_t moved_at; /* when one last began or finished a request */
} http_crew;

/* What tells that a file has changed. */
typedef struct {
    int64_t inode, size, seconds, nanoseconds;
} http_stamp;

typedef struct {
    http_listener *listener;
    http_crew *crew;
    const http_site *site;
    char authority[64]; /* address and port */
    SSL_CTX *tls;
    http_stamp stamps[2]; /* of the certificate and the key */
    bool stale;           /* they hold something else than `tls`, which could not be used */
    struct evhttp *http;
    struct evhttp_bound_socket *socket;
    http_connections connections;
} http_port;

/* Only the event loop's thread touches it. */
struct http_listener {
    const http_service *service;
    const config *settings;
    http_rates rates;
    struct event_base *base;
    http_port ports[HTTP_MAX_SITES];
    size_t port_count;

    struct event *signals[3];
    struct event *drain_timer, *reload_timer;
    http_crew serving, monitoring;

    unsigned idle_checks; /* since the workers last had work */
};

CVC_CHECKED cvc_result http_load_tls(http_port *port);

typedef enum {
    HTTP_ON_CONNECTION, /* reloads files that have changed, if their certificate is valid */
    HTTP_ON_TIMER,      /* also tries again what has failed */
    HTTP_ON_SIGNAL,     /* reloads in any case */
} http_occasion;

/* Files that cannot be used, such as half-written ones, leave the port as it is. */
void http_reload_tls(http_port *port, http_occasion occasion);

/* libevent's callback for a whole request. */
void http_exchange_begin(struct evhttp_request *request, void *port);

/* Replies with the spool, and takes it over. */
void http_download_begin(http_connections *connections, struct evhttp_request *wire,
                         cvc_spool *spool);

#endif
