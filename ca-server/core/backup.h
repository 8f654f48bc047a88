/* Backups of what an installation keeps itself. docs/backup.md gives the layout. */
#ifndef CORE_BACKUP_H
#define CORE_BACKUP_H

#include "core/ca.h"

/* The directory appears whole or not at all, and never in place of anything. `external_done` is the
 * operator's word that the rest has been backed up with other tools; `directory` may then be NULL.
 */
CVC_CHECKED cvc_result ca_backup(ca_session *session, const char *directory, bool external_done);

/* Whether that directory holds both the database and the token. */
bool ca_backup_is_whole(const config *settings);

/* Makes a new installation, which is on hold. On failure, nothing that it made remains. */
CVC_CHECKED cvc_result ca_restore(const char *backup, const char *directory, const ca_hooks *hooks);

#endif
