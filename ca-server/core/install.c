#include "core/install.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <openssl/rand.h>

#include "core/act.h"
#include "core/audit_seal.h"
#include "core/key.h"
#include "core/owner.h"
#include "core/tls_server.h"
#include "db/role.h"
#include "support/file.h"

static const char *const parts[] = {CA_CONFIG_NAME, "db", "token", "tls"};

static cvc_result absolute(const char *path, cvc_path *out)
{
    cvc_path here;
    if (!getcwd(here.text, sizeof here.text))
        return CVC_FILE_FAIL("find", "the current directory");
    *out = cvc_path_join(here.text, path);
    return CVC_OK;
}

/* A new token gets a random PIN in a file, unless the operator brings one. */
static bool makes_own_pin(const ca_install_order *order)
{
    const char *variable = getenv(CA_PIN_VARIABLE);
    return !order->token_label && !order->pin_file && !(variable && variable[0]);
}

static cvc_result write_settings(const ca_install_order *order, const char *path)
{
    cvc_path module;
    cvc_path pin_file;
    CVC_TRY(absolute(order->module ? order->module : "", &module));
    CVC_TRY(absolute(order->pin_file ? order->pin_file : "", &pin_file));
    const config_choice choices[] = {
        {"database", "embedded", order->database ? NULL : "db"},
        {"database", "connection", order->database},
        {"token", "module", order->module ? module.text : NULL},
        {"token", "label", order->token_label},
        {"token", "pin_file",
         makes_own_pin(order) ? "token/pin"
         : order->pin_file    ? pin_file.text
                              : NULL},
        {"token", "softhsm", order->token_label ? NULL : "token"},
        {"server", "address", order->address},
        {"server", "port", order->port},
    };
    CVC_BUF(text);
    CVC_TRY(config_render(choices, CVC_COUNT(choices), &text));
    return cvc_file_write(path, CVC_FILE_SECRET, cvc_buf_bytes(&text));
}

static cvc_result make_pin(const char *path, cvc_buf *pin)
{
    uint8_t random[16];
    if (RAND_priv_bytes(random, sizeof random) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    cvc_hex_encode((cvc_bytes){random, sizeof random}, pin);
    CVC_TRY(cvc_buf_check(pin));
    return cvc_file_write(path, CVC_FILE_SECRET, cvc_buf_bytes(pin));
}

static cvc_result create_token(const ca_install_order *order, const config *settings,
                               const ca_hooks *hooks)
{
    CVC_BUF(so_pin);
    CVC_BUF(pin);
    CVC_TRY(cvc_directory_make(settings->token.softhsm, 0700));
    CVC_TRY(hsm_softhsm_select(settings->token.softhsm));
    CVC_TRY(make_pin(cvc_path_join(settings->token.softhsm, "so-pin").text, &so_pin));
    if (makes_own_pin(order))
        CVC_TRY(make_pin(settings->token.pin_file, &pin));
    else
        CVC_TRY(ca_read_pin(settings->token.pin_file, settings->token.label, hooks, &pin));
    return hsm_provision(settings->token.module, settings->token.label, cvc_buf_bytes(&so_pin),
                         cvc_buf_bytes(&pin));
}

cvc_result ca_create_cluster(const config *settings, db_embedded *cluster)
{
    CVC_TRY(cvc_directory_make(settings->database.embedded, 0700));
    CVC_TRY(db_embedded_open(cluster, settings->database.embedded, settings->database.programs));
    return db_embedded_create(cluster);
}

cvc_result ca_stop_database(const config *settings, bool *was_running)
{
    if (!settings->database.embedded)
        return CVC_FAIL(CVC_E_INVALID,
                        "this installation uses an external database, which cvpki does not stop");
    DB_EMBEDDED(cluster);
    CVC_TRY(db_embedded_open(&cluster, settings->database.embedded, settings->database.programs));
    return db_embedded_stop(&cluster, was_running);
}

static cvc_result apply(ca_session *owner, const char *service, const db_audit_key *key, int from)
{
    CVC_TRY(db_migrate(owner->db));
    if (service)
        CVC_TRY(db_role_grant(owner->db, service));
    if (key->token_id.len > 0)
        CVC_TRY(db_audit_key_insert(owner->db, key));
    CVC_BUF(detail);
    cvc_buf_printf(&detail, "schema version %d to %d", from, db_schema_latest());
    if (from == db_schema_latest())
        return CVC_OK;
    return ca_audit(owner, (db_event){.action = "installation.migrate",
                                      .outcome = cvc_result_name(CVC_OK),
                                      .detail = cvc_buf_text(&detail)});
}

/* `service` is NULL if that is the owner's own role. */
static cvc_result migrate(ca_session *owner, const char *service, void *context)
{
    int *from = context;
    CVC_TRY(db_schema_version(owner->db, from));
    if (*from == db_schema_latest() && !service)
        return CVC_OK;

    /* Only here, so that a key that vanishes from the database is never replaced in silence. */
    db_audit_key key = {0};
    if (*from == 0)
        CVC_TRY(ca_audit_key_generate(owner, &key));
    ca_act act = {.session = owner, .db = owner->db};
    cvc_result result = db_begin(owner->db);
    if (result == CVC_OK)
        result = apply(owner, service, &key, *from);
    CVC_TRY(ca_key_discard_on_failure(&act, key.token_id, result));
    return db_commit(owner->db);
}

cvc_result ca_migrate(ca_session *session, const char *owner, int *from, int *to)
{
    *to = db_schema_latest();
    return ca_as_owner(session, owner, migrate, from);
}

/* The token is tried first, so that a wrong PIN leaves an existing database empty. */
static cvc_result prepare(ca *installation, const char *owner)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(installation, &token));
    const ca_caller caller = ca_caller_operator();
    CA_SESSION(session);
    CVC_TRY(ca_session_open(installation, &caller, &session));
    int from = 0;
    int to = 0;
    CVC_TRY(db_schema_version(session.db, &from));
    if (from > 0)
        return CVC_FAIL(CVC_E_EXISTS, "the database holds an installation already; to use it from "
                                      "here, copy that one's " CA_CONFIG_NAME);
    return ca_migrate(&session, owner, &from, &to);
}

static cvc_result build(const ca_install_order *order, const ca_hooks *hooks, config *settings)
{
    CVC_TRY(config_load(cvc_path_join(order->directory, CA_CONFIG_NAME).text, settings));
    CVC_TRY(cvc_directory_make(cvc_path_parent(settings->tls.ca_key).text, 0755));
    CVC_TRY(ca_tls_create_ca(settings));
    CA_TLS_CAS(cas);
    CVC_TRY(ca_tls_cas_load(settings, &cas));
    CVC_TRY(ca_tls_issue_server(
        settings, &cas,
        &(ca_tls_server_order){.hosts = order->hosts, .host_count = order->host_count}));
    if (settings->token.softhsm)
        CVC_TRY(create_token(order, settings, hooks));
    DB_EMBEDDED(cluster);
    if (settings->database.embedded)
        CVC_TRY(ca_create_cluster(settings, &cluster));

    ca *installation = NULL;
    CVC_TRY(ca_open(settings, hooks, &installation));
    const cvc_result result = prepare(installation, order->owner);
    ca_close(installation);
    return result;
}

cvc_result ca_install(const ca_install_order *order, const ca_hooks *hooks)
{
    for (size_t i = 0; i < CVC_COUNT(parts); i++) {
        const cvc_path path = cvc_path_join(order->directory, parts[i]);
        if (cvc_file_exists(path.text))
            return CVC_FAIL(CVC_E_EXISTS,
                            "%s exists already; an installation is never written over", path.text);
    }
    const bool existed = cvc_file_exists(order->directory);
    CVC_TRY(cvc_directory_make(order->directory, 0755));

    /* Of two commands that race for the directory, only the one that wrote this file goes on. */
    CVC_TRY(write_settings(order, cvc_path_join(order->directory, CA_CONFIG_NAME).text));

    CONFIG(settings);
    const ca_failure failure = ca_failure_save(build(order, hooks, &settings));
    if (failure.outcome == CVC_OK)
        return CVC_OK;
    bool was_running = false;
    if (settings.database.embedded && cvc_file_exists(settings.database.embedded) &&
        ca_stop_database(&settings, &was_running) != CVC_OK)
        hooks->warn(cvc_reason());
    for (size_t i = 0; i < CVC_COUNT(parts); i++)
        cvc_tree_remove(cvc_path_join(order->directory, parts[i]).text);
    if (!existed)
        rmdir(order->directory);
    return ca_failure_restore(&failure);
}
