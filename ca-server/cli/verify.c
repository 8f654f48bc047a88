/* `verify`. The verdict is on the ends of the chains: the certificates that issued none of the
 * others, and the requests. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include <cvc/chain.h>

#include "core/act.h"
#include "core/clock.h"

typedef struct {
    cvc_certs certs;
    cvc_buf requests; /* one after another */
} pile;

typedef struct {
    pile trusted, given;
    cvc_certs anchors, others;
    cvc_date date;
    ca_failure first;
} verification;

static void verification_free(verification *v)
{
    cvc_certs *lists[] = {&v->trusted.certs, &v->given.certs, &v->anchors, &v->others};
    for (size_t i = 0; i < CVC_COUNT(lists); i++)
        cvc_certs_free(lists[i]);
    cvc_buf_free(&v->trusted.requests);
    cvc_buf_free(&v->given.requests);
}

static cvc_result sort_object(cli *c, const cli_object *object, void *context)
{
    pile *p = context;
    if (object->kind != CVC_KIND_REQUEST && object->kind != CVC_KIND_AUTHENTICATED_REQUEST)
        return cli_collect(c, object, &p->certs);
    cvc_request request;
    CVC_TRY(cvc_request_parse(object->encoded, &request));
    if (object->named)
        cvc_buf_append(&p->requests, object->encoded);
    else
        cli_note("cvpki: passed over: %s: a request is taken only when named", object->path);
    return cvc_buf_check(&p->requests);
}

static bool has_role(const cvc_certs *certs, bool cvca)
{
    for (size_t i = 0; i < certs->count; i++) {
        if ((certs->items[i].body.chat.role == CVC_ROLE_CVCA) == cvca)
            return true;
    }
    return false;
}

/* A DV that lies in a trusted folder beside its CVCA is verified, so that the CVCA's rights count.
 */
static cvc_result choose_anchors(verification *v)
{
    const bool cvcas_only = has_role(&v->trusted.certs, true);
    for (const cvc_cert *cert = v->trusted.certs.items;
         cert < v->trusted.certs.items + v->trusted.certs.count; cert++)
        CVC_TRY(cvc_certs_add(!cvcas_only || cert->body.chat.role == CVC_ROLE_CVCA ? &v->anchors
                                                                                   : &v->others,
                              cert->encoded));
    for (size_t i = 0; i < v->given.certs.count; i++)
        CVC_TRY(cvc_certs_add(&v->others, v->given.certs.items[i].encoded));
    return CVC_OK;
}

static bool issued_another(const verification *v, const cvc_cert *cert)
{
    for (const cvc_cert *other = v->given.certs.items;
         other < v->given.certs.items + v->given.certs.count; other++) {
        if (cvc_ref_equal(&other->body.car, &cert->body.chr) && !cvc_body_self_issued(&other->body))
            return true;
    }
    cvc_request request;
    for (cvc_bytes rest = cvc_buf_bytes(&v->given.requests), one; cvc_input_next(&rest, &one);) {
        if (cvc_request_parse(one, &request) == CVC_OK &&
            cvc_ref_equal(&request.outer_car, &cert->body.chr))
            return true;
    }
    return false;
}

typedef struct {
    const cvc_body *body;
    json_t *warnings;
} lint_context;

static void warn_of_error(void *context, const cvc_finding *finding)
{
    const lint_context *l = context;
    if (finding->severity != CVC_ERROR)
        return;
    json_t *warning =
        cli_json_format("%s: %s (%s)", l->body->chr.text, finding->message, finding->clause);
    cli_warn(json_string_value(warning));
    json_array_append_new(l->warnings, warning);
}

static void describe_chain(cli_report *report, const cvc_chain *chain)
{
    json_t *steps = json_array();
    lint_context context = {.warnings = json_array()};
    for (size_t i = 0; i < chain->count; i++) {
        const cvc_body *body = &chain->certs[i].body;
        cli_line(report, body->chr.text, "%s%s, %s through %s", cli_cert_title(body),
                 i == 0 ? " (trusted)" : "", cvc_date_format(body->effective).text,
                 cvc_date_format(body->expiry).text);
        json_array_append_new(steps, cli_cert_summary(body));

        /* Departures from the profile do not break a path, but a chip may mind them. */
        cvc_body as_written;
        context.body = body;
        const cvc_lint_options options = {.issuer = i > 0 ? &chain->certs[i - 1].body : NULL,
                                          .report = warn_of_error,
                                          .context = &context};
        if (cvc_body_parse(body->encoded, &as_written) == CVC_OK &&
            cvc_lint_body(&as_written, &options) != CVC_OK)
            cli_line(report, "", "departs from the profile; see the warnings");
    }
    cli_field(report, "chain", NULL, steps);
    cli_field(report, "warnings", NULL, context.warnings);
}

static void conclude(cli *c, verification *v, cli_report *report, cvc_result outcome)
{
    cli_field(report, "valid", NULL, json_boolean(outcome == CVC_OK));
    cli_field(report, "at", NULL, cli_json_date(v->date));
    if (outcome != CVC_OK) {
        cli_field(report, "outcome", NULL, json_string(cvc_result_name(outcome)));
        cli_field(report, "message", NULL, json_string(cvc_reason()));
        cli_print_failure(c, outcome);
        c->failure_told = true;
    }
    if (v->first.outcome == CVC_OK)
        v->first = ca_failure_save(outcome);
    if (outcome == CVC_OK || c->json)
        cli_print(report);
}

static void verify_cert(cli *c, verification *v, const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    CLI_REPORT(report, c);
    CVC_CHAIN(chain);
    cli_field(&report, "chr", NULL, cli_json_ref(&body->chr));
    const cvc_result outcome = cvc_chain_build(&v->anchors, &v->others, cert, v->date, &chain);
    if (outcome == CVC_OK) {
        cli_heading(&report, "%s is verified on %s", body->chr.text, cvc_date_format(v->date).text);
        describe_chain(&report, &chain);
        cli_field(&report, "terminal_type", "Terminal type",
                  json_string(cvc_type_name(body->chat.type)));
        cli_field(&report, "role", "Role", json_string(cvc_role_name(body->chat.role)));
        cli_field(&report, "rights", "Effective rights", cli_json_rights(&chain.rights));
    }
    conclude(c, v, &report, outcome);
}

/* The signer is a certificate with a path, or the key of an earlier request that is trusted. */
static cvc_result verify_outer(const verification *v, const cvc_request *request,
                               cli_report *report)
{
    cvc_result result = CVC_FAIL(CVC_E_OUTER_SIGNATURE,
                                 "the outer signature of %s is by %s, whose certificate is missing",
                                 request->inner.body.chr.text, request->outer_car.text);
    cvc_request earlier;
    for (cvc_bytes rest = cvc_buf_bytes(&v->trusted.requests), one;
         result != CVC_OK && cvc_input_next(&rest, &one);) {
        if (cvc_request_parse(one, &earlier) == CVC_OK &&
            cvc_ref_equal(&earlier.inner.body.chr, &request->outer_car))
            result = cvc_request_verify_outer(request, &earlier.inner.body.key);
    }
    for (size_t i = 0; result != CVC_OK && i < v->anchors.count + v->others.count; i++) {
        const cvc_cert *signer =
            i < v->anchors.count ? &v->anchors.items[i] : &v->others.items[i - v->anchors.count];
        if (!cvc_ref_equal(&signer->body.chr, &request->outer_car))
            continue;
        CVC_CHAIN(chain);
        result = cvc_chain_build(&v->anchors, &v->others, signer, v->date, &chain);
        if (result == CVC_OK)
            result = cvc_request_verify_outer(request, &chain.certs[chain.count - 1].body.key);
        if (result == CVC_OK)
            describe_chain(report, &chain);
    }
    return result;
}

static cvc_result verify_request(const verification *v, cvc_bytes encoded, cli_report *report)
{
    cvc_request request;
    CVC_TRY(cvc_request_parse(encoded, &request));
    cli_field(report, "chr", NULL, cli_json_ref(&request.inner.body.chr));
    cli_field(report, "outer_car", NULL, cli_json_ref(&request.outer_car));
    CVC_TRY(cvc_request_verify_inner(&request));
    if (!cvc_request_authenticated(&request)) {
        cli_heading(report,
                    "The request %s has a good inner signature. It has no outer one, so nothing "
                    "shows who made it.",
                    request.inner.body.chr.text);
        return CVC_OK;
    }
    cli_heading(report, "The request %s is verified, with an outer signature by %s",
                request.inner.body.chr.text, request.outer_car.text);
    return verify_outer(v, &request, report);
}

/* Spare roots and links are normal beside a chain, so they are mentioned and do not fail it. */
static void verify_certs(cli *c, verification *v)
{
    const cvc_certs *given = &v->given.certs;
    const bool below_cvca = has_role(given, false) || v->given.requests.len > 0;
    size_t ends = 0;
    for (const cvc_cert *cert = given->items; cert < given->items + given->count; cert++) {
        CVC_CHAIN(chain);
        if (!issued_another(v, cert) && !(below_cvca && cert->body.chat.role == CVC_ROLE_CVCA)) {
            verify_cert(c, v, cert);
            ends++;
        } else if (cvc_chain_build(&v->anchors, &v->others, cert, CVC_ANY_DATE, &chain) != CVC_OK) {
            cli_note("cvpki: the %s %s is not part of a verified chain: %s",
                     cli_cert_title(&cert->body), cert->body.chr.text, cvc_reason());
        }
    }
    for (size_t i = 0; ends == 0 && v->given.requests.len == 0 && i < given->count; i++)
        verify_cert(c, v, &given->items[i]);
}

static cvc_result verify(cli *c)
{
    __attribute__((cleanup(verification_free))) verification v = {.date = ca_today()};
    CVC_TRY(cli_date(c, "--at", &v.date));
    CVC_TRY(cli_visit(c, cli_values(c, "--trust"), sort_object, &v.trusted));
    CVC_TRY(cli_visit(c, c->operands, sort_object, &v.given));
    if (v.given.certs.count == 0 && v.given.requests.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "there is no certificate in %s", c->operands.items[0]);
    if (v.given.certs.count > 0 && !cli_value(c, "--trust"))
        return CVC_FAIL(CVC_E_USAGE, "certificates are verified against --trust FILE");
    if (cli_value(c, "--trust") && v.trusted.certs.count == 0 && v.trusted.requests.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "there is no certificate in %s", cli_value(c, "--trust"));
    CVC_TRY(choose_anchors(&v));

    verify_certs(c, &v);
    for (cvc_bytes rest = cvc_buf_bytes(&v.given.requests), one; cvc_input_next(&rest, &one);) {
        CLI_REPORT(report, c);
        conclude(c, &v, &report, verify_request(&v, one, &report));
    }
    return ca_failure_restore(&v.first);
}

const cli_command cli_verify_command = {
    "verify",
    "FILE...",
    "Verify chains or requests from files and folders in any order",
    CLI_NEEDS_NOTHING,
    verify,
    CLI_OPTIONS({"--trust", "FILE", CLI_REPEATED, "A trusted root or link, or a folder of them"},
                {"--at", "YYYY-MM-DD", 0, "The day to check validity on; today by default"}),
};
