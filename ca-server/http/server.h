/* The HTTPS listener. One thread reads whole requests, within limits; workers answer them. */
#ifndef HTTP_SERVER_H
#define HTTP_SERVER_H

#include "config/config.h"
#include "support/file.h"

enum {
    HTTP_STATUS_OK = 200,
    HTTP_STATUS_BAD_REQUEST = 400,
    HTTP_STATUS_UNAUTHORIZED = 401,
    HTTP_STATUS_FORBIDDEN = 403,
    HTTP_STATUS_NOT_FOUND = 404,
    HTTP_STATUS_NOT_ALLOWED = 405,
    HTTP_STATUS_TOO_MANY = 429,
    HTTP_STATUS_FAULT = 500,
    HTTP_STATUS_UNAVAILABLE = 503,
};

/* The workers of all sites but that for monitoring, as a request found them. */
typedef struct {
    size_t running, waiting;
    int64_t stalled_seconds; /* for which all have been busy, and none has finished */
} http_load;

typedef struct {
    bool post;        /* or else GET */
    const char *path; /* decoded */
    const char *query;
    const char *origin; /* "https://" and the host, as the client named it */
    cvc_bytes body;
    const char *content_type; /* "" if absent, as is the next */
    const char *from_origin;  /* the Origin header */

    /* DER. The client has proved that it holds the key, and the certificate is within its dates.
     * Nothing else about it has been checked. */
    cvc_bytes client_certificate;
    bool cbc; /* the suite is one of the site's further ones */

    const char *id; /* 20 hex digits; also in the log and the reply's X-Request-Id */
    http_load load;
    cvc_bytes client_chain; /* the further certificates that the client sent; none if it resumed */
} http_request;

typedef struct {
    int status;
    const char *content_type;
    cvc_buf headers; /* further ones, as lines of "Name: value" */
    cvc_buf body;
    cvc_spool download; /* if it is opened, it is sent in place of the body */

    /* For the log; each may stay empty. Operation and code label metrics, so they are never a
     * client's text. */
    char caller[96];
    const char *operation; /* a constant */
    char code[64];
    cvc_buf note;
} http_response;

/* Sets a plain-text answer. */
void http_respond_text(http_response *response, int status, const char *format, ...)
    CVC_PRINTF(3, 4);

/* One listening socket. `handle` may be called from any thread. */
typedef struct {
    const char *name; /* for the log; may be "" */
    const char *address;
    int64_t port;
    const char *certificate, *key; /* paths */
    const char *more_ciphers;      /* for TLS 1.2, or NULL */
    void (*handle)(void *context, const http_request *request, http_response *response);
    void *context; /* in place of the service's, unless NULL */

    /* Plain HTTP from anyone, with workers of its own. The event loop answers its /healthz, even
     * during a stop. */
    bool monitoring;
} http_site;

/* A request, as its reply begins to leave. */
typedef struct {
    const http_site *site;
    const char *id, *peer, *path;
    bool post;
    const http_response *response;
    int64_t microseconds;
} http_record;

#define HTTP_MAX_SITES 4

typedef struct {
    http_site sites[HTTP_MAX_SITES]; /* one with the port 0 is left out */
    void (*log)(const char *line);
    void *context;
    void (*record)(const http_record *record); /* on the event loop */

    /* Told on the event loop which chain, in DER, a site shows from now on. */
    void (*shows)(void *watcher, const http_site *site, const char *address, cvc_bytes chain);
    void *watcher;
} http_service;

/* Serves until SIGTERM or SIGINT, then answers the requests that it has taken, and returns. */
CVC_CHECKED cvc_result http_serve(const config *settings, const http_service *service);

/* Whether that signal has come. For any thread. */
bool http_is_stopping(void);

#endif
