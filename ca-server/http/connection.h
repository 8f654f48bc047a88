/* The limits on connections: how many there are, and how long a client may take over a request.
 * Only the event loop's thread calls these. */
#ifndef HTTP_CONNECTION_H
#define HTTP_CONNECTION_H

#include <sys/queue.h>

#include <event2/http.h>

#include "http/linger.h"
#include "http/server.h"

#define HTTP_IDLE_SECONDS 60

typedef struct http_connection http_connection;

/* The connections of one listening socket. */
typedef struct {
    size_t limit;
    size_t byte_limit; /* of all requests that are being read or answered */
    int64_t request_seconds;
    void (*log)(const char *line);

    size_t count;
    size_t bytes;
    http_lingerers lingerers;
    size_t busy;                           /* with a request, or with sending its reply */
    TAILQ_HEAD(, http_connection) waiting; /* for a request; the one that began first is first */
    http_connection **by_descriptor;
    size_t descriptors;
    size_t evicted; /* since that was last logged */
    int64_t logged_at;
} http_connections;

/* Raises the limit on open files as far as `sockets` listeners need. */
CVC_CHECKED cvc_result http_connections_make_room(const config *settings, size_t sockets);

void http_connections_init(http_connections *all, const config *settings,
                           void (*log)(const char *line));

/* After libevent has freed them. */
void http_connections_free(http_connections *all);

/* Watches the stream that libevent is about to make a connection of. */
void http_connection_watch(http_connections *all, struct bufferevent *stream);

/* The connection of this whole request is busy from now on. False if it is past the limit. */
bool http_connection_take(http_connections *all, struct evhttp_request *request);

/* Its reply has left, and it waits for the next request. */
void http_connection_rest(http_connections *all, struct evhttp_request *request);

/* Has `closed` called if the connection closes. NULL takes that back. */
void http_connection_on_close(http_connections *all, struct evhttp_request *request,
                              void (*closed)(void *argument), void *argument);

#endif
