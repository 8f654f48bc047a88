#include "http/workers.h"

#include <pthread.h>
#include <stdlib.h>

#include "support/buf.h"

typedef struct {
    http_task *first, *last;
} queue;

struct http_workers {
    pthread_mutex_t lock;
    pthread_cond_t work_arrived;
    queue waiting, done;
    bool stopping;
    struct event *wake_loop;
    size_t count;
    pthread_t threads[];
};

static void push(queue *q, http_task *task)
{
    task->next = NULL;
    if (q->first)
        q->last->next = task;
    else
        q->first = task;
    q->last = task;
}

static void *work(void *argument)
{
    http_workers *workers = argument;
    pthread_mutex_lock(&workers->lock);
    while (!workers->stopping) {
        http_task *task = workers->waiting.first;
        if (!task) {
            pthread_cond_wait(&workers->work_arrived, &workers->lock);
            continue;
        }
        workers->waiting.first = task->next;
        pthread_mutex_unlock(&workers->lock);
        task->run(task);

        pthread_mutex_lock(&workers->lock);
        push(&workers->done, task);
        pthread_mutex_unlock(&workers->lock);
        event_active(workers->wake_loop, 0, 0);
        pthread_mutex_lock(&workers->lock);
    }
    pthread_mutex_unlock(&workers->lock);
    return NULL;
}

static void finish_done(evutil_socket_t fd, short events, void *argument)
{
    (void)fd;
    (void)events;
    http_workers *workers = argument;
    pthread_mutex_lock(&workers->lock);
    http_task *task = workers->done.first;
    workers->done.first = NULL;
    pthread_mutex_unlock(&workers->lock);
    while (task) {
        http_task *next = task->next;
        task->finish(task);
        task = next;
    }
}

cvc_result http_workers_start(struct event_base *base, size_t count, http_workers **workers)
{
    http_workers *w = *workers = calloc(1, sizeof *w + count * sizeof w->threads[0]);
    if (!w)
        return CVC_OUT_OF_MEMORY();
    pthread_mutex_init(&w->lock, NULL);
    pthread_cond_init(&w->work_arrived, NULL);
    w->wake_loop = event_new(base, -1, 0, finish_done, w);
    while (w->wake_loop && w->count < count &&
           pthread_create(&w->threads[w->count], NULL, work, w) == 0)
        w->count++;
    return w->count == count ? CVC_OK : CVC_FAIL(CVC_E_INTERNAL, "cannot start %zu workers", count);
}

void http_workers_submit(http_workers *workers, http_task *task)
{
    pthread_mutex_lock(&workers->lock);
    push(&workers->waiting, task);
    pthread_cond_signal(&workers->work_arrived);
    pthread_mutex_unlock(&workers->lock);
}

void http_workers_stop(http_workers *workers)
{
    if (!workers)
        return;
    pthread_mutex_lock(&workers->lock);
    workers->stopping = true;
    pthread_cond_broadcast(&workers->work_arrived);
    pthread_mutex_unlock(&workers->lock);
    for (size_t i = 0; i < workers->count; i++)
        pthread_join(workers->threads[i], NULL);
    if (workers->wake_loop)
        event_free(workers->wake_loop);
    pthread_cond_destroy(&workers->work_arrived);
    pthread_mutex_destroy(&workers->lock);
    free(workers);
}
