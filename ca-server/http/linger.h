/* Closing a socket whose client is still sending resets the connection, and the client may lose the
 * refusal. So what it sends is thrown away for a few seconds. */
#ifndef HTTP_LINGER_H
#define HTTP_LINGER_H

#include <event2/event.h>

/* Start it as zeros. With all places taken, a socket is simply closed. */
typedef struct {
    struct http_lingerer {
        struct event *readable; /* NULL for a free place */
        int64_t until;
    } places[64];
} http_lingerers;

/* Keeps the socket open through a descriptor of its own. */
void http_linger(http_lingerers *all, struct event_base *base, evutil_socket_t socket);
void http_lingerers_free(http_lingerers *all);

#endif
