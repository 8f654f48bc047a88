/* The `state` commands. */
#include "cli/commands.h"
#include "cli/files.h"
#include "cli/peer_options.h"

#include <string.h>

#include "core/access.h"
#include "core/state.h"

static cvc_result list(cli *c)
{
    db_states states;
    CLI_ROWS(rows);
    CVC_TRY(db_state_list(c->session.db, &states));
    for (const db_state *s = states.items; s < states.items + states.count; s++) {
        db_peer peer;
        if (c->operands.count > 0 && strcmp(c->operands.items[0], s->country) != 0)
            continue;
        CVC_TRY(db_peer_find(c->session.db, s->peer_id, &peer));
        json_array_append_new(
            rows, json_pack("{s:s, s:s, s:s, s:s?, s:s?, s:s?, s:o, s:s}", "country", s->country,
                            "cvca", s->cvca, "state", s->suspended ? "suspended" : "active", "url",
                            peer.url, "dialect", peer.dialect, "rights", s->rights, "days",
                            s->days ? json_integer(s->days) : json_null(), "initial",
                            s->automatic ? "auto" : "approve"));
    }
    cli_print_table(c, rows, "country cvca state url dialect days initial rights",
                    "No other state is registered.");
    return CVC_OK;
}

const cli_command cli_state_list_command = {"state list",      "",   "List the other states",
                                            CLI_NEEDS_SESSION, list, NULL};

static cvc_result read_spoc(cli *c, cli_peer *peer, ca_state_order *order)
{
    const bool whole = cli_value(c, "--url") || cli_value(c, "--ca") || cli_value(c, "--dialect");
    if (whole && cli_value(c, "--add-ca"))
        return CVC_FAIL(CVC_E_USAGE, "--add-ca keeps the address, so it goes without --url, --ca "
                                     "and --dialect");
    if (whole)
        return cli_peer_read(c, CA_DIALECT_CSN, peer, &order->spoc);
    CVC_TRY(cli_read_all(c, "--add-ca", CVC_KIND_X509_CERTIFICATE, &peer->ca));
    order->further_ca = cvc_buf_bytes(&peer->ca);
    if (!cli_value(c, "--credentials"))
        return CVC_OK;
    if (peer->ca.len == 0) {
        db_state state;
        db_peer registered;
        CVC_TRY(ca_state_find(&c->session, order->country, &state));
        CVC_TRY(db_peer_find(c->session.db, state.peer_id, &registered));
        cvc_buf_append(&peer->ca, registered.ca);
    }
    CVC_TRY(cli_peer_read_credentials(cli_value(c, "--credentials"), peer));
    order->certificate = cvc_buf_bytes(&peer->certificate);
    order->key = cvc_buf_bytes(&peer->key);
    return CVC_OK;
}

static cvc_result save(cli *c, bool is_new)
{
    CLI_PEER(peer);
    ca_state_order order = {.country = c->operands.items[0],
                            .cvca = cli_value(c, "--cvca"),
                            .rights = cli_value(c, "--rights"),
                            .initial = cli_value(c, "--initial")};
    CVC_TRY(cli_days(c, &order.days));
    CVC_TRY(read_spoc(c, &peer, &order));
    order.by_files = cli_value(c, "--url") && !order.spoc;
    CVC_TRY(ca_state_save(&c->session, &order, is_new));
    return list(c);
}

#define STATE_OPTIONS(required)                                                                   \
    CLI_OPTIONS(                                                                                  \
        {"--cvca", "CVCA", required, "Ours, with which its DVs are registered"},                  \
        {"--url", "URL|none", 0, "Its SPOC; without one, everything goes by files"},              \
        {"--ca", "FILE", CLI_REPEATED, "The CA certificates behind its SPOC's TLS certificates"}, \
        {"--add-ca", "FILE", CLI_REPEATED, "A further one, beside those that are registered"},    \
        {"--dialect", "csn|icao", 0, "The namespace that we call it in; csn by default"},         \
        {"--credentials", "DIR", 0,                                                               \
         "client.pem and client.key, if not those of the configuration"},                         \
        {"--rights", "LIST", 0, "What its new DVs get; without it, `holder add` registers each"}, \
        {"--days", "N", 0, "Days of validity for those DVs"},                                     \
        {"--initial", "auto|approve", 0, "Whether a new DV waits for an operator (default)"})

static cvc_result add(cli *c)
{
    return save(c, true);
}

const cli_command cli_state_add_command = {
    "state add",       "COUNTRY", "Register another state and its SPOC",
    CLI_NEEDS_SESSION, add,       STATE_OPTIONS(CLI_REQUIRED)};

static cvc_result update(cli *c)
{
    return save(c, false);
}

const cli_command cli_state_update_command = {
    "state update",    "COUNTRY", "Change what is given; --url replaces the whole address",
    CLI_NEEDS_SESSION, update,    STATE_OPTIONS(0)};

static cvc_result suspend(cli *c)
{
    CVC_TRY(ca_state_suspend(&c->session, c->operands.items[0], true, cli_value(c, "--reason")));
    return list(c);
}

static cvc_result resume(cli *c)
{
    CVC_TRY(ca_state_suspend(&c->session, c->operands.items[0], false, cli_value(c, "--reason")));
    return list(c);
}

static const cli_option reason_option[] = {{"--reason", "TEXT", 0, "For the audit trail"},
                                           {NULL, NULL, 0, NULL}};

const cli_command cli_state_suspend_command = {
    "state suspend",   "COUNTRY", "Issue to, take from and forward to a state nothing more",
    CLI_NEEDS_SESSION, suspend,   reason_option};
const cli_command cli_state_resume_command = {
    "state resume",    "COUNTRY", "End a state's suspension",
    CLI_NEEDS_SESSION, resume,    reason_option};

static cvc_result fetch(cli *c)
{
    db_state state;
    CA_ANSWER(answer);
    CVC_BUF(untrusted);
    CVC_TRY(ca_state_find(&c->session, c->operands.items[0], &state));
    CVC_TRY(ca_state_fetch(&c->session, &state, &answer));
    CVC_TRY(ca_state_untrusted(&c->session, &answer.certs, &untrusted));
    if (cli_value(c, "-o") && !answer.deferred)
        return cli_export_certs(c, &answer.certs);
    if (untrusted.len > 0)
        cli_print_done(c,
                       "%s has sent what follows from no trusted key: %s. To trust a root, get its "
                       "SHA-256 from %s over another channel, and run `cvpki trust add "
                       "--fingerprint HEX`",
                       state.country, cvc_buf_text(&untrusted), state.country);
    else
        cli_print_done(c,
                       answer.deferred           ? "%s will send its certificates later"
                       : answer.certs.count == 0 ? "%s has sent no certificates"
                                                 : "The trusted CVCAs of %s are up to date",
                       state.country);
    return CVC_OK;
}

const cli_command cli_state_fetch_command = {
    "state fetch",
    "COUNTRY",
    "Ask a state for its CVCAs' certificates now",
    CLI_NEEDS_SESSION,
    fetch,
    CLI_OPTIONS({"-o", "DIR", 0, "Write all that it sends, trusted or not, for `trust add`"})};

static cvc_result tell(cli *c)
{
    CVC_TRY(ca_state_tell(&c->session, c->operands.items[0], cli_value(c, "--subject"),
                          cli_value(c, "--body")));
    cli_print_done(c, "The message is in the outbox; `cvpki outbox list` shows when it has gone");
    return CVC_OK;
}

const cli_command cli_state_tell_command = {
    "state tell",
    "COUNTRY",
    "Send a state's operators a general message",
    CLI_NEEDS_SESSION,
    tell,
    CLI_OPTIONS({"--subject", "TEXT", CLI_REQUIRED, "In English"},
                {"--body", "TEXT", CLI_REQUIRED, "Likewise"})};

static cvc_result messages(cli *c)
{
    int64_t before = 0;
    int64_t limit = 100;
    db_messages found;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &before));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &limit));
    CVC_TRY(db_message_list(c->session.db, false, before, limit, &found));
    for (const db_message *m = found.items; m < found.items + found.count; m++) {
        CLI_REPORT(report, c);
        cli_heading(&report, "From %s, at %s%s", m->country, m->received_at,
                    m->seen ? "" : " (new)");
        json_object_update_new(report.object,
                               json_pack("{s:I, s:s, s:s, s:b}", "id", (json_int_t)m->id, "country",
                                         m->country, "received", m->received_at, "new", !m->seen));
        cli_field(&report, "subject", "Subject", cli_json_text(m->subject));
        cli_field(&report, "body", "Text", cli_json_text(m->body));
        cli_print(&report);
    }
    if (found.count == 0)
        cli_note("No state has sent a message.");
    else if (ca_access_check(&c->session.caller, "state.message", "") == CVC_OK)
        CVC_TRY(db_message_mark_seen(c->session.db, found.items[found.count - 1].id,
                                     found.items[0].id));
    return CVC_OK;
}

const cli_command cli_state_messages_command = {
    "state messages",  "",       "Read other states' messages, the newest first",
    CLI_NEEDS_SESSION, messages, CLI_OPTIONS(CLI_PAGE_OPTIONS)};
