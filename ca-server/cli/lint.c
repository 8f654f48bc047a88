/* `lint`. Certificates that are given together are also checked against each other. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include <stdlib.h>

#include <cvc/chain.h>

#include "config/policy.h"

typedef struct {
    cvc_lint_options options;
    cvc_certs known; /* possible issuers */
    cvc_buf objects; /* all of them, one after another */
    json_t *paths;   /* of each */
    cli_report *report;
    json_t *findings;
} linting;

static void linting_free(linting *l)
{
    cvc_certs_free(&l->known);
    cvc_buf_free(&l->objects);
    json_decref(l->paths);
}

static cvc_result gather(cli *c, const cli_object *object, void *context)
{
    linting *l = context;
    if (object->kind == CVC_KIND_CMS)
        return cli_wrong_kind(object, "one for `lint`; `blocklist verify` checks a list");
    cvc_buf_append(&l->objects, object->encoded);
    json_array_append_new(l->paths, cli_json_text(object->path));
    cvc_cert cert;
    if (cvc_cert_parse(object->encoded, &cert) == CVC_OK)
        CVC_TRY(cli_collect(c, object, &l->known));
    return cvc_buf_check(&l->objects);
}

static void add_finding(void *context, const cvc_finding *finding)
{
    linting *l = context;
    const char *severity = cvc_severity_name(finding->severity);
    cli_line(l->report, severity, "%s (%s)", finding->message, finding->clause);
    json_array_append_new(l->findings, json_pack("{s:s, s:s, s:s, s:o}", "severity", severity,
                                                 "code", finding->code, "clause", finding->clause,
                                                 "message", cli_json_text(finding->message)));
}

/* Of several keys with the issuer's name, the one that signed `cert`, else any. */
static bool find_issuer(const linting *l, const cvc_ref *car, const cvc_cert *cert,
                        cvc_body *issuer)
{
    bool found = false;
    for (const cvc_cert *known = l->known.items; known < l->known.items + l->known.count; known++) {
        if (!cvc_ref_equal(&known->body.chr, car))
            continue;
        found = true;
        *issuer = known->body;
        issuer->key = cvc_certs_resolve_key(&l->known, known);
        if (!cert || cvc_cert_verify(cert, &issuer->key) == CVC_OK)
            break;
    }
    return found;
}

static cvc_result lint_parsed(linting *l, const cli_object *object)
{
    cvc_lint_options options = l->options;
    cvc_body issuer;
    union {
        cvc_cert cert;
        cvc_request request;
        cvc_description description;
        cvc_sector_key sector;
    } parsed;
    switch (object->kind) {
    case CVC_KIND_CERTIFICATE:
        CVC_TRY(cvc_cert_parse(object->encoded, &parsed.cert));
        cli_field(l->report, "chr", NULL, cli_json_ref(&parsed.cert.body.chr));
        options.issuer =
            find_issuer(l, &parsed.cert.body.car, &parsed.cert, &issuer) ? &issuer : NULL;
        cli_field(l->report, "issuer_checked", NULL, json_boolean(options.issuer != NULL));
        if (!options.issuer)
            cli_line(l->report, "not checked", "its signature and its fit to %s; use --issuer",
                     parsed.cert.body.car.text);
        return cvc_lint_cert(&parsed.cert, &options);
    case CVC_KIND_REQUEST:
    case CVC_KIND_AUTHENTICATED_REQUEST:
        CVC_TRY(cvc_request_parse(object->encoded, &parsed.request));
        cli_field(l->report, "chr", NULL, cli_json_ref(&parsed.request.inner.body.chr));
        options.issuer =
            find_issuer(l, &parsed.request.inner.body.car, NULL, &issuer) ? &issuer : NULL;
        cli_field(l->report, "issuer_checked", NULL, json_boolean(options.issuer != NULL));
        if (cvc_request_authenticated(&parsed.request))
            cli_line(l->report, "not checked", "the outer signature; `cvpki verify` checks it");
        return cvc_lint_request(&parsed.request, &options);
    case CVC_KIND_DESCRIPTION:
        CVC_TRY(cvc_description_parse(object->encoded, &parsed.description));
        return cvc_lint_description(&parsed.description, &options);
    case CVC_KIND_SECTOR_KEY:
        CVC_TRY(cvc_sector_key_parse(object->encoded, &parsed.sector));
        return cvc_lint_sector_key(&parsed.sector, &options);
    default:
        return cli_wrong_kind(object, "a CV certificate, request, description or sector key");
    }
}

static bool lint_object(cli *c, linting *l, const cli_object *object)
{
    CLI_REPORT(report, c);
    l->report = &report;
    l->findings = json_array();
    cli_heading(&report, "%s: %s", object->path, cvc_kind_title(object->kind));
    cli_field(&report, "file", NULL, cli_json_text(object->path));
    cli_field(&report, "kind", NULL, json_string(cvc_kind_name(object->kind)));
    const cvc_result result = lint_parsed(l, object);
    if (result != CVC_OK && result != CVC_E_LINT)
        add_finding(l, &(cvc_finding){CVC_ERROR, "malformed", "C, D", cvc_reason()});
    if (json_array_size(l->findings) == 0)
        cli_line(&report, "ok", "no departure from the profile");
    cli_field(&report, "ok", NULL, json_boolean(result == CVC_OK));
    cli_field(&report, "findings", NULL, l->findings);
    cli_print(&report);
    l->report = NULL;
    return result == CVC_OK;
}

static cvc_result lint(cli *c)
{
    __attribute__((cleanup(linting_free))) linting l = {.paths = json_array()};
    l.options = (cvc_lint_options){
        .foreign_dv = cli_value(c, "--foreign") != NULL, .report = add_finding, .context = &l};
    CVC_TRY(CLI_PARSE(c, "--policy", policy_find, &l.options.policy));
    CVC_TRY(cli_read_certs(c, cli_values(c, "--issuer"), &l.known));
    const cvc_result read = cli_visit(c, c->operands, gather, &l);

    size_t count = 0;
    size_t failed = 0;
    cli_object object = {0};
    for (cvc_bytes rest = cvc_buf_bytes(&l.objects); cvc_input_next(&rest, &object.encoded);
         count++) {
        object.path = json_string_value(json_array_get(l.paths, count));
        object.kind = cvc_kind_of(object.encoded);
        failed += !lint_object(c, &l, &object);
    }
    CVC_TRY(read);
    if (count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "there is nothing to lint in %s", c->operands.items[0]);
    return failed == 0 ? CVC_OK : CVC_FAIL(CVC_E_LINT, "errors in %zu of %zu", failed, count);
}

const cli_command cli_lint_command = {
    "lint",
    "FILE...",
    "Report every departure from the profile, with its clause",
    CLI_NEEDS_NOTHING,
    lint,
    CLI_OPTIONS({"--policy", "NAME", 0, "Also apply eu-travel, icao-lds2, eid or legacy"},
                {"--issuer", "FILE", CLI_REPEATED,
                 "Issuers' certificates to check against, but not to lint"},
                {"--foreign", NULL, 0, "Requests are those of foreign DVs"}),
};
