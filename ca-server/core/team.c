#include "core/team.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "core/act.h"

enum {
    MAX_THREADS = 32,
};

typedef struct {
    const ca_session *origin;
    ca_team_step step;
    void *context;
    bool own_sessions;
    atomic_bool failed;
    ca_failure failure;
} team;

static cvc_result work(team *t, ca_session *session)
{
    for (bool more = true; more && !atomic_load(&t->failed);) {
        const void *mark = session ? db_mark(session->db) : NULL;
        CVC_TRY(t->step(session, t->context, session == t->origin, &more));
        if (session)
            db_forget(session->db, mark);
    }
    return CVC_OK;
}

static void note_outcome(team *t, cvc_result outcome)
{
    if (outcome != CVC_OK && !atomic_exchange(&t->failed, true))
        t->failure = ca_failure_save(outcome);
}

/* If the database has no connection to spare, the others do the work. */
static void *help(void *argument)
{
    team *t = argument;
    CA_SESSION(session);
    if (!t->own_sessions)
        note_outcome(t, work(t, NULL));
    else if (ca_session_open(t->origin->ca, &t->origin->caller, &session) == CVC_OK)
        note_outcome(t, work(t, &session));
    return NULL;
}

cvc_result ca_team_run(ca_session *session, ca_team_step step, void *context, bool own_sessions)
{
    /* Before any thread, since opening it may ask for the PIN and change the environment. */
    hsm_token *token = NULL;
    CVC_TRY(ca_token(session->ca, &token));

    cpu_set_t allowed;
    const int cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    team t = {.origin = session, .step = step, .context = context, .own_sessions = own_sessions};
    pthread_t threads[MAX_THREADS];
    int started = 0;
    while (started + 1 < cores && started + 1 < MAX_THREADS &&
           pthread_create(&threads[started], NULL, help, &t) == 0)
        started++;
    note_outcome(&t, work(&t, session));
    while (started > 0)
        pthread_join(threads[--started], NULL);
    return ca_failure_restore(&t.failure);
}
