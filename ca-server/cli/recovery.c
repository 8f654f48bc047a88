/* Backups, and the commands that let an installation sign again. */
#include "cli/commands.h"
#include "cli/output.h"

#include <stdlib.h>

#include "core/access.h"
#include "core/backup.h"
#include "core/clock.h"
#include "core/install.h"
#include "core/recovery.h"
#include "db/list_state.h"
#include "support/file.h"

/* The service's own account can read all these files anyway, and has to run this from a timer. */
static cvc_result backup(cli *c)
{
    const bool by_sudo = getenv("SUDO_USER") != NULL;
    const bool external_done = cli_value(c, "--external-done") != NULL;
    const char *directory = cli_value(c, "-o");
    if (!directory && !external_done)
        return CVC_FAIL(CVC_E_USAGE, "give -o DIR for the backup, or --external-done to record "
                                     "one that was made with other tools");
    CVC_TRY(cli_open(c, by_sudo ? CLI_NEEDS_SESSION : CLI_NEEDS_SERVICE));
    c->session.caller.is_system = !by_sudo;
    CVC_TRY(ca_backup(&c->session, directory, external_done));
    if (directory)
        cli_print_done(c, "Wrote %s. It holds private keys; keep it as you keep the installation.",
                       directory);
    else
        cli_print_done(c, "Recorded that every key has been backed up");
    return CVC_OK;
}

const cli_command cli_backup_command = {
    "backup",
    "",
    "Copy the embedded database and token, the configuration and the TLS files",
    CLI_NEEDS_CONFIG,
    backup,
    CLI_OPTIONS({"-o", "DIR", 0, "A directory that does not exist yet"},
                {"--external-done", NULL, 0,
                 "You have just backed up the rest, or without -o everything, with other tools"}),
};

static cvc_result restore(cli *c)
{
    const char *directory = c->operands.items[1];
    CVC_TRY(ca_restore(c->operands.items[0], directory, &cli_hooks));
    CVC_TRY(config_load(cvc_path_join(directory, CA_CONFIG_NAME).text, &c->settings));
    CLI_REPORT(report, c);
    cli_heading(&report, "Restored an installation in %s", directory);
    cli_field(&report, "config", "Configuration", cli_json_text(c->settings.path));
    cli_line(&report, "Database", "%s",
             c->settings.database.embedded ? "embedded, running, and on hold"
                                           : "external, and left as it is");
    cli_heading(&report, "Next: export CVPKI_CONFIG=%s, then `cvpki doctor`%s.", c->settings.path,
                c->settings.database.embedded ? " and `cvpki recovery finish --help`" : "");
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_restore_command = {
    "restore",         "BACKUP DIR", "Make a new installation from a backup",
    CLI_NEEDS_NOTHING, restore,      NULL};

static cvc_result begin_recovery(cli *c)
{
    CVC_TRY(ca_recovery_begin(&c->session));
    cli_print_done(c, "The installation is on hold until `cvpki recovery finish`");
    return CVC_OK;
}

const cli_command cli_recovery_begin_command = {
    "recovery begin",
    "",
    "Put the installation on hold, after its database went back in time",
    CLI_NEEDS_SESSION,
    begin_recovery,
    NULL};

static cvc_result warn_of_withheld_lists(cli *c)
{
    db_sector_states all;
    size_t withheld = 0;
    CVC_TRY(db_sector_state_list(c->session.db, 0, &all));
    for (size_t i = 0; i < all.count; i++)
        withheld += all.items[i].latest && !all.items[i].served && !all.items[i].former;
    if (withheld > 0)
        ca_warn(&c->session,
                "the lists of %zu of the sectors are not served until they have caught up, and "
                "their terminals keep the lists that they have; see `cvpki sector list`",
                withheld);
    return CVC_OK;
}

static cvc_result finish_recovery(cli *c)
{
    const cli_words last = cli_values(c, "--last");
    if ((last.count > 0) == (cli_value(c, "--nothing-lost") != NULL))
        return CVC_FAIL(CVC_E_USAGE, "give either --last for each series of keys that `cvpki key "
                                     "list` shows, or --nothing-lost");
    CVC_BUF(ends);
    CVC_TRY(ca_recovery_finish(&c->session, last.items, last.count, &ends));
    cli_print_done(c, "The installation is no longer on hold%s%s",
                   ends.len > 0 ? ", and numbers keys after " : "", cvc_buf_text(&ends));
    return warn_of_withheld_lists(c);
}

const cli_command cli_recovery_finish_command = {
    "recovery finish",
    "",
    "End the hold, once lost revocations and certificates have been put back",
    CLI_NEEDS_SESSION,
    finish_recovery,
    CLI_OPTIONS({"--last", "CHR", CLI_REPEATED,
                 "The last CHR that an authority may have used; if in doubt, a higher one"},
                {"--nothing-lost", NULL, 0, "No authority got a key after the backup was made"}),
};

static cvc_result accept_clock(cli *c)
{
    CVC_TRY(ca_clock_accept(&c->session));
    cli_print_done(c, "This machine's clock, at %s, counts as right", cli_time_now().text);
    return CVC_OK;
}

const cli_command cli_clock_accept_command = {
    "clock accept",
    "",
    "Sign again after this machine's clock has jumped to the right time",
    CLI_NEEDS_SESSION,
    accept_clock,
    NULL};
