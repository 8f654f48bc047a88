/* Sending a reply from a spool, a block at a time as the client takes it. This holds no worker, and
 * no more memory than one block. */
#include "http/listener.h"

#include <stdio.h>
#include <stdlib.h>

#include <event2/buffer.h>

typedef struct {
    http_connections *connections;
    struct evhttp_request *wire;
    cvc_spool spool;
} download;

static void download_free(download *d)
{
    cvc_spool_close(&d->spool);
    free(d);
}

/* When a client has gone, libevent leaves its request for us to end. */
static void on_close(void *argument)
{
    download *d = argument;
    if (!evhttp_request_get_connection(d->wire))
        evhttp_send_reply_end(d->wire);
    download_free(d);
}

static void send_next(struct evhttp_connection *connection, void *argument)
{
    (void)connection;
    download *d = argument;
    cvc_bytes block = {0};
    struct evbuffer *chunk = evbuffer_new();
    const bool read = chunk && cvc_spool_next(&d->spool, &block) == CVC_OK &&
                      evbuffer_add(chunk, block.data, block.len) == 0;
    if (read && block.len > 0) {
        evhttp_send_reply_chunk_with_cb(d->wire, chunk, send_next, d);
    } else {
        /* After a failure, the closed connection tells the client that the body is short. */
        if (!read)
            evhttp_add_header(evhttp_request_get_output_headers(d->wire), "Connection", "close");
        http_connection_on_close(d->connections, d->wire, NULL, NULL);
        evhttp_send_reply_end(d->wire);
        download_free(d);
    }
    if (chunk)
        evbuffer_free(chunk);
}

void http_download_begin(http_connections *connections, struct evhttp_request *wire,
                         cvc_spool *spool)
{
    struct evhttp_connection *connection = evhttp_request_get_connection(wire);
    download *d = connection ? malloc(sizeof *d) : NULL;
    if (!d) {
        evhttp_send_reply(wire, HTTP_SERVUNAVAIL, NULL, NULL);
        return;
    }
    *d = (download){connections, wire, *spool};
    *spool = (cvc_spool){.fd = -1};

    char length[24];
    snprintf(length, sizeof length, "%zu", cvc_spool_size(&d->spool));
    evhttp_add_header(evhttp_request_get_output_headers(wire), "Content-Length", length);
    http_connection_on_close(connections, wire, on_close, d);
    evhttp_send_reply_start(wire, HTTP_OK, NULL);
    send_next(connection, d);
}
