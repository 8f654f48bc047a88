/* For LD_PRELOAD: kills the process just before its KILL_POINT-th message to the database. */
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/socket.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): those are reserved */
ssize_t send(int fd, const void *data, size_t len, int flags)
{
    static atomic_long sent;
    const char *point = getenv("KILL_POINT");
    if (point && atomic_fetch_add(&sent, 1) + 1 == strtol(point, NULL, 10))
        raise(SIGKILL);
    return sendto(fd, data, len, flags, NULL, 0);
}
