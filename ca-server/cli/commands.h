/* The commands, in the order of the help. Each is defined beside its code. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/cli.h"

/* clang-format off */
#define CLI_COMMANDS(X) \
    X(show) X(verify) X(lint) X(rights) X(chip_replay) X(chip_needs) \
    X(description_create) X(description_check) X(terminal_request) \
    X(init) X(serve) X(status) X(doctor) X(migrate) X(db_stop) X(tls_renew) \
    X(cvca_create) X(cvca_rollover) X(dv_create) X(dv_renew) X(chain) \
    X(holder_add) X(holder_list) X(holder_show) X(holder_update) \
    X(holder_suspend) X(holder_resume) X(holder_reopen) X(holder_credentials) \
    X(issue) X(cert_list) X(cert_export) X(audit_list) X(version)
/* clang-format on */

#define CLI_DECLARE(name) extern const cli_command cli_##name##_command;
CLI_COMMANDS(CLI_DECLARE)

#endif
