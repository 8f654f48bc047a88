#include "core/doctor.h"

#include <sys/stat.h>

#include "core/clock.h"
#include "core/plan.h"
#include "core/tls_server.h"
#include "db/list.h"
#include "db/list_state.h"
#include "db/role.h"

bool ca_examination_note(ca_examination *e, const char *check, cvc_result outcome)
{
    if (e->first.outcome == CVC_OK)
        e->first = ca_failure_save(outcome);
    e->report(e->context, check, outcome,
              outcome == CVC_OK ? cvc_buf_text(&e->detail) : cvc_reason());
    cvc_buf_free(&e->detail);
    return outcome == CVC_OK;
}

static cvc_result check_secrets(const config *settings, cvc_buf *detail)
{
    const char *const paths[] = {settings->token.pin_file, settings->token.softhsm,
                                 settings->tls.key, settings->tls.ca_key,
                                 settings->database.embedded};
    for (size_t i = 0; i < CVC_COUNT(paths); i++) {
        struct stat status;
        if (paths[i] && stat(paths[i], &status) == 0 && (status.st_mode & S_IRWXO) != 0)
            return CVC_FAIL(CVC_E_CONFIG, "any user can open %s; run `chmod o=` on it", paths[i]);
    }
    cvc_buf_printf(detail, "%s", settings->path);
    return CVC_OK;
}

static cvc_result check_tls(const config *settings, cvc_buf *detail)
{
    ca_tls_summary server;
    CVC_TRY(ca_tls_check_server(settings, &server));
    if (ca_tls_check_unexpired(&server) != CVC_OK)
        return CVC_FAIL(CVC_E_EXPIRED, "%s; run `cvpki tls renew`", cvc_reason());
    cvc_buf_printf(detail, "the server's certificate is valid until %s",
                   cvc_date_format(cvc_date_from_time(server.until)).text);
    return CVC_OK;
}

static cvc_result check_database(const config *settings, const ca_hooks *hooks, ca **installation,
                                 ca_session *session, cvc_buf *detail)
{
    const ca_caller caller = ca_caller_operator();
    db_server server;
    CVC_TRY(ca_open(settings, hooks, installation));
    CVC_TRY(ca_session_open(*installation, &caller, session));
    CVC_TRY(db_schema_check(session->db));
    CVC_TRY(db_server_describe(session->db, &server));
    if (!server.durable)
        return CVC_FAIL(CVC_E_CONFIG, "PostgreSQL runs with fsync off, so a crash can lose the "
                                      "record of released certificates");
    cvc_buf_printf(detail, "PostgreSQL %s, schema version %d", server.version, db_schema_latest());
    bool too_strong = false;
    CVC_TRY(db_role_too_strong(session->db, &too_strong));
    if (too_strong)
        cvc_buf_printf(detail, "; the service's role is too strong, and can alter events and "
                               "certificates: see `cvpki migrate --help`");
    if (ca_hold_check(session) == CVC_E_ON_HOLD)
        cvc_buf_printf(detail, "; %s", cvc_reason());
    return ca_recover(session);
}

static cvc_result check_clock(ca_session *session, cvc_buf *detail)
{
    db_authorities all;
    cvc_date today = 0;
    CVC_TRY(ca_clock_check(session, ca_now()));
    CVC_TRY(db_authority_list(session->db, &all));
    for (size_t i = 0; i < all.count; i++) {
        const cvc_result result = ca_signing_date(session, all.items[i].id, &today);
        CVC_TRY_ABOUT(all.items[i].name, result == CVC_E_ON_HOLD ? CVC_OK : result);
    }
    cvc_buf_printf(detail, "%s in GMT, as in the database", cvc_date_format(ca_today()).text);
    return CVC_OK;
}

/* No failure: a trial runs that way, and the choice is the operator's. */
static cvc_result note_privacy(ca_examination *e, ca_session *session)
{
    db_list_states lists;
    CVC_TRY(db_list_state_list(session->db, NULL, &lists));
    for (const db_list_state *list = lists.items; list < lists.items + lists.count; list++) {
        db_followers dvs = {0};
        CVC_BUF(names);
        if (!list->is_copy)
            CVC_TRY(db_follower_list(session->db, list->cvca, &dvs));
        for (size_t i = 0; i < dvs.count; i++) {
            if (dvs.items[i].has_sectors)
                cvc_buf_list(&names, dvs.items[i].dv);
        }
        if (names.len == 0)
            continue;
        cvc_buf_printf(&e->detail,
                       "%s shares this database with the sectors of %s, so a dump or backup shows "
                       "the pseudonyms of every card that was ever revoked, beside its key and "
                       "reference; run DVs in a separate installation to prevent that",
                       list->cvca, cvc_buf_text(&names));
        ca_examination_note(e, "privacy", CVC_OK);
    }
    return CVC_OK;
}

static cvc_result check_token(ca *installation, cvc_buf *detail)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(installation, &token));
    cvc_buf_printf(detail, "logged in to \"%s\" (%s)", ca_settings(installation)->token.label,
                   hsm_description(token));
    return CVC_OK;
}

static void examine_token(ca_examination *e, ca_session *session)
{
    cvc_result read = ca_examine_keys(e, session);
    if (read == CVC_OK)
        read = ca_examine_features(e, session);
    if (read != CVC_OK)
        ca_examination_note(e, "keys", read);
}

cvc_result ca_doctor(const config *settings, const ca_hooks *hooks, ca_examination *e)
{
    ca *installation = NULL;
    ca_session session = {0};
    ca_examination_note(e, "configuration", check_secrets(settings, &e->detail));
    ca_examination_note(e, "tls", check_tls(settings, &e->detail));
    const bool database = ca_examination_note(
        e, "database", check_database(settings, hooks, &installation, &session, &e->detail));
    if (database)
        ca_examination_note(e, "clock", check_clock(&session, &e->detail));
    const cvc_result noted = database ? note_privacy(e, &session) : CVC_OK;
    if (noted != CVC_OK)
        ca_examination_note(e, "privacy", noted);
    if (installation && ca_examination_note(e, "token", check_token(installation, &e->detail)) &&
        database)
        examine_token(e, &session);
    ca_session_close(&session);
    ca_close(installation);
    return ca_failure_restore(&e->first);
}
