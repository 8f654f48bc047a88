/* `terminal create` and the `reader` commands. */
#include "cli/commands.h"
#include "cli/credentials.h"
#include "cli/files.h"

#include <string.h>

#include "core/reader.h"
#include "core/terminal.h"
#include "core/tls.h"
#include "db/terminal.h"
#include "db/tls.h"

static cvc_result create(cli *c)
{
    const ca_numbering numbering = {.style = cli_value(c, "--sequence")};
    CVC_TRY(ca_terminal_create(&c->session, c->operands.items[0], cli_value(c, "--parent"),
                               &numbering));
    cli_print_done(c, "%s is under %s; `cvpki terminal connect` says where its DV is",
                   c->operands.items[0], cli_value(c, "--parent"));
    return CVC_OK;
}

const cli_command cli_terminal_create_command = {
    "terminal create",
    "NAME",
    "Keep a terminal's keys here, or give it a further CVCA",
    CLI_NEEDS_SESSION,
    create,
    CLI_OPTIONS(
        {"--parent", "CVCA", CLI_REQUIRED, "The CVCA at the top of its chain, from `trust add`"},
        {"--sequence", "STYLE", 0, "numeric, alphanumeric, country or country-alphanumeric"}),
};

#define TERMINAL_OPTION                                                       \
    {                                                                         \
        "--terminal", "NAME", CLI_REQUIRED, "The terminal whose keys it uses" \
    }

#define CERTIFICATE_OPTIONS                                  \
    {"--tls-cert", "FILE", 0, "Its TLS client certificate"}, \
    {                                                        \
        "-o", "DIR", 0, "Or where to write new credentials"  \
    }

static cvc_result add_or_renew(cli *c)
{
    const bool renewing = c->command == &cli_reader_renew_command;
    const char *terminal = cli_value(c, "--terminal");
    const cli_words cvcas = cli_values(c, "--cvca");
    const char *name = c->operands.items[0];
    const bool made_here = cli_value(c, "-o") != NULL;
    CLI_CREDENTIALS(credentials);
    CVC_BUF(der);
    if (made_here == (cli_value(c, "--tls-cert") != NULL))
        return CVC_FAIL(CVC_E_USAGE, "give --tls-cert FILE, or -o DIR for new credentials");
    CVC_TRY(made_here ? cli_credentials_open(c, &credentials)
                      : cli_read_x509(cli_value(c, "--tls-cert"), &der));
    if (made_here)
        CVC_TRY(ca_tls_issue_client(&c->settings, terminal, &der, &credentials.certificate,
                                    &credentials.key));
    const ca_reader_order order = {terminal, name, cvc_buf_bytes(&der), cvcas.items, cvcas.count};
    CVC_TRY(renewing ? ca_reader_renew(&c->session, terminal, name, order.certificate)
                     : ca_reader_save(&c->session, &order));
    if (made_here)
        CVC_TRY(cli_credentials_finish(c, &credentials, name));
    else
        cli_print_done(c, "Registered the %sreader %s", renewing ? "next certificate of the " : "",
                       name);
    if (renewing && !c->json)
        cli_note("The old certificate works until the reader first uses the new one.");
    return CVC_OK;
}

const cli_command cli_reader_add_command = {
    "reader add",
    "NAME",
    "Register a document reader, or replace one of this name",
    CLI_NEEDS_SESSION,
    add_or_renew,
    CLI_OPTIONS(TERMINAL_OPTION,
                {"--cvca", "CVCA", CLI_REPEATED, "Only the keys under these; all by default"},
                CERTIFICATE_OPTIONS),
};

const cli_command cli_reader_renew_command = {
    "reader renew",
    "NAME",
    "Give a reader its next TLS certificate; the old works until the new is used",
    CLI_NEEDS_SESSION,
    add_or_renew,
    CLI_OPTIONS(TERMINAL_OPTION, CERTIFICATE_OPTIONS),
};

static cvc_result remove_reader(cli *c)
{
    CVC_TRY(ca_reader_remove(&c->session, cli_value(c, "--terminal"), c->operands.items[0]));
    cli_print_done(c, "Removed the reader %s", c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_reader_remove_command = {
    "reader remove",   "NAME",        "Refuse a reader from now on",
    CLI_NEEDS_SESSION, remove_reader, CLI_OPTIONS(TERMINAL_OPTION)};

/* The successor's, if the reader has one. */
static cvc_result next_expiry(const db_tls_clients *clients, const db_document_reader *reader,
                              cvc_date *expiry)
{
    for (const db_tls_client *one = clients->items; one < clients->items + clients->count; one++) {
        ca_tls_summary next;
        if (one->successor.len == 0 || strcmp(one->name, reader->name) != 0 ||
            strcmp(one->authority, reader->terminal) != 0)
            continue;
        CVC_TRY(ca_tls_summarise(one->successor, &next));
        *expiry = cvc_date_from_time(next.until);
    }
    return CVC_OK;
}

static cvc_result list(cli *c)
{
    db_document_readers readers;
    db_tls_clients clients;
    CLI_ROWS(rows);
    CVC_TRY(db_reader_list(c->session.db, 0, (cvc_bytes){0}, &readers));
    CVC_TRY(db_tls_client_list(c->session.db, DB_TLS_READERS, &clients));
    for (const db_document_reader *r = readers.items; r < readers.items + readers.count; r++) {
        ca_tls_summary client;
        cvc_date next = 0;
        CVC_TRY(ca_tls_summarise(r->certificate, &client));
        CVC_TRY(next_expiry(&clients, r, &next));
        json_array_append_new(
            rows, json_pack("{s:s, s:s, s:o, s:o, s:o, s:s}", "terminal", r->terminal, "name",
                            r->name, "only_cvcas", cli_json_limit(c, r->cvcas), "expiry",
                            cli_json_date(cvc_date_from_time(client.until)), "next_expiry",
                            cli_json_date(next), "fingerprint", client.fingerprint.text));
    }
    cli_print_table(c, rows, "terminal name only_cvcas expiry next_expiry fingerprint",
                    "There is no reader.");
    return CVC_OK;
}

const cli_command cli_reader_list_command = {"reader list",     "",   "List the document readers",
                                             CLI_NEEDS_SESSION, list, NULL};
