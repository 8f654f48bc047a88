/* Routing, and what every page shares: who is calling, and protection against other sites. */
#include "console/console.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include <openssl/crypto.h>

#include "console/page.h"
#include "console/template.h"
#include "core/operator.h"
#include "core/proposal.h"

static cvc_result carry_out(con_page *p);

/* Those with a label are in the menu, for an operator who has the right named beside it. */
static const struct {
    const char *path, *title, *file;
    cvc_result (*build)(con_page *p);
    const char *section; /* the path in the menu that it belongs to */
    const char *right;
} pages[] = {
    {"/", "Overview", "overview.html", con_overview, "/", NULL},
    {"/timeline", "Timeline", "timeline.html", con_timeline, "/timeline", NULL},
    {"/authorities", "Authorities", "authorities.html", con_authorities, "/authorities", NULL},
    {"/requests", "Requests", "requests.html", con_requests, "/requests", NULL},
    {"/request", "Request", "request.html", con_request, "/requests", NULL},
    {"/upload", "Upload a request", "upload.html", con_upload, "/requests", "certificate.issue"},
    {"/holders", "Holders", "holders.html", con_holders, "/holders", NULL},
    {"/holder", "Holder", "holder.html", con_holder, "/holders", NULL},
    {"/register", "Register a holder", "register.html", con_holder_form, "/holders", "holder.add"},
    {"/certificates", "Certificates", "certificates.html", con_certificates, "/certificates", NULL},
    {"/certificate", "Certificate", "certificate.html", con_certificate, "/certificates", NULL},
    {"/certificate.cvcert", "Certificate", NULL, con_certificate_file, "/certificates", NULL},
    {"/sectors", "Sectors", "sectors.html", con_sectors, "/sectors", NULL},
    {"/approvals", "Approvals", "approvals.html", con_proposals, "/approvals", NULL},
    {"/messages", "Messages", "messages.html", con_messages, "/messages", NULL},
    {"/audit", "Audit trail", "audit.html", con_audit, "/audit", CA_ACTION_READ_AUDIT},
    {"/audit.csv", "Audit trail", NULL, con_audit_csv, "/audit", CA_ACTION_READ_AUDIT},
};

/* Each is posted to /do, under the field `action`. The core checks the operator's right. */
static const struct {
    const char *name;
    cvc_result (*run)(con_page *p);
} actions[] = {
    {"rehearse", con_rehearse},    {"rollover", con_rollover},   {"renew", con_renew},
    {"approve", con_approve},      {"reject", con_reject},       {"preview", con_preview},
    {"issue", con_issue},          {"register", con_holder_add}, {"update", con_holder_update},
    {"suspend", con_suspend},      {"resume", con_resume},       {"second", con_proposal_approve},
    {"veto", con_proposal_reject}, {"carry-out", carry_out},     {"seen", con_messages_seen},
};

static const char headers[] =
    "Content-Security-Policy: default-src 'none'; style-src 'self'; form-action 'self';"
    " frame-ancestors 'none'; base-uri 'none'\n"
    "Cross-Origin-Resource-Policy: same-origin\nReferrer-Policy: same-origin\n"
    "Cache-Control: no-store\n";

/* NOLINTNEXTLINE(misc-no-recursion): a proposal never holds the form that carries one out */
static cvc_result act(con_page *p)
{
    CVC_BUF(kept);
    for (const http_field *field = p->form.items; field < p->form.items + p->form.count; field++) {
        if (strcmp(cvc_buf_text(&field->name), "token") != 0 &&
            strspn(cvc_buf_text(&field->name), "abcdefghijklmnopqrstuvwxyz") == field->name.len)
            http_form_encode(cvc_buf_text(&field->name), cvc_buf_bytes(&field->value), &kept);
    }
    CVC_TRY(ca_keep_text(&p->session, &kept, &p->session.form));
    const char *name = NULL;
    CVC_TRY(con_need(p, "action", &name));
    for (size_t i = 0; i < CVC_COUNT(actions); i++) {
        if (strcmp(actions[i].name, name) == 0)
            return actions[i].run(p);
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "there is no such action");
}

/* NOLINTNEXTLINE(misc-no-recursion): see above */
static cvc_result carry_out(con_page *p)
{
    int64_t id = 0;
    db_proposal proposal;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(ca_proposal_find(&p->session, id, &proposal));
    if (proposal.proposer_id != p->session.caller.operator_id ||
        strcmp(proposal.stage, "approved") != 0)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "only its proposer carries a proposal out, once it is approved");
    http_form_free(&p->form);
    CVC_TRY(http_form_parse("", cvc_bytes_of_text(proposal.form), &p->form));
    return act(p);
}

/* A browser shows its certificate to us whichever site sends the form. So a form has to come from
 * our own origin, and hold a token that only our pages for this operator do. */
static cvc_result make_token(con_page *p, cvc_hex_string *token)
{
    CVC_BUF(input);
    cvc_bytes secret = {0};
    CVC_TRY(db_form_secret(p->session.db, &secret));
    cvc_buf_append(&input, cvc_digest_bytes(&p->session.caller.fingerprint));
    cvc_buf_append(&input, secret);
    cvc_digest digest;
    CVC_TRY(cvc_buf_check(&input));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&input), &digest));
    *token = cvc_hex_format(cvc_digest_bytes(&digest));
    return CVC_OK;
}

static cvc_result check_form(const con_page *p, const http_request *request, const char *token)
{
    const cvc_bytes given = http_form_bytes(&p->form, "token");
    if (strcmp(request->from_origin, request->origin) != 0 || given.len != strlen(token) ||
        CRYPTO_memcmp(given.data, token, given.len) != 0)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                        "this form does not come from a page of this console");
    return CVC_OK;
}

static void set_menu(con_page *p, const char *section)
{
    json_t *menu = con_list(p, "menu");
    for (size_t i = 0; i < CVC_COUNT(pages); i++) {
        if (strcmp(pages[i].path, pages[i].section) == 0 &&
            (!pages[i].right || con_may(p, pages[i].right, NULL)))
            json_array_append_new(menu, json_pack("{s:s, s:s, s:b}", "path", pages[i].path, "label",
                                                  pages[i].title, "current",
                                                  strcmp(section, pages[i].path) == 0));
    }
}

static cvc_result serve(ca *installation, const http_request *request, con_page *p,
                        cvc_buf *warnings)
{
    ca_caller caller;
    cvc_hex_string token;
    CVC_TRY(ca_caller_client(request->client_certificate, &caller));
    snprintf(caller.request_id, sizeof caller.request_id, "%s", request->id);
    CVC_TRY(ca_session_open(installation, &caller, &p->session));
    p->session.warnings = warnings;
    CVC_TRY(ca_operator_arrives(&p->session));
    const cvc_result known = ca_access_by_certificate(&p->session);
    if (known != CVC_OK)
        return ca_refuse(&p->session, "operator.login", "", known);
    CVC_TRY(make_token(p, &token));
    con_set(p, "token", json_string(token.text));
    con_set(p, "operator", json_string(strchr(p->session.caller.name, ':') + 1));
    con_set(p, "operator_role", json_string(ca_role_name(p->session.caller.role)));
    set_menu(p, "");

    if (request->post) {
        CVC_TRY(http_form_parse(request->content_type, request->body, &p->form));
        const cvc_result genuine = check_form(p, request, token.text);
        return genuine == CVC_OK ? act(p) : ca_refuse(&p->session, "console.post", "", genuine);
    }
    CVC_TRY(http_form_parse("", cvc_bytes_of_text(request->query), &p->form));
    for (size_t i = 0; i < CVC_COUNT(pages); i++) {
        if (strcmp(pages[i].path, request->path) != 0)
            continue;
        set_menu(p, pages[i].section);
        con_set(p, "title", json_string(pages[i].title));
        p->file = pages[i].file;
        if (pages[i].right)
            CVC_TRY(ca_access_check(&p->session.caller, pages[i].right, NULL));
        return pages[i].build(p);
    }
    return CVC_FAIL(CVC_E_NOT_FOUND, "there is no such page");
}

static void show_failure(con_page *p, cvc_result outcome)
{
    const bool ours = cvc_result_class(outcome) >= CVC_CLASS_UNAVAILABLE;
    const bool proposed = outcome == CVC_E_PROPOSED;
    p->file = "refused.html";
    p->response->status = proposed                          ? HTTP_STATUS_OK
                          : ours                            ? HTTP_STATUS_UNAVAILABLE
                          : outcome == CVC_E_NOT_AUTHORIZED ? HTTP_STATUS_FORBIDDEN
                          : outcome == CVC_E_NOT_FOUND      ? HTTP_STATUS_NOT_FOUND
                                                            : HTTP_STATUS_BAD_REQUEST;
    con_set(p, "title",
            json_string(proposed ? "Waiting for a second operator"
                        : ours   ? "Unavailable"
                                 : "Refused"));
    con_set(p, "proposed", json_boolean(proposed));
    con_set(p, "outcome", json_string(cvc_result_name(outcome)));
    con_set(p, "sentence",
            cli_json_text(ours && !p->session.caller.operator_id
                              ? "the service has a fault of its own"
                              : cvc_reason()));
    cvc_buf_printf(&p->response->note, "%s", cvc_reason());
}

void con_handle(void *installation, const http_request *request, http_response *response)
{
    response->status = HTTP_STATUS_OK;
    response->content_type = "text/html; charset=utf-8";
    cvc_buf_printf(&response->headers, "%s", headers);
    if (strcmp(request->path, "/style.css") == 0) {
        response->content_type = "text/css; charset=utf-8";
        cvc_buf_printf(&response->body, "%s", con_file("style.css"));
        return;
    }
    CVC_BUF(warnings);
    con_page p = {.data = json_object(), .response = response};
    const ca_failure failure = ca_failure_save(serve(installation, request, &p, &warnings));
    snprintf(response->caller, sizeof response->caller, "%s", p.session.caller.name);
    snprintf(response->code, sizeof response->code, "%s", cvc_result_name(failure.outcome));
    response->operation = "console";
    if (failure.outcome != CVC_OK)
        show_failure(&p, ca_failure_restore(&failure));
    con_set(&p, "warnings", cli_json_lines(cvc_buf_text(&warnings)));
    con_set(&p, "page", cli_json_text(p.file));
    if (p.file)
        con_render("layout.html", p.data, &response->body);
    ca_session_close(&p.session);
    http_form_free(&p.form);
    json_decref(p.data);
}
