/* Taking up a certificate and key that have changed on the disk. A connection holds on to the
 * context that it began with. */
#include "http/listener.h"

#include <string.h>
#include <sys/stat.h>

#include "http/tls.h"

static http_stamp stamp_of(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return (http_stamp){0};
    return (http_stamp){(int64_t)file.st_ino, file.st_size, file.st_ctim.tv_sec,
                        file.st_ctim.tv_nsec};
}

/* The files are stamped before they are read, so that a change in between is seen next time. */
static bool restamp(http_port *port)
{
    const http_stamp now[] = {stamp_of(port->site->certificate), stamp_of(port->site->key)};
    const bool changed = memcmp(now, port->stamps, sizeof now) != 0;
    memcpy(port->stamps, now, sizeof now);
    return changed;
}

static cvc_result load(http_port *port, bool only_valid)
{
    SSL_CTX *fresh = NULL;
    CVC_BUF(chain);
    cvc_result result = http_tls_server(port->site, &fresh);
    if (result == CVC_OK && only_valid && !http_tls_in_date(SSL_CTX_get0_certificate(fresh)))
        result =
            CVC_FAIL(CVC_E_EXPIRED, "%s has expired or is not valid yet", port->site->certificate);
    if (result == CVC_OK)
        result = http_tls_own_chain(fresh, &chain);
    SSL_CTX_free(result == CVC_OK ? port->tls : fresh);
    CVC_TRY(result);
    port->tls = fresh;
    const http_service *service = port->listener->service;
    service->shows(service->watcher, port->site, port->authority, cvc_buf_bytes(&chain));
    return CVC_OK;
}

cvc_result http_load_tls(http_port *port)
{
    restamp(port);
    return load(port, false);
}

void http_reload_tls(http_port *port, http_occasion occasion)
{
    if (!port->tls)
        return;
    const bool news = restamp(port) || occasion == HTTP_ON_SIGNAL;
    if (!news && !(port->stale && occasion == HTTP_ON_TIMER))
        return;
    CVC_BUF(line);
    port->stale = load(port, occasion != HTTP_ON_SIGNAL) != CVC_OK;
    if (!port->stale)
        cvc_buf_printf(&line, "reloaded the certificate of %s", port->authority);
    else if (news)
        cvc_buf_printf(&line, "keeping the certificate of %s: %s", port->authority, cvc_reason());
    if (line.len > 0)
        port->listener->service->log(cvc_buf_text(&line));
}
