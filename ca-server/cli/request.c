/* The `request` commands. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include "core/forward.h"

static cvc_result list(cli *c)
{
    db_request_filter filter = {.open = !cli_value(c, "--all"), .limit = 100};
    const ca_authority *issuer = NULL;
    db_requests found;
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &filter.before_id));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &filter.limit));
    if (cli_value(c, "--issuer"))
        CVC_TRY(ca_authority_load(&c->session, cli_value(c, "--issuer"), &issuer));
    filter.authority_id = issuer ? issuer->row.id : 0;
    CVC_TRY(db_request_search(c->session.db, &filter, &found));
    CLI_ROWS(rows);
    for (size_t i = 0; i < found.count; i++)
        json_array_append_new(rows, cli_queued_summary(&found.items[i]));
    cli_print_table(c, rows, "id received issuer chr state fingerprint detail",
                    "No request is waiting.");
    return CVC_OK;
}

const cli_command cli_request_list_command = {
    "request list",
    "",
    "List the requests that wait for an operator or for another state",
    CLI_NEEDS_SESSION,
    list,
    CLI_OPTIONS({"--issuer", "AUTHORITY", 0, "Only those to this authority"},
                {"--all", NULL, 0, "Those that are decided too"}, CLI_PAGE_OPTIONS),
};

static cvc_result show(cli *c)
{
    int64_t id = 0;
    db_request row;
    cvc_request request;
    CVC_FILE(out);
    CVC_TRY(cli_id(c, &id));
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_queue_find(&c->session, id, &row));
    CVC_TRY(cvc_request_parse(row.encoded, &request));
    CVC_TRY(cli_output_finish(&out, row.encoded));
    CLI_REPORT(report, c);
    cli_heading(&report, "Request %s to %s is %s", c->operands.items[0], row.authority, row.stage);
    json_object_update_new(report.object, cli_queued_summary(&row));
    cli_line(&report, "Received", "%s", row.received_at);
    cli_line(&report, "Answer", "%s",
             row.sender.message_id ? "by callback" : "when it is sent again");
    if (row.detail[0])
        cli_line(&report, "Reason", "%s", row.detail);
    cli_describe_request(&report, &request);
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_request_show_command = {
    "request show",    "ID", "Show a request and its key's fingerprint",
    CLI_NEEDS_SESSION, show, CLI_OPTIONS({"-o", "FILE", 0, "Write the request"})};

static cvc_result approve(cli *c)
{
    int64_t id = 0;
    ca_issued issued;
    CVC_BUF(fingerprint);
    CVC_FILE(out);
    CVC_TRY(cli_id(c, &id));
    CVC_TRY(cli_hex(c, "--fingerprint", &fingerprint));
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_queue_approve(&c->session, id, cvc_buf_bytes(&fingerprint), &issued));
    if (issued.cert.encoded.len == 0) {
        cli_print_done(c, "Request %s is approved, and on its way abroad", c->operands.items[0]);
        return CVC_OK;
    }
    CVC_TRY(cli_output_finish(&out, issued.cert.encoded));
    CLI_REPORT(report, c);
    cli_heading(&report, "Issued the %s %s", cli_cert_title(&issued.cert.body),
                issued.cert.body.chr.text);
    cli_describe_cert(&report, &issued.cert);
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_request_approve_command = {
    "request approve",
    "ID",
    "Check a waiting request again, and issue its certificate",
    CLI_NEEDS_SESSION,
    approve,
    CLI_OPTIONS({"--fingerprint", "HEX", 0, "That of its key, as the applicant told you"},
                {"-o", "FILE", 0, "Write the certificate too"}),
};

static cvc_result reject(cli *c)
{
    int64_t id = 0;
    CVC_TRY(cli_id(c, &id));
    CVC_TRY(ca_queue_reject(&c->session, id, cli_value(c, "--reason")));
    cli_print_done(c, "Request %s is rejected", c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_request_reject_command = {
    "request reject",
    "ID",
    "Refuse a waiting request",
    CLI_NEEDS_SESSION,
    reject,
    CLI_OPTIONS({"--reason", "TEXT", CLI_REQUIRED, "For the record, and for the applicant"})};

static cvc_result countersign(cli *c)
{
    CVC_BUF(given);
    CVC_FILE(out);
    cvc_bytes encoded;
    cvc_request request;
    CVC_TRY(cli_read_objects(c->operands.items[0], &given));
    CVC_TRY(cli_output_open(c, &out));
    CVC_TRY(ca_forward_countersign(&c->session, cli_value(c, "--cvca"), cvc_buf_bytes(&given),
                                   &encoded));
    CVC_TRY(cli_output_finish(&out, encoded));
    CVC_TRY(cvc_request_parse(encoded, &request));
    CLI_REPORT(report, c);
    cli_heading(&report, "Countersigned and wrote %s, to be sent to %s", cli_value(c, "-o"),
                request.inner.body.car.text);
    cli_describe_request(&report, &request);
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_request_countersign_command = {
    "request countersign",
    "FILE",
    "Vouch for a DV's initial request to another state, by file",
    CLI_NEEDS_SESSION,
    countersign,
    CLI_OPTIONS({"--cvca", "CVCA", CLI_REQUIRED, "The DV's own CVCA"},
                {"-o", "FILE", CLI_REQUIRED, "Where to write the request"}),
};
