/* Noticing a call to the token that does not return. PKCS#11 has no way to cancel one, so all that
 * can be done about it is to end the process. */
#ifndef HSM_WATCHDOG_H
#define HSM_WATCHDOG_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "hsm/hsm.h"

/* One thread's work with the token. */
typedef struct hsm_watch {
    struct hsm_watchdog *dog;
    atomic_llong silent; /* seconds since the token last answered; set it to 0 then */
    LIST_ENTRY(hsm_watch) place;
} hsm_watch;

typedef struct hsm_watchdog {
    hsm_patience patience;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t stop;
    bool running;
    LIST_HEAD(, hsm_watch) watches;
} hsm_watchdog;

/* Stop it even if this fails. */
CVC_CHECKED cvc_result hsm_watchdog_start(hsm_watchdog *dog, hsm_patience patience);
void hsm_watchdog_stop(hsm_watchdog *dog);

/* Watches the rest of the scope. */
#define HSM_WATCH(name, dog)                                \
    __attribute__((cleanup(hsm_watch_end))) hsm_watch name; \
    hsm_watch_begin(&(name), dog)
void hsm_watch_begin(hsm_watch *watch, hsm_watchdog *dog);
void hsm_watch_end(hsm_watch *watch);

#endif
