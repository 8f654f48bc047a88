#include "core/backup.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "core/act.h"
#include "core/backup_layout.h"
#include "core/clock.h"
#include "core/install.h"
#include "core/recovery.h"
#include "db/backup.h"
#include "db/embedded.h"
#include "support/file.h"

enum {
    MAX_SUMS = 1 << 24,
    SUM_COLUMNS = 66, /* before a line's name */
};

typedef struct {
    const char *backup;
    const char *directory;
    const ca_hooks *hooks;
    cvc_buf names; /* of the backup's files, each ended by a zero byte */
    cvc_buf made;  /* the paths to remove on failure, likewise */
    config settings;
} restoration;

#define FOR_EACH_TEXT(text, buf)                                                          \
    for (const char *(text) = cvc_buf_text(buf); (text) < cvc_buf_text(buf) + (buf)->len; \
         (text) += strlen(text) + 1)

static void add_text(cvc_buf *texts, const char *text)
{
    cvc_buf_append(texts, (cvc_bytes){(const uint8_t *)text, strlen(text) + 1});
}

static bool has(const restoration *r, const char *wanted)
{
    bool found = false;
    FOR_EACH_TEXT(name, &r->names) found = found || strcmp(name, wanted) == 0;
    return found;
}

static cvc_result verify_file(restoration *r, cvc_bytes line)
{
    CVC_BUF(name);
    CVC_BUF(found);
    cvc_buf_append(&name, cvc_bytes_from(line, SUM_COLUMNS));
    const char *text = cvc_buf_text(&name);
    if (!text[0] || text[0] == '/' || strstr(text, "..") || strstr(text, "//"))
        return CVC_FAIL(CVC_E_MALFORMED, CA_BACKUP_SUMS " has a line that names no file of it");
    CVC_TRY(ca_backup_sum(r->backup, text, &found));
    const bool changed = !cvc_bytes_equal(line, (cvc_bytes){found.data, found.len - 1});
    if (changed && strcmp(text, CA_CONFIG_NAME) != 0)
        return CVC_FAIL(CVC_E_MALFORMED, "%s has changed since it was written", text);
    if (changed)
        r->hooks->warn("the backup's configuration has been edited, and is used as it is");
    add_text(&r->names, text);
    return cvc_buf_check(&r->names);
}

/* The configuration is listed last, so that a list that was cut short does not pass. */
static cvc_result verify(restoration *r)
{
    CVC_BUF(stored);
    CVC_BUF(sums);
    const cvc_path path = cvc_path_join(r->backup, CA_BACKUP_SUMS);
    if (!cvc_file_exists(path.text))
        return CVC_FAIL(CVC_E_MALFORMED,
                        "it is not a directory from `cvpki backup`, which has " CA_BACKUP_SUMS);
    CVC_TRY(cvc_file_read(path.text, MAX_SUMS, &stored));
    CVC_TRY(cvc_text_decode(cvc_buf_bytes(&stored), &sums));
    for (cvc_bytes rest = cvc_buf_bytes(&sums), line; cvc_text_next_line(&rest, &line);) {
        if (cvc_text_trim(line).len > 0)
            CVC_TRY(verify_file(r, cvc_text_trim(line)));
    }
    return has(r, CA_CONFIG_NAME) ? CVC_OK
                                  : CVC_FAIL(CVC_E_MALFORMED, CA_BACKUP_SUMS " is cut short");
}

/* Notes the topmost part of the path that is new, to be removed on failure. */
static cvc_result claim(restoration *r, const char *path)
{
    if (cvc_file_exists(path))
        return CVC_FAIL(CVC_E_EXISTS, "%s exists already; an installation is never written over",
                        path);
    cvc_path top = cvc_path_join("", path);
    for (cvc_path above; above = cvc_path_parent(top.text),
                         !cvc_file_exists(above.text) && strcmp(above.text, top.text) != 0;)
        top = above;
    add_text(&r->made, top.text);
    return cvc_buf_check(&r->made);
}

static cvc_result place(restoration *r, const char *name, const char *path)
{
    CVC_TRY(claim(r, path));
    return ca_backup_copy(cvc_path_join(r->backup, name).text, path);
}

static cvc_result place_token(restoration *r)
{
    const char *home = r->settings.token.softhsm;
    CVC_TRY(claim(r, home));
    CVC_TRY(cvc_directory_make(home, 0700));
    CVC_TRY(hsm_softhsm_select(home));
    FOR_EACH_TEXT(name, &r->names)
    {
        if (strncmp(name, CA_BACKUP_TOKEN, strlen(CA_BACKUP_TOKEN)) == 0)
            CVC_TRY(place(r, name, cvc_path_join(home, name + strlen(CA_BACKUP_TOKEN)).text));
    }
    return CVC_OK;
}

static cvc_result place_named_files(restoration *r)
{
    const ca_backup_files files = ca_backup_files_of(&r->settings);
    for (const ca_backup_file *file = files.items; file < files.items + CVC_COUNT(files.items);
         file++) {
        if (!file->path || !has(r, file->name))
            continue;
        if (ca_backup_is_inside(&r->settings, file->path)) {
            if (!cvc_file_exists(file->path))
                CVC_TRY(place(r, file->name, file->path));
            continue;
        }
        CVC_BUF(warning);
        cvc_buf_printf(
            &warning,
            "%s is outside the new installation, and is left as it is; the backup has it as %s",
            file->path, file->name);
        r->hooks->warn(cvc_buf_text(&warning));
    }
    return CVC_OK;
}

/* A dump is older than the record of its own backup. */
static cvc_result take_over(ca_act *act)
{
    cvc_bytes keys;
    CVC_TRY(ca_recovery_hold(act));
    if (!ca_backup_is_whole(ca_settings(act->session->ca)))
        return CVC_OK;
    CVC_TRY(db_backup_keys(act->db, &keys));
    return db_backup_record(act->db, ca_now(), keys);
}

static cvc_result hold(ca *installation, const char *backup)
{
    const ca_caller caller = ca_caller_operator();
    CA_SESSION(session);
    int from = 0;
    int to = 0;
    ca_act act;
    CVC_TRY(ca_session_open(installation, &caller, &session));
    CVC_TRY(ca_migrate(&session, NULL, &from, &to));
    CVC_TRY(ca_act_begin(&act, &session, "installation.restore", "", backup));
    return ca_act_end(&act, take_over(&act));
}

static cvc_result place_database(restoration *r, bool *started)
{
    const cvc_path path = cvc_path_join(r->backup, CA_BACKUP_DUMP);
    DB_EMBEDDED(cluster);
    CVC_FD dump = open(path.text, O_RDONLY | O_CLOEXEC);
    if (dump < 0 || !has(r, CA_BACKUP_DUMP))
        return CVC_FAIL(CVC_E_MALFORMED, "%s lacks " CA_BACKUP_DUMP, r->backup);
    CVC_TRY(claim(r, r->settings.database.embedded));
    *started = true;
    CVC_TRY(ca_create_cluster(&r->settings, &cluster));
    CVC_TRY(db_embedded_load(&cluster, dump));

    ca *installation = NULL;
    CVC_TRY(ca_open(&r->settings, r->hooks, &installation));
    const cvc_result result = hold(installation, r->backup);
    ca_close(installation);
    return result;
}

static cvc_result restore(restoration *r, bool *started)
{
    const cvc_path path = cvc_path_join(r->directory, CA_CONFIG_NAME);
    CVC_TRY_ABOUT(r->backup, verify(r));
    CVC_TRY(place(r, CA_CONFIG_NAME, path.text));
    CVC_TRY(config_load(path.text, &r->settings));
    if (r->settings.token.softhsm)
        CVC_TRY(place_token(r));
    CVC_TRY(place_named_files(r));
    return r->settings.database.embedded ? place_database(r, started) : CVC_OK;
}

cvc_result ca_restore(const char *backup, const char *directory, const ca_hooks *hooks)
{
    restoration r = {.backup = backup, .directory = directory, .hooks = hooks};
    bool started = false;
    const ca_failure failure = ca_failure_save(restore(&r, &started));
    bool was_running = false;
    if (failure.outcome != CVC_OK && started &&
        ca_stop_database(&r.settings, &was_running) != CVC_OK)
        hooks->warn(cvc_reason());
    if (failure.outcome != CVC_OK) {
        FOR_EACH_TEXT(path, &r.made) cvc_tree_remove(path);
    }
    cvc_buf_free(&r.names);
    cvc_buf_free(&r.made);
    config_free(&r.settings);
    return ca_failure_restore(&failure);
}
