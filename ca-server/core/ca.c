#include "core/ca.h"

#include <pthread.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/peer.h"
#include "db/embedded.h"
#include "hsm/agreement.h"
#include "support/file.h"
#include "support/text.h"

struct ca {
    const config *settings;
    const ca_hooks *hooks;
    db_embedded cluster;
    db_pool *pool;

    pthread_mutex_t token_lock;
    hsm_token *token;
    bool pin_refused;
};

static cvc_result open_database(ca *installation)
{
    const config *settings = installation->settings;
    if (settings->database.connection)
        return db_pool_open(settings->database.connection, &installation->pool);
    CVC_TRY(db_embedded_open(&installation->cluster, settings->database.embedded,
                             settings->database.programs));
    CVC_TRY(db_embedded_start(&installation->cluster));
    return db_pool_open(installation->cluster.conninfo, &installation->pool);
}

cvc_result ca_open(const config *settings, const ca_hooks *hooks, ca **installation)
{
    hsm_secrets_start();
    *installation = calloc(1, sizeof **installation);
    if (!*installation)
        return CVC_OUT_OF_MEMORY();
    (*installation)->settings = settings;
    (*installation)->hooks = hooks;
    pthread_mutex_init(&(*installation)->token_lock, NULL);
    const cvc_result result = open_database(*installation);
    if (result != CVC_OK) {
        ca_close(*installation);
        *installation = NULL;
    }
    return result;
}

void ca_close(ca *installation)
{
    if (!installation)
        return;
    hsm_close(installation->token);
    db_pool_close(installation->pool);
    db_embedded_close(&installation->cluster);
    pthread_mutex_destroy(&installation->token_lock);
    free(installation);
}

const config *ca_settings(const ca *installation)
{
    return installation->settings;
}

cvc_result ca_read_pin(const char *file, const char *label, const ca_hooks *hooks, cvc_buf *pin)
{
    const char *variable = getenv(CA_PIN_VARIABLE);
    if (variable && variable[0]) {
        cvc_buf_printf(pin, "%s", variable);
    } else if (file) {
        CVC_BUF(stored);
        CVC_BUF(text);
        if (cvc_file_read(file, 4096, &stored) != CVC_OK ||
            cvc_text_decode(cvc_buf_bytes(&stored), &text) != CVC_OK)
            return CVC_FAIL(CVC_E_PIN, "no PIN from %s: %s", file, cvc_reason());
        cvc_bytes rest = cvc_buf_bytes(&text);
        cvc_bytes line = {0};
        cvc_text_next_line(&rest, &line);
        cvc_buf_append(pin, line);
    } else {
        CVC_TRY(hooks->prompt_pin(label, pin));
    }
    if (pin->len == 0)
        return CVC_FAIL(CVC_E_PIN, "the PIN from %s is empty, and was not tried",
                        file ? file : "the prompt");
    return cvc_buf_check(pin);
}

static cvc_result open_token(ca *installation)
{
    const config *settings = installation->settings;
    if (installation->pin_refused)
        return CVC_FAIL(CVC_E_PIN, "the PIN was missing or refused, and is not tried again");
    if (settings->token.softhsm)
        CVC_TRY(hsm_softhsm_select(settings->token.softhsm));
    CVC_BUF(pin);
    CVC_TRY(
        ca_read_pin(settings->token.pin_file, settings->token.label, installation->hooks, &pin));
    return hsm_open(settings->token.module, settings->token.label, cvc_buf_bytes(&pin),
                    (hsm_patience){settings->token.timeout_seconds, installation->hooks->give_up},
                    &installation->token);
}

cvc_result ca_token(ca *installation, hsm_token **token)
{
    pthread_mutex_lock(&installation->token_lock);
    const cvc_result result = installation->token ? CVC_OK : open_token(installation);
    installation->pin_refused = result == CVC_E_PIN;
    *token = installation->token;
    pthread_mutex_unlock(&installation->token_lock);
    return result;
}

ca_caller ca_caller_operator(void)
{
    ca_caller caller = {.is_operator = true};
    const struct passwd *account = getpwuid(getuid());
    if (account)
        snprintf(caller.name, sizeof caller.name, "unix:%s", account->pw_name);
    else
        snprintf(caller.name, sizeof caller.name, "unix:%u", getuid());
    return caller;
}

ca_caller ca_caller_system(void)
{
    return (ca_caller){.is_operator = true, .is_system = true, .name = "server"};
}

cvc_result ca_caller_client(cvc_bytes tls_certificate, ca_caller *caller)
{
    *caller = (ca_caller){.certificate = tls_certificate};
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, tls_certificate, &caller->fingerprint));
    snprintf(caller->name, sizeof caller->name, "tls:%.64s",
             cvc_hex_format(cvc_digest_bytes(&caller->fingerprint)).text);
    return CVC_OK;
}

cvc_result ca_session_open(ca *installation, const ca_caller *caller, ca_session *session)
{
    *session = (ca_session){.ca = installation, .caller = *caller};
    const cvc_result result = db_acquire(installation->pool, &session->db);
    if (result != CVC_E_DATABASE || !installation->cluster.directory ||
        !db_embedded_crashed(&installation->cluster))
        return result;
    CVC_TRY(db_embedded_start(&installation->cluster));
    return db_acquire(installation->pool, &session->db);
}

void ca_session_close(ca_session *session)
{
    db_release(session->db);
    *session = (ca_session){0};
}

const ca_hooks *ca_hooks_of(const ca_session *session)
{
    return session->ca->hooks;
}

void ca_warn(const ca_session *session, const char *format, ...)
{
    CVC_BUF(message);
    va_list arguments;
    va_start(arguments, format);
    cvc_buf_vprintf(&message, format, arguments);
    va_end(arguments);
    if (session->warnings)
        cvc_buf_printf(session->warnings, "%s\n", cvc_buf_text(&message));
    else
        session->ca->hooks->warn(cvc_buf_text(&message));
}

cvc_result ca_keep(ca_session *session, const cvc_buf *buf, cvc_bytes *copy)
{
    CVC_TRY(cvc_buf_check(buf));
    return db_keep(session->db, cvc_buf_bytes(buf), copy);
}

cvc_result ca_keep_text(ca_session *session, const cvc_buf *buf, const char **copy)
{
    cvc_bytes kept;
    CVC_TRY(ca_keep(session, buf, &kept));
    *copy = (const char *)kept.data;
    return CVC_OK;
}
