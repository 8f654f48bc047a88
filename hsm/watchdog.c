#include "hsm/watchdog.h"

#include <inttypes.h>
#include <signal.h>
#include <time.h>

static bool one_is_overdue(const hsm_watchdog *dog)
{
    bool overdue = false;
    for (hsm_watch *watch = LIST_FIRST(&dog->watches); watch; watch = LIST_NEXT(watch, place))
        overdue = atomic_fetch_add(&watch->silent, 1) >= dog->patience.seconds || overdue;
    return overdue;
}

/* It counts its own rounds, so that a process that was paused does not take that for a hang. */
static void *keep_watch(void *argument)
{
    hsm_watchdog *dog = argument;
    pthread_mutex_lock(&dog->lock);
    while (dog->running) {
        struct timespec next;
        clock_gettime(CLOCK_MONOTONIC, &next);
        next.tv_sec++;
        if (pthread_cond_clockwait(&dog->stop, &dog->lock, CLOCK_MONOTONIC, &next) != 0 &&
            one_is_overdue(dog)) {
            cvc_reason_set("the token has not answered a call for %" PRId64 " seconds",
                           dog->patience.seconds);
            dog->patience.give_up();
        }
    }
    pthread_mutex_unlock(&dog->lock);
    return NULL;
}

cvc_result hsm_watchdog_start(hsm_watchdog *dog, hsm_patience patience)
{
    *dog = (hsm_watchdog){.patience = patience, .running = true};
    pthread_mutex_init(&dog->lock, NULL);
    pthread_cond_init(&dog->stop, NULL);

    /* Signals are for the other threads, which hold them back while the token's files change. */
    sigset_t all;
    sigset_t usual;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &usual);
    const int error = pthread_create(&dog->thread, NULL, keep_watch, dog);
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    if (error == 0)
        return CVC_OK;
    dog->running = false;
    return CVC_FAIL(CVC_E_INTERNAL, "cannot start a thread");
}

void hsm_watchdog_stop(hsm_watchdog *dog)
{
    pthread_mutex_lock(&dog->lock);
    const bool was_running = dog->running;
    dog->running = false;
    pthread_cond_signal(&dog->stop);
    pthread_mutex_unlock(&dog->lock);
    if (was_running)
        pthread_join(dog->thread, NULL);
    pthread_cond_destroy(&dog->stop);
    pthread_mutex_destroy(&dog->lock);
}

void hsm_watch_begin(hsm_watch *watch, hsm_watchdog *dog)
{
    watch->dog = dog;
    atomic_init(&watch->silent, 0);
    pthread_mutex_lock(&dog->lock);
    LIST_INSERT_HEAD(&dog->watches, watch, place);
    pthread_mutex_unlock(&dog->lock);
}

void hsm_watch_end(hsm_watch *watch)
{
    pthread_mutex_lock(&watch->dog->lock);
    LIST_REMOVE(watch, place);
    pthread_mutex_unlock(&watch->dog->lock);
}
