/* The files of a backup, for backup.c and restore.c. */
#ifndef CORE_BACKUP_LAYOUT_H
#define CORE_BACKUP_LAYOUT_H

#include "config/config.h"
#include "support/text.h"

#define CA_BACKUP_SUMS "SHA256SUMS"
#define CA_BACKUP_DUMP "database.dump"
#define CA_BACKUP_TOKEN "token/"

/* A file that the configuration names. Its path is NULL if that names none. */
typedef struct {
    const char *name; /* in the backup */
    const char *path;
} ca_backup_file;

typedef struct {
    ca_backup_file items[9];
} ca_backup_files;

ca_backup_files ca_backup_files_of(const config *settings);

/* Whether it is under the configuration's directory. */
bool ca_backup_is_inside(const config *settings, const char *path);

/* Appends the file's line for CA_BACKUP_SUMS, as sha256sum writes it. */
CVC_CHECKED cvc_result ca_backup_sum(const char *backup, const char *name, cvc_buf *line);

/* Makes the directories above the copy. It is for its owner alone. */
CVC_CHECKED cvc_result ca_backup_copy(const char *from, const char *to);

#endif
