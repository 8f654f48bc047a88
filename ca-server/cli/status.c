/* `status`. */
#include "cli/commands.h"
#include "cli/concerns.h"
#include "cli/output.h"
#include "cli/standing.h"

static cvc_result print_authorities(cli *c)
{
    CLI_ROWS(rows);
    CVC_TRY(cli_json_branches(&c->session, rows));
    cli_print_table(c, rows,
                    "name kind terminal_type chr car expiry days_left state holders holders_due",
                    "There is no authority yet; `cvpki cvca create` makes one.");
    return CVC_OK;
}

/* Not a table, whose every line would be as wide as the longest subject. */
static void print_concerns(const cli *c, const ca_concerns *concerns)
{
    if (c->json) {
        json_auto_t *rows = cli_json_concerns(concerns);
        cli_print_table(c, rows, "", "");
        return;
    }
    CLI_REPORT(report, c);
    cli_heading(&report, "%s", concerns->count > 0 ? "Needs attention" : "Nothing needs attention");
    for (const ca_concern *item = concerns->items; item < concerns->items + concerns->count; item++)
        cli_line(&report, ca_urgency_name(item->severity), "%s %s: %s", item->kind, item->subject,
                 item->sentence);
    cli_print(&report);
}

static cvc_result status(cli *c)
{
    const bool check = cli_value(c, "--check") != NULL;
    if (!check)
        CVC_TRY(print_authorities(c));

    /* JSON rows are all of one shape. */
    if (!check && c->json)
        return CVC_OK;
    ca_inventory inventory;
    CVC_TRY(ca_inventory_take(&c->session, &inventory));
    const ca_concerns concerns = inventory.concerns;
    if (check || concerns.count > 0)
        print_concerns(c, &concerns);
    if (!c->json)
        CVC_TRY(cli_print_list_ages(c));
    if (check && concerns.count > 0)
        return CVC_FAIL(CVC_E_ATTENTION, "%zu %s attention", concerns.count,
                        concerns.count == 1 ? "item needs" : "items need");
    return CVC_OK;
}

const cli_command cli_status_command = {
    "status",
    "",
    "Show which authorities are valid, and what needs attention",
    CLI_NEEDS_SERVICE,
    status,
    CLI_OPTIONS(
        {"--check", NULL, 0, "Show only what needs attention, and exit with 1 if anything does"}),
};
