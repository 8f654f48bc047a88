/* The `operator`, `two-person` and `proposal` commands. */
#include "cli/commands.h"
#include "cli/files.h"

#include <string.h>

#include <openssl/rand.h>

#include "core/operator.h"
#include "core/proposal.h"
#include "core/tls.h"

static cvc_result list(cli *c)
{
    db_operators all;
    bool two = false;
    CLI_ROWS(rows);
    CVC_TRY(db_operator_list(c->session.db, &all));
    CVC_TRY(db_two_person(c->session.db, false, &two));
    for (const db_operator *o = all.items; o < all.items + all.count; o++) {
        ca_tls_summary client = {0};
        if (o->removed)
            continue;
        if (o->certificate.len > 0)
            CVC_TRY(
                ca_tls_summarise(o->successor.len > 0 ? o->successor : o->certificate, &client));
        json_array_append_new(
            rows, json_pack("{s:s, s:s, s:o, s:s?, s:o}", "name", o->name, "role", o->role,
                            "only_authorities", cli_json_limit(c, o->authorities), "account",
                            o->account, "console_until",
                            cli_json_date(client.until ? cvc_date_from_time(client.until) : 0)));
    }
    cli_print_table(
        c, rows, "name role only_authorities account console_until",
        "There is no operator, so whoever can read the configuration may do everything.");
    if (!c->json)
        cli_note("Two-person control is %s.", two ? "on" : "off");
    return CVC_OK;
}

const cli_command cli_operator_list_command = {"operator list",   "",   "List the operators",
                                               CLI_NEEDS_SESSION, list, NULL};

static cvc_result change(cli *c, cvc_result (*act)(ca_session *, const ca_operator_order *))
{
    const cli_words names = cli_values(c, "--authority");
    const bool all = names.count == 1 && strcmp(names.items[0], "all") == 0;
    const bool renewing = c->command == &cli_operator_renew_command;
    const char *path = cli_value(c, "--tls-cert");
    const bool none = path && !renewing && strcmp(path, "none") == 0;
    CVC_BUF(certificate);
    if (path && !none)
        CVC_TRY(cli_read_x509(path, &certificate));
    CVC_TRY(act(&c->session, &(ca_operator_order){c->operands.items[0], cli_value(c, "--role"),
                                                  cli_value(c, "--account"), names.count > 0,
                                                  names.items, all ? 0 : names.count,
                                                  cvc_buf_bytes(&certificate), renewing, none}));
    return list(c);
}

#define OPERATOR_OPTIONS(required)                                                                \
    CLI_OPTIONS({"--role", "ROLE", required, "administrator, officer (registration) or auditor"}, \
                {"--account", "USER|none", 0, "The Unix account; the first operator gets yours"}, \
                {"--authority", "NAME|all", CLI_REPEATED, "Only these authorities"},              \
                {"--tls-cert", "FILE|none", 0,                                                    \
                 "A console certificate from elsewhere, such as a smart card's"})

static cvc_result add(cli *c)
{
    return change(c, ca_operator_add);
}

static cvc_result update(cli *c)
{
    return change(c, ca_operator_update);
}

static cvc_result remove_operator(cli *c)
{
    CVC_TRY(ca_operator_remove(&c->session, c->operands.items[0]));
    return list(c);
}

const cli_command cli_operator_add_command = {
    "operator add",    "NAME", "Add an operator; from the first on, only operators may act",
    CLI_NEEDS_SESSION, add,    OPERATOR_OPTIONS(CLI_REQUIRED)};
const cli_command cli_operator_update_command = {"operator update", "NAME", "Change what is given",
                                                 CLI_NEEDS_SESSION, update, OPERATOR_OPTIONS(0)};
const cli_command cli_operator_remove_command = {
    "operator remove", "NAME",          "Remove an operator for good",
    CLI_NEEDS_SESSION, remove_operator, NULL};

static cvc_result make_credentials(cli *c)
{
    uint8_t random[12];
    CVC_FILE(out);
    CVC_BUF(file);
    if (RAND_priv_bytes(random, sizeof random) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    if (strcmp(cli_value(c, "-o"), "-") == 0)
        return CVC_FAIL(CVC_E_USAGE, "the password goes to standard output, so -o needs a file");
    const cvc_hex_string password = cvc_hex_format((cvc_bytes){random, sizeof random});
    CVC_TRY(cvc_file_open(&out, cli_value(c, "-o"), CVC_FILE_SECRET));
    CVC_TRY(ca_operator_credentials(&c->session, c->operands.items[0], password.text,
                                    c->command == &cli_operator_renew_command, &file));
    CVC_TRY(cli_output_finish(&out, cvc_buf_bytes(&file)));
    CLI_REPORT(report, c);
    cli_heading(&report,
                "Import both files into the browser of %s. The password is shown only now.",
                c->operands.items[0]);
    cli_field(&report, "file", "Certificate", cli_json_text(cli_value(c, "-o")));
    cli_field(&report, "password", "Password", json_string(password.text));
    cli_field(&report, "ca", "Server's CA", cli_json_text(c->settings.tls.ca_certificate));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_operator_credentials_command = {
    "operator credentials",
    "NAME",
    "Make an operator's certificate for the browser, in place of the last",
    CLI_NEEDS_SESSION,
    make_credentials,
    CLI_OPTIONS({"-o", "FILE", CLI_REQUIRED, "Where to write it, as PKCS#12"})};

static cvc_result renew(cli *c)
{
    if (!cli_value(c, "-o") == !cli_value(c, "--tls-cert"))
        return CVC_FAIL(CVC_E_USAGE, "give --tls-cert FILE, or -o FILE for new credentials");
    return cli_value(c, "-o") ? make_credentials(c) : update(c);
}

const cli_command cli_operator_renew_command = {
    "operator renew",
    "NAME",
    "Give an operator the next certificate; the old works until the new is used",
    CLI_NEEDS_SESSION,
    renew,
    CLI_OPTIONS({"-o", "FILE", 0, "Where to write new credentials, as PKCS#12"},
                {"--tls-cert", "FILE", 0, "Or a certificate from elsewhere"})};

static cvc_result set_two_person(cli *c)
{
    const bool on = c->command == &cli_two_person_on_command;
    CVC_TRY(ca_two_person_set(&c->session, on));
    cli_print_done(c, "Two-person control is %s", on ? "on" : "off");
    return CVC_OK;
}

const cli_command cli_two_person_on_command = {
    "two-person on", "",  "Make critical acts take two operators", CLI_NEEDS_SESSION,
    set_two_person,  NULL};
const cli_command cli_two_person_off_command = {
    "two-person off", "",  "End that, which takes two operators", CLI_NEEDS_SESSION,
    set_two_person,   NULL};

static void print_proposal(const cli *c, const db_proposal *p)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "Proposal %lld is %s", (long long)p->id, p->stage);
    cli_field(&report, "id", NULL, json_integer(p->id));
    cli_field(&report, "state", NULL, json_string(p->stage));
    cli_field(&report, "action", "Action", json_string(p->action));
    cli_field(&report, "authority", p->authority[0] ? "Authority" : NULL,
              cli_json_text(p->authority));
    cli_field(&report, "content", "Content", cli_json_text(p->content));
    cli_field(&report, "proposer", "Proposed by", json_string(p->proposer));
    cli_field(&report, "approver", "Approved by", cli_json_text(p->approver));
    cli_field(&report, "lapses", "Lapses", json_string(p->lapses_at));
    cli_field(&report, "reason", p->reason ? "Reason" : NULL, cli_json_text(p->reason));
    cli_print(&report);
}

static cvc_result list_proposals(cli *c)
{
    int64_t before = 0;
    int64_t limit = 100;
    db_proposals found;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &before));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &limit));
    CVC_TRY(db_proposal_list(c->session.db, !cli_value(c, "--all"), before, limit, &found));
    for (size_t i = 0; i < found.count; i++)
        print_proposal(c, &found.items[i]);
    if (found.count == 0)
        cli_note("No proposal is open.");
    return CVC_OK;
}

const cli_command cli_proposal_list_command = {
    "proposal list",
    "",
    "Show the acts that wait for a second operator",
    CLI_NEEDS_SESSION,
    list_proposals,
    CLI_OPTIONS({"--all", NULL, 0, "Those that are over too"}, CLI_PAGE_OPTIONS)};

static cvc_result decide(cli *c)
{
    int64_t id = 0;
    db_proposal proposal;
    CVC_TRY(cli_id(c, &id));
    CVC_TRY(c->command == &cli_proposal_approve_command
                ? ca_proposal_approve(&c->session, id)
                : ca_proposal_reject(&c->session, id, cli_value(c, "--reason")));
    CVC_TRY(ca_proposal_find(&c->session, id, &proposal));
    print_proposal(c, &proposal);
    return CVC_OK;
}

const cli_command cli_proposal_approve_command = {
    "proposal approve", "ID",   "Let its proposer do exactly this, once",
    CLI_NEEDS_SESSION,  decide, NULL};
const cli_command cli_proposal_reject_command = {
    "proposal reject", "ID",   "Reject or withdraw a proposal",
    CLI_NEEDS_SESSION, decide, CLI_OPTIONS({"--reason", "TEXT", 0, "For the audit trail"})};
