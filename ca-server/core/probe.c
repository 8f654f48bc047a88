#include "core/probe.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#include "core/act.h"

enum {
    REST_FACTOR = 20,
};

struct ca_probe {
    ca *installation;
    ca_probe_check check;
    bool slow;
    pthread_t thread;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool stopping;
    uint64_t asked, answered;
    struct timespec deadline;
    time_t rests_until;
    ca_failure outcome;
    cvc_buf report;
};

static struct timespec monotonic_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now;
}

static void *work(void *argument)
{
    ca_probe *probe = argument;
    pthread_mutex_lock(&probe->lock);
    while (!probe->stopping) {
        if (probe->answered == probe->asked) {
            pthread_cond_wait(&probe->changed, &probe->lock);
            continue;
        }
        pthread_mutex_unlock(&probe->lock);
        cvc_buf report = {0};
        const struct timespec begin = monotonic_now();
        const cvc_result outcome = probe->check(probe->installation, &report);
        const struct timespec end = monotonic_now();
        const time_t seconds = end.tv_sec - begin.tv_sec - (end.tv_nsec < begin.tv_nsec);

        pthread_mutex_lock(&probe->lock);
        if (probe->slow && outcome == CVC_OK)
            probe->rests_until = end.tv_sec + REST_FACTOR * seconds;
        probe->outcome = ca_failure_save(outcome);
        cvc_buf_free(&probe->report);
        probe->report = report;
        probe->answered++;
        pthread_cond_broadcast(&probe->changed);
    }
    pthread_mutex_unlock(&probe->lock);
    return NULL;
}

static void probe_free(ca_probe *probe)
{
    pthread_cond_destroy(&probe->changed);
    pthread_mutex_destroy(&probe->lock);
    cvc_buf_free(&probe->report);
    free(probe);
}

static cvc_result start(ca *installation, ca_probe_check check, bool slow, ca_probe **probe)
{
    ca_probe *p = calloc(1, sizeof *p);
    if (!p)
        return CVC_OUT_OF_MEMORY();
    p->installation = installation;
    p->check = check;
    p->slow = slow;
    pthread_mutex_init(&p->lock, NULL);
    pthread_cond_init(&p->changed, NULL);
    if (pthread_create(&p->thread, NULL, work, p) != 0) {
        probe_free(p);
        return CVC_FAIL(CVC_E_INTERNAL, "cannot start a thread for monitoring");
    }
    *probe = p;
    return CVC_OK;
}

cvc_result ca_probe_start(ca *installation, ca_probe_check check, ca_probe **probe)
{
    return start(installation, check, false, probe);
}

cvc_result ca_probe_start_slow(ca *installation, ca_probe_check check, ca_probe **probe)
{
    return start(installation, check, true, probe);
}

void ca_probe_stop(ca_probe *probe)
{
    if (!probe)
        return;
    pthread_mutex_lock(&probe->lock);
    probe->stopping = true;
    pthread_cond_broadcast(&probe->changed);
    pthread_mutex_unlock(&probe->lock);
    pthread_join(probe->thread, NULL);
    probe_free(probe);
}

uint64_t ca_probe_ask(ca_probe *probe)
{
    pthread_mutex_lock(&probe->lock);
    const struct timespec now = monotonic_now();
    if (probe->answered == probe->asked && now.tv_sec >= probe->rests_until) {
        probe->asked++;
        probe->deadline = now;
        probe->deadline.tv_sec += CA_PROBE_SECONDS;
        pthread_cond_broadcast(&probe->changed);
    }
    const uint64_t run = probe->asked;
    pthread_mutex_unlock(&probe->lock);
    return run;
}

cvc_result ca_probe_await(ca_probe *probe, uint64_t run, cvc_buf *report)
{
    pthread_mutex_lock(&probe->lock);
    const struct timespec deadline = probe->deadline;
    for (int late = 0; probe->answered < run && !late;)
        late = pthread_cond_clockwait(&probe->changed, &probe->lock, CLOCK_MONOTONIC, &deadline);
    const cvc_result outcome =
        probe->answered < run && !(probe->slow && probe->answered > 0)
            ? CVC_FAIL(CVC_E_NOT_READY, "no answer within %d seconds", CA_PROBE_SECONDS)
            : ca_failure_restore(&probe->outcome);
    if (outcome == CVC_OK)
        cvc_buf_append(report, cvc_buf_bytes(&probe->report));
    pthread_mutex_unlock(&probe->lock);
    return outcome;
}

cvc_result ca_probe_database(ca *installation, cvc_buf *report)
{
    (void)report;
    const ca_caller caller = ca_caller_system();
    CA_SESSION(session);
    int64_t now = 0;
    CVC_TRY(ca_session_open(installation, &caller, &session));
    return db_time(session.db, &now);
}

cvc_result ca_probe_token(ca *installation, cvc_buf *report)
{
    (void)report;
    hsm_token *token = NULL;
    CVC_TRY(ca_token(installation, &token));
    return hsm_ping(token);
}
