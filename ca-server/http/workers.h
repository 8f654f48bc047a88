/* Threads that take work from the event loop, and hand it back when it is done. */
#ifndef HTTP_WORKERS_H
#define HTTP_WORKERS_H

#include <event2/event.h>

#include <cvc/bytes.h>

typedef struct http_task {
    void (*run)(struct http_task *task);    /* on a worker */
    void (*finish)(struct http_task *task); /* afterwards, on the event loop */
    struct http_task *next;
} http_task;

typedef struct http_workers http_workers;

CVC_CHECKED cvc_result http_workers_start(struct event_base *base, size_t count,
                                          http_workers **workers);
void http_workers_submit(http_workers *workers, http_task *task);

/* Every task has to be finished by then. Accepts NULL. */
void http_workers_stop(http_workers *workers);

#endif
