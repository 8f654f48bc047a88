#include "http/linger.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "support/buf.h"
#include "support/latency.h"

enum {
    SECONDS = 5,
};

static void end(struct http_lingerer *place)
{
    const evutil_socket_t fd = event_get_fd(place->readable);
    event_free(place->readable);
    close(fd);
    place->readable = NULL;
}

static void discard(evutil_socket_t fd, short events, void *argument)
{
    struct http_lingerer *place = argument;
    char ignored[1 << 16];
    const ssize_t len = events & EV_READ ? recv(fd, ignored, sizeof ignored, MSG_DONTWAIT) : 0;
    if (len == 0 || (len < 0 && errno != EAGAIN) || cvc_ticks() > place->until)
        end(place);
}

void http_linger(http_lingerers *all, struct event_base *base, evutil_socket_t socket)
{
    struct http_lingerer *place = all->places;
    while (place < all->places + CVC_COUNT(all->places) && place->readable)
        place++;
    const int fd =
        place < all->places + CVC_COUNT(all->places) ? fcntl(socket, F_DUPFD_CLOEXEC, 0) : -1;
    if (fd < 0)
        return;
    *place = (struct http_lingerer){event_new(base, fd, EV_READ | EV_PERSIST, discard, place),
                                    cvc_ticks() + SECONDS * INT64_C(1000000)};
    if (place->readable)
        event_add(place->readable, &(struct timeval){.tv_sec = SECONDS});
    else
        close(fd);
}

void http_lingerers_free(http_lingerers *all)
{
    for (size_t i = 0; i < CVC_COUNT(all->places); i++) {
        if (all->places[i].readable)
            end(&all->places[i]);
    }
}
