#include "core/tls_keeper.h"

#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "core/clock.h"
#include "core/tls_server.h"
#include "core/tls_upkeep.h"
#include "db/tls.h"

enum {
    MAX_LISTENERS = 4,
    LOOK_MILLISECONDS = 200, /* at the clock, which may jump, as after a machine was suspended */
    SETTLE_LOOKS = 10,       /* for the listeners to take up a renewal, before they are on record */
    ROUND_SECONDS = 60,
    RETRY_SECONDS = 900,
};

typedef struct {
    char name[160];
    bool is_spoc;
    ca_tls_summary shown;
} listener;

typedef struct {
    listener items[MAX_LISTENERS];
    size_t count;
} listeners;

struct ca_tls_keeper {
    ca *installation;
    int wake;
    atomic_bool stop;
    bool running;
    pthread_t thread;
    int64_t round_at, failed_at;

    pthread_mutex_t lock; /* on what follows */
    listeners noted;
};

static bool has_passed(int64_t since, int64_t seconds)
{
    return llabs(ca_now() - since) >= seconds;
}

static cvc_result open_session(const ca_tls_keeper *k, ca_session *session)
{
    const ca_caller caller = ca_caller_system();
    return ca_session_open(k->installation, &caller, session);
}

/* A database that is out of reach is not logged here, since the jobs' threads say so. */
static void renew(ca_tls_keeper *k)
{
    CA_SESSION(session);
    if (!has_passed(k->failed_at, RETRY_SECONDS) || open_session(k, &session) != CVC_OK ||
        ca_renew_server_if_due(&session) == CVC_OK)
        return;
    k->failed_at = ca_now();
    ca_warn(&session, "cannot renew the server's TLS certificate: %s", cvc_reason());
}

static cvc_result record(ca_tls_keeper *k, bool leaving)
{
    CA_SESSION(session);
    CVC_TRY(open_session(k, &session));
    pthread_mutex_lock(&k->lock);
    const listeners noted = k->noted;
    pthread_mutex_unlock(&k->lock);
    for (const listener *one = noted.items; one < noted.items + noted.count; one++) {
        const db_tls_listener row = {one->name, one->is_spoc, one->shown.fingerprint.text,
                                     one->shown.until};
        CVC_TRY(leaving ? db_tls_listener_remove(session.db, row.name)
                        : db_tls_listener_save(session.db, &row));
    }
    return CVC_OK;
}

static void *work(void *argument)
{
    ca_tls_keeper *k = argument;
    struct pollfd wake = {.fd = k->wake, .events = POLLIN};
    cvc_result recorded = CVC_OK;
    for (int settling = 0;;) {
        eventfd_t count = 0;
        const bool woken =
            poll(&wake, 1, LOOK_MILLISECONDS) > 0 && eventfd_read(k->wake, &count) == 0;
        if (atomic_load(&k->stop))
            break;
        if (woken || (settling > 0 && --settling == 0))
            recorded = record(k, false);
        if (has_passed(k->round_at, ROUND_SECONDS)) {
            k->round_at = ca_now();
            settling = settling > 0 ? settling : SETTLE_LOOKS;
            renew(k);
        }
    }

    /* A record that stays behind counts for five minutes. */
    if (recorded == CVC_OK && record(k, true) != CVC_OK)
        ca_warn(&(ca_session){.ca = k->installation}, "%s", cvc_reason());
    return NULL;
}

cvc_result ca_tls_keeper_start(ca *installation, ca_tls_keeper **keeper)
{
    ca_tls_keeper *k = *keeper = calloc(1, sizeof *k);
    if (!k)
        return CVC_OUT_OF_MEMORY();
    k->installation = installation;
    pthread_mutex_init(&k->lock, NULL);
    k->wake = eventfd(0, EFD_CLOEXEC);
    k->round_at = ca_now();
    renew(k);
    k->running = k->wake >= 0 && pthread_create(&k->thread, NULL, work, k) == 0;
    return k->running ? CVC_OK : CVC_FAIL(CVC_E_INTERNAL, "cannot start a thread");
}

void ca_tls_keeper_stop(ca_tls_keeper *k)
{
    if (!k)
        return;
    atomic_store(&k->stop, true);
    if (k->running) {
        eventfd_write(k->wake, 1);
        pthread_join(k->thread, NULL);
    }
    if (k->wake >= 0)
        close(k->wake);
    pthread_mutex_destroy(&k->lock);
    free(k);
}

void ca_tls_keeper_note(ca_tls_keeper *k, const char *address, bool is_spoc, cvc_bytes chain)
{
    listener fresh = {.is_spoc = is_spoc};
    char machine[65] = "";
    gethostname(machine, sizeof machine - 1);
    snprintf(fresh.name, sizeof fresh.name, "%s/%s", machine, address);
    if (ca_tls_summarise_chain(chain, &fresh.shown) != CVC_OK)
        return;

    pthread_mutex_lock(&k->lock);
    size_t place = 0;
    while (place < k->noted.count && strcmp(k->noted.items[place].name, fresh.name) != 0)
        place++;
    if (place < MAX_LISTENERS) {
        k->noted.items[place] = fresh;
        k->noted.count += place == k->noted.count;
    }
    pthread_mutex_unlock(&k->lock);
    eventfd_write(k->wake, 1);
}
