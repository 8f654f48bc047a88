#include "core/background.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/plan.h"

struct ca_background {
    ca *installation;
    int stop; /* readable once it is time to stop */
    bool started;
    pthread_t thread;
};

static cvc_result step(ca *installation)
{
    const ca_caller caller = {.name = "server"};
    CA_SESSION(session);
    CVC_TRY(ca_session_open(installation, &caller, &session));
    return ca_recover(&session);
}

static void *run(void *argument)
{
    const ca_background *background = argument;
    struct pollfd stop = {.fd = background->stop, .events = POLLIN};
    do {
        if (step(background->installation) != CVC_OK)
            ca_warn(&(ca_session){.ca = background->installation}, "%s", cvc_reason());
    } while (poll(&stop, 1, CA_PLAN_LIFETIME * 1000 / 2) <= 0);
    return NULL;
}

cvc_result ca_background_start(ca *installation, ca_background **background)
{
    ca_background *b = *background = calloc(1, sizeof *b);
    if (!b)
        return CVC_OUT_OF_MEMORY();
    b->installation = installation;
    b->stop = eventfd(0, EFD_CLOEXEC);
    b->started = b->stop >= 0 && pthread_create(&b->thread, NULL, run, b) == 0;
    return b->started ? CVC_OK : CVC_FAIL(CVC_E_INTERNAL, "cannot start a thread");
}

void ca_background_stop(ca_background *background)
{
    if (!background)
        return;
    if (background->started && eventfd_write(background->stop, 1) == 0)
        pthread_join(background->thread, NULL);
    if (background->stop >= 0)
        close(background->stop);
    free(background);
}
