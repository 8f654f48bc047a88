/* `chip replay` and `chip needs`. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include "core/act.h"
#include "core/chips.h"
#include "core/clock.h"

static void describe_chip(cli_report *report, const cvc_chip *chip)
{
    json_t *points = json_array();
    for (size_t i = 0; i < chip->trust_point_count; i++) {
        const cvc_chip_key *point = &chip->trust_points[i];
        const bool enabled = point->expiry >= chip->date;
        cli_line(report, i == 0 ? "Trusts" : "", "%s, %s %s", point->chr.text,
                 enabled ? "through" : "for links only, as it expired on",
                 cvc_date_format(point->expiry).text);
        json_array_append_new(points,
                              json_pack("{s:o, s:o, s:b, s:o}", "chr", cli_json_ref(&point->chr),
                                        "expiry", cli_json_date(point->expiry), "enabled", enabled,
                                        "rights", cli_json_rights(&point->rights)));
    }
    cli_field(report, "trust_points", NULL, points);
    cli_field(report, "date", "Date", cli_json_date(chip->date));
    uint8_t file[CVC_EF_CVCA_SIZE];
    cli_field(report, "ef_cvca", "EF.CVCA",
              cvc_chip_ef_cvca(chip, file) == CVC_OK ? cli_json_hex((cvc_bytes){file, sizeof file})
                                                     : json_null());

    const bool terminal = chip->has_temporary && chip->temporary.role == CVC_ROLE_TERMINAL;
    cli_field(report, "terminal", "Terminal",
              terminal ? cli_json_ref(&chip->temporary.chr) : json_null());
    cli_field(report, "rights", terminal ? "Rights granted" : NULL,
              terminal ? cli_json_rights(&chip->temporary.rights) : json_array());
}

typedef struct {
    cli_report *report;
    json_t *steps;
    cvc_buf presented; /* one after another */
} log_context;

static void log_step(void *context, const cvc_cert *cert, cvc_result outcome, const cvc_chip *after)
{
    log_context *log = context;
    cvc_buf_append(&log->presented, cert->encoded);
    json_t *step = cli_cert_summary(&cert->body);
    json_object_set_new(step, "accepted", json_boolean(outcome == CVC_OK));
    json_object_set_new(step, "date", cli_json_date(after->date));
    json_array_append_new(log->steps, step);
    if (outcome == CVC_OK)
        cli_line(log->report, cert->body.chr.text, "%s accepted; the date is %s",
                 cli_cert_title(&cert->body), cvc_date_format(after->date).text);
    else
        cli_line(log->report, cert->body.chr.text, "%s REFUSED: %s", cli_cert_title(&cert->body),
                 cvc_reason());
}

static bool was_presented(const log_context *log, const cvc_cert *cert)
{
    for (cvc_bytes rest = cvc_buf_bytes(&log->presented), one; cvc_input_next(&rest, &one);) {
        if (cvc_bytes_equal(one, cert->encoded))
            return true;
    }
    return false;
}

/* A session takes one chain, so its success says nothing of the other certificates. */
static void list_unused(const log_context *log, const cvc_certs *certs)
{
    json_t *unused = json_array();
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        if (was_presented(log, cert))
            continue;
        cli_line(log->report, cert->body.chr.text, "%s not presented", cli_cert_title(&cert->body));
        json_array_append_new(unused, cli_cert_summary(&cert->body));
    }
    cli_field(log->report, "not_presented", NULL, unused);
}

static cvc_result present(cli_report *report, cvc_chip *chip, const cvc_certs *certs)
{
    log_context log = {report, json_array(), {0}};
    const ca_failure failure = ca_failure_save(cvc_chip_replay(chip, certs, log_step, &log));
    cli_field(report, "steps", NULL, log.steps);
    list_unused(&log, certs);
    cvc_buf_free(&log.presented);
    cli_field(report, "accepted", NULL, json_boolean(failure.outcome == CVC_OK));
    cli_field(report, "message", NULL,
              cli_json_text(failure.outcome == CVC_OK ? NULL : failure.reason));
    describe_chip(report, chip);
    return ca_failure_restore(&failure);
}

static cvc_result replay(cli *c)
{
    CVC_CERTS(trusted);
    CVC_CERTS(certs);
    cvc_chip chip = {0};
    CVC_TRY(cli_date(c, "--date", &chip.date));
    CVC_TRY(cli_read_certs(c, cli_values(c, "--trust"), &trusted));
    CVC_TRY(cli_read_certs(c, c->operands, &certs));
    for (size_t i = 0; i < trusted.count; i++)
        CVC_TRY(cvc_chip_personalise(&chip, &trusted.items[i]));

    CLI_REPORT(report, c);
    cli_heading(&report, "A chip that trusts %s, with the date %s", chip.trust_points[0].chr.text,
                cvc_date_format(chip.date).text);
    const cvc_result outcome = present(&report, &chip, &certs);
    cli_print(&report);
    return outcome;
}

const cli_command cli_chip_replay_command = {
    "chip replay",
    "FILE...",
    "Present a chain to a simulated chip",
    CLI_NEEDS_NOTHING,
    replay,
    CLI_OPTIONS({"--trust", "FILE", CLI_REQUIRED | CLI_REPEATED,
                 "The chip's trust point, a root or link; it may have two"},
                {"--date", "YYYY-MM-DD", CLI_REQUIRED,
                 "The chip's date, which is at first the day of personalisation"}),
};

static cvc_result answer(cli *c, const ca_chip_question *question, const char *dv)
{
    CVC_CERTS(needed);
    cvc_chip chip;
    CVC_TRY(ca_chip_needs(&c->session, question, dv, &chip, &needed));

    CLI_REPORT(report, c);
    cli_field(&report, "personalised", NULL, cli_json_date(chip.date));
    cli_field(&report, "trust_point", NULL, cli_json_ref(&chip.trust_points[0].chr));
    cli_field(&report, "dv", NULL, cli_json_text(dv));
    cli_heading(&report, "A chip personalised on %s with %s needs %zu certificate%s %s %s",
                cvc_date_format(chip.date).text, chip.trust_points[0].chr.text, needed.count,
                needed.count == 1 ? "" : "s",
                dv ? "for a terminal of" : "to trust the current key of", dv ? dv : question->cvca);
    const ca_failure failure = ca_failure_save(present(&report, &chip, &needed));
    json_t *files = json_array();
    const cvc_result written =
        cli_value(c, "-o") ? cli_write_certs(cli_value(c, "-o"), &needed, files) : CVC_OK;
    cli_field(&report, "files", json_array_size(files) > 0 ? "Files" : NULL, files);
    cli_print(&report);
    return written != CVC_OK ? written : ca_failure_restore(&failure);
}

static cvc_result needs(cli *c)
{
    ca_chip_question question = {.cvca = c->operands.items[0],
                                 .previous_key = cli_value(c, "--previous-key") != NULL,
                                 .terminal = cli_value(c, "--terminal")};
    CVC_TRY(cli_date(c, "--date", &question.personalised));
    if (question.terminal && !cli_value(c, "--dv"))
        return CVC_FAIL(CVC_E_USAGE, "--terminal needs --dv");
    if (cli_value(c, "--dv"))
        return answer(c, &question, cli_value(c, "--dv"));

    db_holders dvs;
    CVC_TRY(ca_chip_dvs(&c->session, question.cvca, &dvs));
    CVC_TRY(answer(c, &question, NULL));
    ca_failure first = {CVC_OK, ""};
    for (size_t i = 0; i < dvs.count; i++) {
        const cvc_result result = answer(c, &question, dvs.items[i].name);
        if (first.outcome == CVC_OK)
            first = ca_failure_save(result);
    }
    return ca_failure_restore(&first);
}

const cli_command cli_chip_needs_command = {
    "chip needs",
    "CVCA",
    "Say which certificates a chip of a given day needs, and if it accepts them",
    CLI_NEEDS_SESSION,
    needs,
    CLI_OPTIONS(
        {"--date", "YYYY-MM-DD", CLI_REQUIRED, "The day on which the chip was personalised"},
        {"--previous-key", NULL, 0, "The chip was also given the CVCA's previous key"},
        {"--dv", "NAME", 0, "Only for this DV, in place of all"},
        {"--terminal", "NAME", 0, "Go on to this terminal of that DV"},
        {"-o", "DIR", 0, "Write the certificates there"}),
};
