/* Callbacks, and running the background work by hand. */
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/peer_options.h"

#include "core/holder.h"
#include "core/jobs.h"
#include "core/tls_upkeep.h"
#include "db/job.h"
#include "db/outbox.h"

static cvc_result set_callback(cli *c)
{
    CLI_PEER(peer);
    const ca_peer_order *address = NULL;
    const ca_holder_name name = {cli_value(c, "--issuer"), c->operands.items[0]};
    CVC_TRY(cli_peer_read(c, CA_DIALECT_14, &peer, &address));
    CVC_TRY(ca_holder_set_callback(&c->session, &name, address));
    cli_print_done(c, "%s gets %s%s", name.name, address ? "callbacks at " : "no callbacks",
                   address ? address->url : "");
    return CVC_OK;
}

const cli_command cli_holder_callback_command = {
    "holder callback",
    "NAME",
    "Register where a holder takes callbacks and announcements",
    CLI_NEEDS_SESSION,
    set_callback,
    CLI_OPTIONS(
        {"--issuer", "AUTHORITY", 0, "Needed if several have a holder of this name"},
        {"--url", "URL|none", CLI_REQUIRED, "Such as https://host:8443/UTDV/ta"}, CLI_PEER_OPTIONS,
        {"--always-defer", NULL, 0, "Use a callback that is offered even if the answer is ready"}),
};

static cvc_result list(cli *c)
{
    int64_t before = 0;
    int64_t limit = 100;
    db_letters found;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &before));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &limit));
    CVC_TRY(db_letter_list(c->session.db, 0, before, limit, &found));
    CLI_ROWS(rows);
    for (const db_letter *l = found.items; l < found.items + found.count; l++)
        json_array_append_new(
            rows, json_pack("{s:I, s:s, s:s, s:s, s:s, s:s, s:s, s:s?}", "id", (json_int_t)l->id,
                            "created", l->created_at, "from", l->authority, "to", l->name, "kind",
                            l->kind, "outcome", l->outcome, "state", l->stage, "error", l->error));
    cli_print_table(c, rows, "id created from to kind outcome state error", "The outbox is empty.");
    return CVC_OK;
}

const cli_command cli_outbox_list_command = {
    "outbox list",     "",   "List callbacks, announcements and messages, the newest first",
    CLI_NEEDS_SESSION, list, CLI_OPTIONS(CLI_PAGE_OPTIONS)};

static cvc_result run(cli *c)
{
    int count = 0;
    c->session.caller = ca_caller_system();
    ca_failure first = ca_failure_save(ca_renew_server_if_due(&c->session));
    CVC_TRY(db_job_wake_all(c->session.db));
    for (bool ran = true; ran; count += ran) {
        const cvc_result result = ca_job_run_next(&c->session, false, 0, &ran);
        if (result != CVC_OK && first.outcome == CVC_OK)
            first = ca_failure_save(result);
        else if (result != CVC_OK)
            cli_warn(cvc_reason());
    }
    CVC_TRY(ca_failure_restore(&first));
    cli_print_done(c, "Ran %d jobs", count);
    return CVC_OK;
}

const cli_command cli_jobs_run_command = {
    "jobs run",        "",  "Do now what `serve` does in the background: renew, fetch and deliver",
    CLI_NEEDS_SERVICE, run, NULL};
