/* The `holder` commands. */
#include "cli/commands.h"
#include "cli/credentials.h"
#include "cli/files.h"
#include "cli/holder_change.h"

#include <cvc/extension.h>

#include "core/clock.h"
#include "core/tls.h"
#include "db/sector.h"
#include "support/file.h"
#include "support/tlv.h"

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

static cvc_result describe_terms(cli *c, const db_holder *holder, cli_report *report)
{
    const ca_authority *issuer = NULL;
    cvc_rights rights;
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(ca_authority_load(&c->session, holder->issuer, &issuer));
    CVC_TRY(cvc_rights_parse(issuer->type, holder->rights, NULL, &rights));
    CVC_TRY(
        ca_holder_enrolment(&c->session, holder, (cvc_bytes){0}, ca_today(), &enrolment, &longest));
    cli_field(report, "name", NULL, cli_json_text(holder->name));
    cli_field(report, "issuer", "Issuer", cli_json_text(holder->issuer));
    cli_field(report, "role", "Role", json_string(holder->role));
    cli_field(report, "rights", "Rights", cli_json_rights(&rights));
    cli_field(report, "client", "Client", json_string(holder->client));
    cli_field(report, "days", "Days", json_integer(holder->days));
    cli_field(report, "state", "State", json_string(holder->suspended ? "suspended" : "active"));
    cli_field(report, "initial", NULL,
              json_string(holder->approved_in_advance ? "auto" : "approve"));
    cli_field(report, "enrolment", "Enrolment", json_string(ca_enrolment_name(enrolment)));
    cli_field(report, "chr", "Certificate", cli_json_text(longest.chr));
    cli_field(report, "expiry", "Valid through", cli_json_date(longest.expiry));
    return CVC_OK;
}

static cvc_result describe_access(cli *c, const db_holder *holder, cli_report *report)
{
    db_blobs clients;
    db_signers signers;
    CVC_TRY(db_client_list(c->session.db, holder->id, &clients));
    CVC_TRY(db_signer_list(c->session.db, holder->id, &signers));
    CLI_ROWS(bound);
    for (size_t i = 0; i < clients.count; i++) {
        ca_tls_summary client;
        CVC_TRY(ca_tls_summarise(clients.items[i], &client));
        const cvc_date until = cvc_date_from_time(client.until);
        cli_line(report, "TLS client", "%s, until %s", client.subject, cvc_date_format(until).text);
        cli_line(report, "", "%s", client.fingerprint.text);
        json_array_append_new(bound,
                              json_pack("{s:s, s:s, s:o}", "fingerprint", client.fingerprint.text,
                                        "subject", client.subject, "expiry", cli_json_date(until)));
    }
    cli_field(report, "tls_clients", NULL, json_incref(bound));

    json_t *outer = json_array();
    for (const db_signer *s = signers.items; s < signers.items + signers.count; s++) {
        cli_line(report, s->countersigner ? "Countersigner" : "Request signer", "%s, through %s",
                 s->name, cvc_date_format(s->expiry).text);
        json_array_append_new(outer,
                              json_pack("{s:s, s:s, s:o}", "kind",
                                        s->countersigner ? "countersigner" : "request-signer",
                                        "name", s->name, "expiry", cli_json_date(s->expiry)));
    }
    cli_field(report, "outer_signers", NULL, outer);
    return CVC_OK;
}

static cvc_result describe_extensions(cli *c, const db_holder *holder, cli_report *report)
{
    cvc_digest digest = {0};
    if (holder->description.len > 0)
        CVC_TRY(cvc_hash_bytes(CVC_SHA256, holder->description, &digest));
    cli_field(report, "description_sha256", "Description",
              digest.len > 0 ? cli_json_hex(cvc_digest_bytes(&digest)) : json_null());

    CLI_ROWS(sectors);
    CLI_ROWS(names);
    for (cvc_bytes rest = holder->sector_keys, one; cvc_input_next(&rest, &one);) {
        db_sectors own;
        CVC_TRY(db_sector_list(c->session.db,
                               &(db_sector){.dv_id = holder->issuer_id, .public_key = one}, &own));
        json_array_append_new(names, cli_json_text(own.count > 0 ? own.items[0].name : NULL));
        cvc_sector_key key;
        CVC_TRY(cvc_sector_key_parse(one, &key));
        CVC_TRY(cvc_sector_key_hash(&key, CVC_SHA256, &digest));
        json_array_append_new(sectors, cli_json_hex(cvc_digest_bytes(&digest)));
    }
    cli_field(report, "sectors", holder->sector_keys.len > 0 ? "Sectors" : NULL,
              json_incref(names));
    cli_field(report, "list_version", NULL, json_integer(holder->list_format));

    cli_field(report, "sector_keys_sha256", holder->sector_keys.len > 0 ? "Sector keys" : NULL,
              json_incref(sectors));

    json_t *custom = json_array();
    cvc_extension extension;
    for (cvc_bytes rest = holder->extensions; cvc_extension_next(&rest, &extension);)
        json_array_append_new(custom, json_string(cvc_oid_format(extension.oid).text));
    cli_field(report, "extensions", holder->extensions.len > 0 ? "Extensions" : NULL, custom);
    return CVC_OK;
}

static cvc_result print_holder(cli *c, const char *verb, db_holder *holder)
{
    const ca_holder_name name = name_of(c);
    CVC_TRY(ca_holder_find(&c->session, &name, holder));
    CLI_REPORT(report, c);
    cli_heading(&report, "%s %s", verb, holder->name);
    CVC_TRY(describe_terms(c, holder, &report));
    CVC_TRY(describe_access(c, holder, &report));
    CVC_TRY(describe_extensions(c, holder, &report));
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
        CVC_TRY(describe_terms(c, &holders.items[i], &report));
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
    return path ? cvc_file_write(path, CVC_FILE_PUBLIC, holder.description) : CVC_OK;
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
    CVC_TRY(ca_holder_find(&c->session, &name, &holder));
    CVC_TRY(cli_credentials_open(c, &credentials));
    CVC_TRY(ca_holder_credentials(&c->session, &name, &credentials.certificate, &credentials.key));
    return cli_credentials_finish(c, &credentials, holder.name);
}

const cli_command cli_holder_credentials_command = {
    "holder credentials",
    "NAME",
    "Make a TLS client identity and bind it to a holder",
    CLI_NEEDS_SESSION,
    make_credentials,
    CLI_OPTIONS({"-o", "DIR", CLI_REQUIRED, "Where to write client.pem, client.key and ca.pem"},
                ISSUER_OPTION),
};
