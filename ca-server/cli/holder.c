/* The `holder` commands. */
#include "cli/commands.h"
#include "cli/credentials.h"
#include "cli/describe_holder.h"
#include "cli/files.h"
#include "cli/holder_change.h"

#include "core/holder_descriptions.h"
#include "core/tls_renewal.h"

#define ISSUER_OPTION                                                                   \
    {                                                                                   \
        "--issuer", "AUTHORITY", 0, "Its issuer, if several have a holder of this name" \
    }
#define REASON_OPTION                                \
    {                                                \
        "--reason", "TEXT", 0, "For the audit trail" \
    }

static ca_holder_name name_of(const cli *c)
{
    return (ca_holder_name){cli_value(c, "--issuer"), c->operands.items[0]};
}

static cvc_result print_holder(cli *c, const char *verb, db_holder *holder)
{
    const ca_holder_name name = name_of(c);
    CVC_TRY(ca_holder_find(&c->session, &name, holder));
    CLI_REPORT(report, c);
    cli_heading(&report, "%s %s", verb, holder->name);
    CVC_TRY(cli_describe_holder(&c->session, holder, &report));
    cli_print(&report);
    return CVC_OK;
}

static cvc_result conclude(cli *c, const char *verb, cvc_result outcome)
{
    CVC_TRY(outcome);
    db_holder holder;
    return print_holder(c, verb, &holder);
}

static cvc_result change_with(cli *c, const char *verb,
                              cvc_result (*act)(ca_session *, const ca_holder_name *,
                                                const ca_holder_change *))
{
    __attribute__((cleanup(cli_holder_change_free))) cli_holder_change read = {0};
    const ca_holder_name name = name_of(c);
    CVC_TRY(cli_holder_change_read(c, &read));
    return conclude(c, verb, act(&c->session, &name, &read.change));
}

static cvc_result add(cli *c)
{
    return change_with(c, "Registered", ca_holder_add);
}

const cli_command cli_holder_add_command = {
    "holder add",
    "NAME",
    "Register who may ask for certificates, and for what",
    CLI_NEEDS_SESSION,
    add,
    CLI_OPTIONS({"--issuer", "AUTHORITY", CLI_REQUIRED, "The CVCA or DV that certifies it"},
                CLI_HOLDER_OPTIONS(CLI_REQUIRED)),
};

static cvc_result update(cli *c)
{
    size_t changes = 0;
    for (const cli_option *option = c->command->options + 1; option->name; option++)
        changes += cli_values(c, option->name).count;
    return changes > 0 ? change_with(c, "Updated", ca_holder_update)
                       : CVC_FAIL(CVC_E_USAGE, "nothing to change was given");
}

const cli_command cli_holder_update_command = {
    "holder update",
    "NAME",
    "Change a registration, from the next certificate on",
    CLI_NEEDS_SESSION,
    update,
    CLI_OPTIONS(ISSUER_OPTION, CLI_HOLDER_OPTIONS(0),
                {"--unbind", "FINGERPRINT|FILE", CLI_REPEATED, "Unbind a TLS client certificate"}),
};

static cvc_result list(cli *c)
{
    const ca_authority *issuer = NULL;
    if (cli_value(c, "--issuer"))
        CVC_TRY(ca_authority_load(&c->session, cli_value(c, "--issuer"), &issuer));
    db_holders holders;
    CVC_TRY(db_holder_list(c->session.db, issuer ? issuer->row.id : 0, NULL, &holders));
    CLI_ROWS(rows);
    for (size_t i = 0; i < holders.count; i++) {
        const void *mark = db_mark(c->session.db);
        CLI_REPORT(report, c);
        CVC_TRY(cli_describe_terms(&c->session, &holders.items[i], &report));
        json_array_append(rows, report.object);
        db_forget(c->session.db, mark);
    }
    cli_print_table(c, rows, "name issuer role days state enrolment chr expiry",
                    "No holder is registered.");
    return CVC_OK;
}

const cli_command cli_holder_list_command = {
    "holder list",  "",
    "List holders", CLI_NEEDS_SESSION,
    list,           CLI_OPTIONS({"--issuer", "AUTHORITY", 0, "Only those of this authority"})};

static cvc_result show(cli *c)
{
    db_holder holder;
    CVC_TRY(print_holder(c, "Holder", &holder));
    const char *path = cli_value(c, "--save-description");
    if (path && holder.description.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no description", holder.name);
    cvc_bytes description;
    CVC_TRY(ca_description_present(&c->session, &holder, &description));
    return path ? cvc_file_write(path, CVC_FILE_PUBLIC, description) : CVC_OK;
}

const cli_command cli_holder_show_command = {
    "holder show",
    "NAME",
    "Show a registration",
    CLI_NEEDS_SESSION,
    show,
    CLI_OPTIONS(ISSUER_OPTION,
                {"--save-description", "FILE", 0, "Also write its certificate description"})};

static cvc_result suspend(cli *c)
{
    const ca_holder_name name = name_of(c);
    return conclude(c, "Suspended",
                    ca_holder_suspend(&c->session, &name, cli_value(c, "--reason")));
}

const cli_command cli_holder_suspend_command = {
    "holder suspend",  "NAME",  "Refuse a holder's requests; its certificates stay valid",
    CLI_NEEDS_SESSION, suspend, CLI_OPTIONS(ISSUER_OPTION, REASON_OPTION)};

static cvc_result resume(cli *c)
{
    const ca_holder_name name = name_of(c);
    return conclude(c, "Resumed", ca_holder_resume(&c->session, &name, cli_value(c, "--reason")));
}

const cli_command cli_holder_resume_command = {
    "holder resume",   "NAME", "End a suspension",
    CLI_NEEDS_SESSION, resume, CLI_OPTIONS(ISSUER_OPTION, REASON_OPTION)};

static cvc_result reopen(cli *c)
{
    const ca_holder_name name = name_of(c);
    return conclude(
        c, "Reopened the enrolment of",
        ca_holder_reopen(&c->session, &name, cli_value(c, "--initial"), cli_value(c, "--reason")));
}

const cli_command cli_holder_reopen_command = {
    "holder reopen",
    "NAME",
    "Take an initial request again, and none signed by earlier keys",
    CLI_NEEDS_SESSION,
    reopen,
    CLI_OPTIONS(
        ISSUER_OPTION,
        {"--initial", "auto|approve", 0, "Approve that request in advance, or by hand (default)"},
        REASON_OPTION),
};

static cvc_result make_credentials(cli *c)
{
    const ca_holder_name name = name_of(c);
    db_holder holder;
    CLI_CREDENTIALS(credentials);
    CVC_BUF(replaces);
    CVC_TRY(cli_hex(c, "--replace", &replaces));
    CVC_TRY(ca_holder_find(&c->session, &name, &holder));
    CVC_TRY(cli_credentials_open(c, &credentials));
    CVC_TRY(cli_value(c, "--replace")
                ? ca_tls_renewal_make(&c->session, &name, cvc_buf_bytes(&replaces),
                                      &credentials.certificate, &credentials.key)
                : ca_holder_credentials(&c->session, &name, &credentials.certificate,
                                        &credentials.key));
    return cli_credentials_finish(c, &credentials, holder.name);
}

const cli_command cli_holder_credentials_command = {
    "holder credentials",
    "NAME",
    "Make a TLS client identity and bind it to a holder",
    CLI_NEEDS_SESSION,
    make_credentials,
    CLI_OPTIONS(
        {"-o", "DIR", CLI_REQUIRED, "Where to write client.pem, client.key and ca.pem"},
        {"--replace", "FINGERPRINT", 0, "Unbind this TLS client when the new one is first used"},
        ISSUER_OPTION),
};
