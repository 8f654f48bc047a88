#include <stdio.h>
#include <stdlib.h>

#include "cli/commands.h"
#include "cli/files.h"
#include "cli/restart.h"
#include "core/access.h"
#include "core/act.h"
#include "core/install.h"
#include "support/file.h"

#define CLI_ADDRESS(name) &cli_##name##_command,
const cli_command *const cli_commands[] = {CLI_COMMANDS(CLI_ADDRESS) NULL};

static cvc_result print_version(cli *c)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "cvpki %s", CVPKI_VERSION);
    cli_field(&report, "version", NULL, json_string(CVPKI_VERSION));
    cli_field(&report, "schema_version", NULL, json_integer(db_schema_latest()));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_version_command = {"version",     "",  "Print the version", CLI_NEEDS_NOTHING,
                                         print_version, NULL};

static cvc_result load_settings(cli *c)
{
    static const char *const usual[] = {CA_CONFIG_NAME, "/etc/cvpki/" CA_CONFIG_NAME};
    const char *path = c->config_path ? c->config_path : getenv("CVPKI_CONFIG");
    for (size_t i = 0; i < CVC_COUNT(usual) && !(path && path[0]); i++)
        path = cvc_file_exists(usual[i]) ? usual[i] : NULL;
    if (!path)
        return CVC_FAIL(CVC_E_USAGE,
                        "`%s` needs an installation: give --config FILE or set CVPKI_CONFIG; "
                        "`cvpki init DIR` makes one",
                        c->command->name);
    return config_load(path, &c->settings);
}

void cli_close(cli *c)
{
    ca_session_close(&c->session);
    ca_close(c->installation);
    c->installation = NULL;
}

cvc_result cli_open(cli *c, cli_needs needs)
{
    if (needs >= CLI_NEEDS_CONFIG && !c->settings.path)
        CVC_TRY(load_settings(c));
    if (needs >= CLI_NEEDS_ANY_SCHEMA) {
        const ca_caller caller = ca_caller_operator();
        CVC_TRY(ca_open(&c->settings, &cli_hooks, &c->installation));
        CVC_TRY(ca_session_open(c->installation, &caller, &c->session));
    }
    if (needs >= CLI_NEEDS_SERVICE)
        CVC_TRY(db_schema_check(c->session.db));
    const cvc_result known =
        needs == CLI_NEEDS_SESSION ? ca_access_by_account(&c->session) : CVC_OK;
    if (known != CVC_OK)
        return ca_refuse(&c->session, "operator.login", "", known);
    return CVC_OK;
}

static cvc_result run(cli *c, int argc, char **argv)
{
    CVC_TRY(cli_parse(c, argc, argv));
    if (c->help) {
        cli_print_help(c);
        return CVC_OK;
    }
    cli_restart_prepare(c, c->command == &cli_serve_command);
    CVC_TRY(cli_protect_inputs(c));
    CVC_TRY(cli_open(c, c->command->needs));
    return c->command->run(c);
}

int cli_exit_status(cvc_result result)
{
    switch (cvc_result_class(result)) {
    case CVC_CLASS_OK:
        return 0;
    case CVC_CLASS_USAGE:
        return 2;
    case CVC_CLASS_UNAVAILABLE:
        return 3;
    default:
        return 1;
    }
}

int main(int argc, char **argv)
{
    cli c = {0};
    cvc_result result = run(&c, argc, argv);
    if ((fflush(stdout) != 0 || ferror(stdout)) && result == CVC_OK)
        result = CVC_FILE_FAIL("write", "standard output");
    if (result != CVC_OK && !c.failure_told)
        cli_print_failure(&c, result);
    if (result == CVC_E_USAGE && !c.json)
        cli_note("See `cvpki %s%s--help`.", c.command ? c.command->name : "", c.command ? " " : "");

    cli_close(&c);
    config_free(&c.settings);
    free(c.words);
    return cli_exit_status(result);
}
