/* Commands on the installation as a whole. */
#include "cli/commands.h"
#include "cli/output.h"

#include "core/doctor.h"
#include "core/install.h"
#include "support/file.h"

static cvc_result init(cli *c)
{
    const cli_words hosts = cli_values(c, "--host");
    const ca_install_order order = {
        .directory = c->operands.items[0],
        .port = cli_value(c, "--port"),
        .address = cli_value(c, "--address"),
        .hosts = hosts.items,
        .host_count = hosts.count,
        .database = cli_value(c, "--database"),
        .owner = cli_value(c, "--owner"),
        .module = cli_value(c, "--module"),
        .token_label = cli_value(c, "--token"),
        .pin_file = cli_value(c, "--pin-file"),
    };
    int64_t port = 0;
    CVC_TRY(cli_number(c, "--port", 1, UINT16_MAX, &port));
    if (order.module && !order.token_label)
        return CVC_FAIL(CVC_E_USAGE, "--module needs --token, the label of an initialised token");
    if (order.owner && !order.database)
        return CVC_FAIL(CVC_E_USAGE,
                        "--owner needs --database; the embedded cluster has an owner of its own");
    CVC_TRY(ca_install(&order, &cli_hooks));
    CVC_TRY(config_load(cvc_path_join(order.directory, CA_CONFIG_NAME).text, &c->settings));

    CLI_REPORT(report, c);
    cli_heading(&report, "Created an installation in %s", order.directory);
    cli_field(&report, "config", "Configuration", cli_json_text(c->settings.path));
    cli_field(&report, "tls_ca", "TLS CA", cli_json_text(c->settings.tls.ca_certificate));
    cli_line(&report, "Database", "%s",
             order.database ? "external" : "embedded, and running until `cvpki db stop`");
    cli_line(&report, "Token", "\"%s\" in %s", c->settings.token.label, c->settings.token.module);
    cli_heading(&report, "Next: export CVPKI_CONFIG=%s, then `cvpki cvca create --help`.",
                c->settings.path);
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_init_command = {
    "init",
    "DIR",
    "Make a new installation",
    CLI_NEEDS_NOTHING,
    init,
    CLI_OPTIONS(
        {"--port", "N", 0, "The server's port; 8443 by default"},
        {"--address", "IP", 0, "The server's address; 127.0.0.1 by default"},
        {"--host", "NAME", CLI_REPEATED, "A name or address under which clients reach the server"},
        {"--database", "CONNINFO", 0,
         "An existing, empty PostgreSQL database in place of the embedded one"},
        {"--owner", "CONNINFO", 0, "That database as another role, which is to own the tables"},
        {"--token", "LABEL", 0, "An existing token in place of the embedded one"},
        {"--module", "FILE", 0, "Its PKCS#11 module; SoftHSM by default"},
        {"--pin-file", "FILE", 0, "A file that holds the token's PIN"}),
};

static void add_check(void *rows, const char *check, cvc_result outcome, const char *detail)
{
    json_array_append_new(rows,
                          json_pack("{s:s, s:s, s:o}", "check", check, "outcome",
                                    cvc_result_name(outcome), "detail", cli_json_text(detail)));
}

static cvc_result doctor(cli *c)
{
    CLI_ROWS(rows);
    ca_examination e = {
        .report = add_check, .context = rows, .all_features = cli_value(c, "--all") != NULL};
    const cvc_result result = ca_doctor(&c->settings, &cli_hooks, &e);
    cli_print_table(c, rows, "check outcome detail", "");
    return result;
}

const cli_command cli_doctor_command = {
    "doctor",
    "",
    "Test the configuration, database, clock, token and keys",
    CLI_NEEDS_CONFIG,
    doctor,
    CLI_OPTIONS(
        {"--all", NULL, 0, "Probe the token for every curve, RSA, DH and moving a sector too"}),
};

static cvc_result migrate(cli *c)
{
    int from = 0;
    int to = 0;
    CVC_TRY(ca_migrate(&c->session, cli_value(c, "--owner"), &from, &to));
    CLI_REPORT(report, c);
    cli_heading(&report, "The schema is %s at version %d", from == to ? "already" : "now", to);
    cli_field(&report, "from", NULL, json_integer(from));
    cli_field(&report, "to", NULL, json_integer(to));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_migrate_command = {
    "migrate",
    "",
    "Bring the database's schema up to this version",
    CLI_NEEDS_ANY_SCHEMA,
    migrate,
    CLI_OPTIONS(
        {"--owner", "CONNINFO", 0,
         "An external database as the role that owns the tables, so that the service's need not"}),
};

static cvc_result stop_database(cli *c)
{
    bool was_running = false;
    CVC_TRY(ca_stop_database(&c->settings, &was_running));
    CLI_REPORT(report, c);
    cli_heading(&report, "The embedded cluster %s",
                was_running ? "has stopped" : "was not running");
    cli_field(&report, "was_running", NULL, json_boolean(was_running));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_db_stop_command = {
    "db stop",
    "",
    "Stop the embedded cluster; any command that needs it starts it",
    CLI_NEEDS_CONFIG,
    stop_database,
    NULL};
