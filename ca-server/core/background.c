#include "core/background.h"

#include <malloc.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/jobs.h"
#include "core/plan.h"
#include "db/job.h"

enum {
    IDLE_MILLISECONDS = 500,
    TROUBLE_MILLISECONDS = 5000,
    CALLERS = 3, /* so that one peer that hangs holds up no other */
};

/* Chunks have threads of their own, so that neither they nor a slow peer hold the other up. */
typedef struct {
    ca_background *background;
    bool chunks;
    pthread_t thread;
} worker;

struct ca_background {
    ca *installation;
    int stop; /* readable once it is time to stop */
    size_t count;
    worker workers[];
};

static cvc_result step(const worker *w, bool *ran)
{
    const ca_caller caller = ca_caller_system();
    CA_SESSION(session);
    CVC_TRY(ca_session_open(w->background->installation, &caller, &session));
    if (w == w->background->workers) {
        CVC_TRY(ca_recover(&session));
        CVC_TRY(db_job_schedule_missing_chunks(session.db));
    }
    return ca_job_run_next(&session, w->chunks, 0, ran);
}

static void *work(void *argument)
{
    const worker *w = argument;
    struct pollfd stop = {.fd = w->background->stop, .events = POLLIN};
    for (int pause = 0; poll(&stop, 1, pause) <= 0;) {
        bool ran = false;
        const cvc_result result = step(w, &ran);
        if (result != CVC_OK)
            ca_warn(&(ca_session){.ca = w->background->installation}, "%s: %s",
                    cvc_result_name(result), cvc_reason());

        /* Each thread's heap would otherwise stay as large as its largest job. */
        if (!ran && pause == 0)
            malloc_trim(0);
        pause = result != CVC_OK && (!ran || w->chunks) ? TROUBLE_MILLISECONDS
                : ran                                   ? 0
                                                        : IDLE_MILLISECONDS;
    }
    return NULL;
}

cvc_result ca_background_start(ca *installation, ca_background **background)
{
    const size_t wanted = CALLERS + (size_t)ca_settings(installation)->schedule.list_workers;
    ca_background *b = *background = calloc(1, sizeof *b + wanted * sizeof b->workers[0]);
    if (!b)
        return CVC_OUT_OF_MEMORY();
    /*
     * Where another allocator replaces malloc, the first malloc_trim sets glibc's heap up, and does
     * so without a lock. That must be over before two threads can call it.
     */
    malloc_trim(0);

    b->installation = installation;
    b->stop = eventfd(0, EFD_CLOEXEC);
    for (; b->stop >= 0 && b->count < wanted; b->count++) {
        worker *w = &b->workers[b->count];
        *w = (worker){.background = b, .chunks = b->count >= CALLERS};
        if (pthread_create(&w->thread, NULL, work, w) != 0)
            break;
    }
    return b->count == wanted ? CVC_OK : CVC_FAIL(CVC_E_INTERNAL, "cannot start a thread");
}

void ca_background_stop(ca_background *background)
{
    if (!background)
        return;
    if (background->stop >= 0 && eventfd_write(background->stop, 1) == 0) {
        for (size_t i = 0; i < background->count; i++)
            pthread_join(background->workers[i].thread, NULL);
        close(background->stop);
    }
    free(background);
}
