/* `issue`, and the records of what was issued. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include <string.h>

#include "core/issue.h"
#include "support/file.h"
#include "support/text.h"

enum {
    PAGE = 100
};

static cvc_result issue(cli *c)
{
    const char *path = cli_value(c, "-o");
    CVC_BUF(request);
    CVC_FILE(out);
    CVC_TRY(cli_read_objects(c->operands.items[0], &request));

    CVC_TRY(cvc_file_open(&out, path, CVC_FILE_PUBLIC));

    ca_issued issued;
    CVC_TRY(
        ca_issue(&c->session, cli_value(c, "--issuer"), cvc_buf_bytes(&request), &issued, NULL));
    if (cvc_file_append(&out, issued.cert.encoded) != CVC_OK || cvc_file_commit(&out) != CVC_OK)
        return CVC_FAIL(CVC_E_FILE,
                        "%s; the certificate is issued, and the same command gives it again",
                        cvc_reason());

    CLI_REPORT(report, c);
    cli_heading(&report, "%s the %s %s, written to %s",
                issued.repeated ? "Found already issued" : "Issued",
                cli_cert_title(&issued.cert.body), issued.cert.body.chr.text, path);
    cli_describe_cert(&report, &issued.cert);
    cli_field(&report, "repeated", NULL, json_boolean(issued.repeated));
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_issue_command = {
    "issue",
    "REQUEST",
    "Check a request and issue its certificate; this approves an initial request",
    CLI_NEEDS_SESSION,
    issue,
    CLI_OPTIONS({"--issuer", "AUTHORITY", CLI_REQUIRED, "The CVCA or DV that signs"},
                {"-o", "FILE", CLI_REQUIRED, "Where to write the certificate"}),
};

static cvc_result read_choice(const cli *c, const char *option, const char *const *names,
                              size_t count, const char **choice)
{
    size_t index = 0;
    if (!cli_value(c, option))
        return CVC_OK;
    CVC_TRY(cli_usage(option, cvc_name_find("value", cli_value(c, option), names, count, &index)));
    *choice = names[index];
    return CVC_OK;
}

static cvc_result search(cli *c, db_certificate_filter *filter, db_certificates *found)
{
    static const char *const kinds[] = {"root", "link", "dv", "terminal"};
    static const char *const states[] = {"issued", "planned", "abandoned"};
    const ca_authority *issuer = NULL;
    if (cli_value(c, "--issuer"))
        CVC_TRY(ca_authority_load(&c->session, cli_value(c, "--issuer"), &issuer));
    filter->issuer_id = issuer ? issuer->row.id : 0;
    filter->holder = cli_value(c, "--holder");
    filter->text = c->operands.count > 0 ? c->operands.items[0] : NULL;
    CVC_TRY(read_choice(c, "--kind", kinds, CVC_COUNT(kinds), &filter->kind));
    CVC_TRY(read_choice(c, "--state", states, CVC_COUNT(states), &filter->state));
    CVC_TRY(cli_date(c, "--valid-on", &filter->valid_on));
    CVC_TRY(cli_date(c, "--expires-by", &filter->expires_by));
    CVC_TRY(cli_number(c, "--before", 1, INT64_MAX, &filter->before_id));
    CVC_TRY(cli_number(c, "--limit", 1, 1000000, &filter->limit));
    CVC_TRY(db_certificate_search(c->session.db, filter, found));
    if (found->count == (size_t)filter->limit)
        cli_note("cvpki: there may be more: add --before %lld",
                 (long long)found->items[found->count - 1].id);
    return CVC_OK;
}

#define SEARCH_OPTIONS                                        \
    {"--issuer", "AUTHORITY", 0, "Signed by this authority"}, \
        {"--holder", "NAME", 0, "Of this holder"},            \
        {"--kind", "KIND", 0, "root, link, dv or terminal"},  \
        {"--valid-on", "YYYY-MM-DD", 0, "Valid on this day"}, \
        {"--expires-by", "YYYY-MM-DD", 0, "Expiring on or before this day"}, CLI_PAGE_OPTIONS

static cvc_result list_certificates(cli *c)
{
    db_certificate_filter filter = {.limit = PAGE};
    db_certificates found;
    CVC_TRY(search(c, &filter, &found));
    CLI_ROWS(rows);
    for (const db_certificate *cert = found.items; cert < found.items + found.count; cert++)
        json_array_append_new(rows, json_pack("{s:I, s:s, s:s, s:s, s:s, s:o, s:o, s:s, s:o}", "id",
                                              (json_int_t)cert->id, "chr", cert->chr, "car",
                                              cert->car, "issuer", cert->issuer, "kind", cert->kind,
                                              "effective", cli_json_date(cert->effective), "expiry",
                                              cli_json_date(cert->expiry), "state", cert->state,
                                              "fingerprint", cli_json_hex(cert->fingerprint)));
    cli_print_table(c, rows, "id chr car kind effective expiry state", "No certificate matches.");
    return CVC_OK;
}

const cli_command cli_cert_list_command = {
    "cert list",
    "[TEXT]",
    "Search certificates by part of a CHR or CAR, or a key's fingerprint",
    CLI_NEEDS_SESSION,
    list_certificates,
    CLI_OPTIONS({"--state", "STATE", 0, "issued, planned or abandoned"}, SEARCH_OPTIONS),
};

static cvc_result export_certificates(cli *c)
{
    db_certificate_filter filter = {.limit = PAGE, .state = "issued"};
    db_certificates found;
    CVC_TRY(search(c, &filter, &found));
    if (found.count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no certificate matches");

    /* Oldest first, so that the newest has the file where a CHR has returned. */
    CVC_CERTS(certs);
    for (size_t i = found.count; i-- > 0;)
        CVC_TRY(cvc_certs_add(&certs, found.items[i].encoded));
    return cli_export_certs(c, &certs);
}

const cli_command cli_cert_export_command = {
    "cert export",
    "[TEXT]",
    "Write the certificates that `cert list` would find",
    CLI_NEEDS_SESSION,
    export_certificates,
    CLI_OPTIONS({"-o", "DIR", CLI_REQUIRED, "Where to write them, as CAR_CHR.cvcert"},
                SEARCH_OPTIONS),
};
