#include "core/backup.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/backup_layout.h"
#include "core/clock.h"
#include "core/install.h"
#include "core/proposal.h"
#include "db/backup.h"
#include "db/embedded.h"
#include "support/file.h"

typedef struct {
    const config *settings;
    const char *directory;
    cvc_buf sums;
} draft;

static cvc_result add_file(draft *d, const char *name, const char *path)
{
    CVC_TRY(ca_backup_copy(path, cvc_path_join(d->directory, name).text));
    return ca_backup_sum(d->directory, name, &d->sums);
}

static cvc_result add_database(draft *d)
{
    const cvc_path path = cvc_path_join(d->directory, CA_BACKUP_DUMP);
    DB_EMBEDDED(cluster);
    CVC_FILE(file);
    CVC_TRY(
        db_embedded_open(&cluster, d->settings->database.embedded, d->settings->database.programs));
    CVC_TRY(cvc_file_open(&file, path.text, CVC_FILE_SECRET));
    CVC_TRY(db_embedded_dump(&cluster, file.fd));
    CVC_TRY(cvc_file_commit(&file));
    return ca_backup_sum(d->directory, CA_BACKUP_DUMP, &d->sums);
}

static cvc_result add_token_file(void *context, const char *name)
{
    draft *d = context;
    return add_file(d, cvc_path_join(CA_BACKUP_TOKEN, name).text,
                    cvc_path_join(d->settings->token.softhsm, name).text);
}

/* What is kept outside the installation, such as a PIN, is kept there on purpose. */
static cvc_result add_named_files(ca_act *act, draft *d)
{

    const ca_backup_files files = ca_backup_files_of(d->settings);
    for (size_t i = 0; i < CVC_COUNT(files.items); i++) {
        const char *path = files.items[i].path;
        if (!path || !cvc_file_exists(path))
            continue;
        if (ca_backup_is_inside(d->settings, path))
            CVC_TRY(add_file(d, files.items[i].name, path));
        else
            ca_act_warn(act, "%s is outside the installation, and not in the backup", path);
    }
    return CVC_OK;
}

/* A key is in the token before a record names it, so the database goes first. */
static cvc_result fill(ca_act *act, draft *d)
{

    if (d->settings->database.embedded)
        CVC_TRY(add_database(d));
    else
        ca_act_warn(act, "the database is external, and not in the backup");
    if (d->settings->token.softhsm)
        CVC_TRY(hsm_softhsm_each_file(d->settings->token.softhsm, add_token_file, d));
    else
        ca_act_warn(act, "the token is external, and not in the backup");
    CVC_TRY(add_named_files(act, d));
    CVC_TRY(add_file(d, CA_CONFIG_NAME, d->settings->path));
    return cvc_file_write(cvc_path_join(d->directory, CA_BACKUP_SUMS).text, CVC_FILE_SECRET,
                          cvc_buf_bytes(&d->sums));
}

static cvc_result write_backup(ca_act *act, const char *directory)
{
    if (cvc_file_exists(directory))
        return CVC_FAIL(CVC_E_EXISTS, "%s exists already; a backup is never written over",
                        directory);
    CVC_TRY(ca_need_second(act, "copy the records and the embedded token's keys to %s", directory));
    CVC_TRY(db_commit(act->db));

    CVC_BUF(partial);
    cvc_buf_printf(&partial, "%s", directory);
    while (partial.len > 1 && partial.data[partial.len - 1] == '/')
        cvc_buf_truncate(&partial, partial.len - 1);
    cvc_buf_printf(&partial, ".part-XXXXXX");
    CVC_TRY(cvc_buf_check(&partial));
    CVC_TRY(cvc_directory_make(cvc_path_parent(cvc_buf_text(&partial)).text, 0700));
    if (!mkdtemp((char *)partial.data))
        return CVC_FILE_FAIL("make the directory", directory);

    draft d = {ca_settings(act->session->ca), cvc_buf_text(&partial), {0}};
    cvc_result result = fill(act, &d);
    cvc_buf_free(&d.sums);
    CVC_FD fd = open(d.directory, O_RDONLY | O_CLOEXEC);
    if (result == CVC_OK && (rename(d.directory, directory) != 0 || syncfs(fd) != 0))
        result = CVC_FILE_FAIL("write", directory);
    cvc_tree_remove(d.directory);
    CVC_TRY(result);
    return db_begin(act->db);
}

bool ca_backup_is_whole(const config *settings)
{
    return settings->database.embedded && settings->token.softhsm;
}

/* A key that is made while the backup is written may not be in it, so the keys are read first. */
static cvc_result back_up(ca_act *act, const char *directory, bool external_done)
{
    const int64_t began_at = ca_now();
    cvc_bytes keys;
    CVC_TRY(db_backup_keys(act->db, &keys));
    if (directory)
        CVC_TRY(write_backup(act, directory));
    if (external_done)
        ca_act_note(act, "the operator says that a backup was made with other tools");
    if (external_done || ca_backup_is_whole(ca_settings(act->session->ca)))
        return db_backup_record(act->db, began_at, keys);
    ca_act_warn(act, "this does not count as a backup of the keys; once the external parts are "
                     "backed up too, run `cvpki backup --external-done`");
    return CVC_OK;
}

cvc_result ca_backup(ca_session *session, const char *directory, bool external_done)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "installation.backup", "", directory ? directory : ""));
    return ca_act_end(&act, back_up(&act, directory, external_done));
}
