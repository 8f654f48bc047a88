/* The commands, in the order of the help. Each is defined beside its code. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/cli.h"
#include "core/authority.h"

/* clang-format off */
#define CLI_COMMANDS(X) \
    X(show) X(verify) X(lint) X(rights) X(chip_replay) X(chip_needs) \
    X(description_create) X(description_check) X(terminal_request) \
    X(init) X(serve) X(status) X(doctor) X(migrate) X(db_stop) \
    X(tls_renew) X(tls_rollover) X(tls_export_ca) X(tls_retire_ca) X(connection_update) \
    X(backup) X(restore) X(recovery_begin) X(recovery_finish) X(clock_accept) \
    X(cvca_create) X(cvca_rollover) X(authority_close) \
    X(chain) X(trust_add) X(trust_list) X(trust_remove) \
    X(schedule) X(key_list) X(key_destroy) \
    X(dv_create) X(dv_add_parent) X(dv_renew) X(dv_install) X(dv_connect) X(dv_drop_request) \
    X(holder_add) X(holder_list) X(holder_show) X(holder_update) \
    X(holder_suspend) X(holder_resume) X(holder_reopen) X(holder_credentials) \
    X(holder_callback) X(issue) X(request_list) X(request_show) X(request_approve) \
    X(request_reject) X(request_countersign) X(outbox_list) X(jobs_run) \
    X(state_add) X(state_update) X(state_list) X(state_suspend) X(state_resume) X(state_fetch) \
    X(state_tell) X(state_messages) \
    X(cert_list) X(cert_export) \
    X(cvca_adopt) X(dv_adopt) X(holder_import) X(cert_import) \
    X(revocation_init) X(revocation_add) X(revocation_remove) X(revocation_list) \
    X(revocation_show) X(revocation_follow) X(revocation_import) X(revocation_unblock) \
    X(sector_create) X(sector_list) X(sector_show) X(sector_check_seed) \
    X(sector_transport_key) X(sector_export) X(sector_import) \
    X(blocklist_build) X(blocklist_waive) X(blocklist_export) X(blocklist_verify) \
    X(blocklist_contains) \
    X(list_signer_show) X(list_signer_renew) X(list_signer_request) X(list_signer_install) \
    X(passive_trust) X(passive_import) X(passive_fetch) X(passive_list) X(passive_export) \
    X(terminal_create) X(terminal_connect) X(terminal_renew) X(terminal_install) \
    X(terminal_drop_request) X(reader_add) X(reader_renew) X(reader_list) X(reader_remove) \
    X(operator_add) X(operator_update) X(operator_remove) X(operator_list) X(operator_credentials) \
    X(operator_renew) \
    X(two_person_on) X(two_person_off) X(proposal_list) X(proposal_approve) X(proposal_reject) \
    X(audit_list) X(audit_export) X(audit_verify) X(audit_checkpoint) X(audit_key) \
    X(version)
/* clang-format on */

#define CLI_DECLARE(name) extern const cli_command cli_##name##_command;
CLI_COMMANDS(CLI_DECLARE)

/* The table of `sector list`; `dv` may be NULL. */
CVC_CHECKED cvc_result cli_print_sectors(cli *c, const ca_authority *dv);

#endif
