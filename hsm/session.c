/* The pool of sessions, login, and recovery from a lost session. */
#include "hsm/internal.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_IDLE = 64,
    MAX_LEAKED = 50000, /* about 15 MB */
};

struct hsm_token {
    hsm_module module;
    cvc_buf path;
    cvc_buf label;
    cvc_buf pin;
    char description[80];
    _Atomic hsm_point_form point_form;
    _Atomic CK_OBJECT_HANDLE remembered[HSM_REMEMBERED];
    hsm_watchdog dog;

    /* Held across the login too, so that one wrong PIN is one attempt. */
    pthread_mutex_t lock;
    bool logged_in;
    bool pin_refused;
    CK_SLOT_ID slot;
    unsigned generation; /* counts the losses; sessions from before one are not reused */
    CK_SESSION_HANDLE idle[MAX_IDLE];
    size_t idle_count;
    size_t busy;
    pthread_cond_t quiet; /* signalled when `busy` falls to 0 */
    size_t leaked;
};

cvc_result hsm_answered(hsm_session *session, const char *call, CK_RV rv)
{
    session->last = rv;
    if (session->watch)
        atomic_store(&session->watch->silent, 0);
    return hsm_check(call, rv);
}

static cvc_result find_slot(hsm_token *token)
{
    CK_TOKEN_INFO info;
    CVC_TRY(hsm_module_find(&token->module, cvc_buf_text(&token->label), &token->slot, &info));
    if (!token->description[0])
        snprintf(token->description, sizeof token->description, "%.*s, %.*s",
                 hsm_padded_len(info.manufacturerID, sizeof info.manufacturerID),
                 info.manufacturerID, hsm_padded_len(info.model, sizeof info.model), info.model);
    return CVC_OK;
}

static cvc_result log_in(hsm_token *token, hsm_session *session)
{
    const cvc_result result = HSM_CALL(session, C_Login, CKU_USER, token->pin.data, token->pin.len);
    const CK_RV rv = session->last;
    token->logged_in = rv == CKR_OK || rv == CKR_USER_ALREADY_LOGGED_IN;
    if (token->logged_in)
        return CVC_OK;
    session->p11->C_CloseSession(session->handle);
    token->pin_refused = rv == CKR_PIN_INCORRECT || rv == CKR_PIN_INVALID ||
                         rv == CKR_PIN_LEN_RANGE || rv == CKR_PIN_EXPIRED || rv == CKR_PIN_LOCKED;
    if (token->pin_refused)
        return CVC_FAIL(
            CVC_E_PIN,
            "%s; correct the PIN before you try again, since a few wrong ones can lock a token",
            cvc_reason());
    return result;
}

static cvc_result open_session(const hsm_token *token, hsm_session *session)
{
    session->slot = token->slot;
    session->last = session->p11->C_OpenSession(token->slot, CKF_SERIAL_SESSION | CKF_RW_SESSION,
                                                NULL, NULL, &session->handle);
    return hsm_check("C_OpenSession", session->last);
}

static cvc_result first_session(hsm_token *token, hsm_session *session)
{
    HSM_GUARD(true);
    CVC_TRY(hsm_softhsm_keep(false));
    if (!token->module.p11)
        CVC_TRY(hsm_module_load(cvc_buf_text(&token->path), &token->module));
    session->p11 = token->module.p11;
    CVC_TRY(find_slot(token));
    CVC_TRY(open_session(token, session));
    CVC_TRY(log_in(token, session));
    return hsm_softhsm_keep(true);
}

static cvc_result take_session(hsm_token *token, hsm_session *session)
{
    if (token->pin_refused)
        return CVC_FAIL(
            CVC_E_PIN,
            "the token refused the PIN, which is not tried again; correct it and restart");
    if (!token->logged_in)
        return first_session(token, session);
    if (token->idle_count == 0)
        return open_session(token, session);
    session->slot = token->slot;
    session->handle = token->idle[--token->idle_count];
    return CVC_OK;
}

static bool is_lost(CK_RV rv)
{
    return rv == CKR_SESSION_HANDLE_INVALID || rv == CKR_SESSION_CLOSED ||
           rv == CKR_USER_NOT_LOGGED_IN || rv == CKR_DEVICE_REMOVED || rv == CKR_DEVICE_ERROR ||
           rv == CKR_TOKEN_NOT_PRESENT || rv == CKR_SLOT_ID_INVALID ||
           rv == CKR_OBJECT_HANDLE_INVALID || rv == CKR_KEY_HANDLE_INVALID ||
           rv == CKR_OPERATION_ACTIVE || rv == CKR_CRYPTOKI_NOT_INITIALIZED;
}

static void give_back(hsm_token *token, const hsm_session *session, bool open)
{
    if (is_lost(session->last) && session->generation == token->generation) {
        while (token->idle_count > 0)
            session->p11->C_CloseSession(token->idle[--token->idle_count]);
        token->generation++;
        token->logged_in = false;
    }
    if (open && session->generation == token->generation && token->idle_count < MAX_IDLE)
        token->idle[token->idle_count++] = session->handle;
    else if (open)
        session->p11->C_CloseSession(session->handle);
}

/* A session that has lost its login sees no private object, and reports no error for that. */
static void notice_logout(hsm_session *session)
{
    CK_SESSION_INFO info;
    if (session->last == CKR_OK)
        session->last = session->p11->C_GetSessionInfo(session->handle, &info) == CKR_OK &&
                                info.state == CKS_RW_USER_FUNCTIONS
                            ? CKR_OK
                            : CKR_USER_NOT_LOGGED_IN;
}

static void unload(hsm_token *token)
{
    hsm_module_unload(&token->module);
    token->logged_in = false;
    token->idle_count = token->leaked = 0;
}

static cvc_result run(hsm_token *token, cvc_result (*work)(hsm_session *, void *), void *argument)
{
    HSM_WATCH(watch, &token->dog);
    for (bool first = true;; first = false) {
        pthread_mutex_lock(&token->lock);
        hsm_session session = {.p11 = token->module.p11,
                               .point_form = &token->point_form,
                               .remembered = token->remembered,
                               .generation = token->generation,
                               .watch = &watch};
        cvc_result result = take_session(token, &session);
        token->busy++;
        pthread_mutex_unlock(&token->lock);

        const bool open = result == CVC_OK;
        if (open && work)
            result = work(&session, argument);
        if (open && result != CVC_OK)
            notice_logout(&session);

        pthread_mutex_lock(&token->lock);
        give_back(token, &session, open);
        if (--token->busy == 0)
            pthread_cond_broadcast(&token->quiet);

        /* Some modules find a device that has come back only once they are initialised again. */
        if (!open && !token->logged_in && token->busy == 0)
            unload(token);
        pthread_mutex_unlock(&token->lock);
        if (result == CVC_OK || !first || !is_lost(session.last))
            return result;
    }
}

static cvc_latency latency;

const cvc_latency *hsm_latency(void)
{
    return &latency;
}

cvc_result hsm_run(hsm_token *token, cvc_result (*work)(hsm_session *, void *), void *argument)
{
    const int64_t began = cvc_ticks();
    const cvc_result result = run(token, work, argument);
    cvc_latency_add(&latency, cvc_ticks() - began);
    return result;
}

static cvc_result check_login(hsm_session *session, void *argument)
{
    (void)argument;
    notice_logout(session);
    return hsm_check("C_GetSessionInfo", session->last);
}

cvc_result hsm_ping(hsm_token *token)
{
    return run(token, check_login, NULL);
}

static void finalise(hsm_token *token)
{
    HSM_WATCH(watch, &token->dog);
    unload(token);
}

/* SoftHSM 2.6 keeps the memory of each destroyed session object until it is finalised. */
void hsm_expect_objects(hsm_token *token, size_t count)
{
    pthread_mutex_lock(&token->lock);
    while (token->leaked > MAX_LEAKED && token->busy > 0)
        pthread_cond_wait(&token->quiet, &token->lock);
    if (token->leaked > MAX_LEAKED)
        finalise(token);
    if (strncmp(token->description, "SoftHSM", strlen("SoftHSM")) == 0)
        token->leaked += count;
    pthread_mutex_unlock(&token->lock);
}

static cvc_result start(hsm_token *token, const char *module, const char *label, cvc_bytes pin)
{
    cvc_buf_printf(&token->label, "%s", label);
    cvc_buf_append(&token->pin, pin);
    CVC_TRY(cvc_buf_check(&token->label));
    CVC_TRY(cvc_buf_check(&token->pin));
    cvc_buf_printf(&token->path, "%s", module);
    return hsm_run(token, NULL, NULL);
}

cvc_result hsm_open(const char *module, const char *label, cvc_bytes pin, hsm_patience patience,
                    hsm_token **token)
{
    *token = calloc(1, sizeof **token);
    if (!*token)
        return CVC_OUT_OF_MEMORY();
    pthread_mutex_init(&(*token)->lock, NULL);
    pthread_cond_init(&(*token)->quiet, NULL);
    cvc_result result = hsm_watchdog_start(&(*token)->dog, patience);
    if (result == CVC_OK)
        result = start(*token, module, label, pin);
    if (result != CVC_OK) {
        hsm_close(*token);
        *token = NULL;
    }
    return result;
}

void hsm_close(hsm_token *token)
{
    if (!token)
        return;
    finalise(token);
    hsm_watchdog_stop(&token->dog);
    pthread_mutex_destroy(&token->lock);
    pthread_cond_destroy(&token->quiet);
    cvc_buf_free(&token->path);
    cvc_buf_free(&token->label);
    cvc_buf_free(&token->pin);
    free(token);
}

const char *hsm_description(const hsm_token *token)
{
    return token->description;
}
