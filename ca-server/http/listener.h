/* The listener's state, shared by server.c, which runs it, and exchange.c, which answers on it. */
#ifndef HTTP_LISTENER_H
#define HTTP_LISTENER_H

#include <event2/http.h>
#include <openssl/ssl.h>

#include "http/server.h"
#include "http/workers.h"

/* Only the event loop's thread touches it. */
typedef struct {
    const http_service *service;
    char authority[64]; /* address and port */
    size_t max_body;
    SSL_CTX *tls;
    struct event_base *base;
    struct evhttp *http;
    struct evhttp_bound_socket *socket;
    struct event *signals[2];
    struct event *drain_timer;
    http_workers *workers;

    bool stopping;
    size_t in_work;       /* requests with the workers */
    size_t unsent;        /* replies since the stop that have not left yet */
    unsigned idle_checks; /* since the workers last had work */
} http_listener;

/* libevent's callback for a whole request. */
void http_exchange_begin(struct evhttp_request *request, void *listener);

/* Replies with the spool, and takes it over. */
void http_download_begin(struct evhttp_request *wire, cvc_spool *spool);

#endif
