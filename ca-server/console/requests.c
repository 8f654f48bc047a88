/* The queue, and requests that come as files. */
#include "console/page.h"

#include <inttypes.h>

#include <cvc/input.h>

#include "cli/describe.h"
#include "core/queue.h"
#include "support/text.h"

cvc_result con_requests(con_page *p)
{
    const ca_authority *issuer = NULL;
    db_request_filter filter = {.open = !con_text(p, "all"), .limit = CON_PAGE_ROWS + 1};
    db_requests found;
    CVC_TRY(con_choose_issuer(p, false, &issuer));
    CVC_TRY(con_number(p, "before", INT64_MAX, &filter.before_id));
    filter.authority_id = issuer ? issuer->row.id : 0;
    CVC_TRY(db_request_search(p->session.db, &filter, &found));
    json_t *rows = con_list(p, "requests");
    for (size_t i = 0; i < found.count; i++)
        json_array_append_new(rows, cli_queued_summary(&found.items[i]));
    con_end_page(p, rows, "id");
    con_set(p, "all", cli_json_text(con_text(p, "all")));
    con_set(p, "may_upload", json_boolean(con_may(p, "certificate.issue", NULL)));
    return CVC_OK;
}

static cvc_result set_decoded(con_page *p, cvc_bytes encoded)
{
    cvc_request request;
    CLI_REPORT(report, &(cli){.json = true});
    CVC_TRY(cvc_request_parse(encoded, &request));
    cli_describe_request(&report, &request);
    con_set(p, "decoded", json_incref(report.object));
    return CVC_OK;
}

/* What the certificate will hold comes from the registration, and not from the request. */
static cvc_result set_registration(con_page *p, const char *issuer, cvc_bytes encoded)
{
    cvc_request request;
    db_holder holder;
    CVC_TRY(cvc_request_parse(encoded, &request));
    const cvc_result found = ca_holder_find(
        &p->session, &(ca_holder_name){issuer, cvc_ref_holder(&request.inner.body.chr).text},
        &holder);
    if (found == CVC_OK)
        con_set(p, "registration",
                json_pack("{s:s, s:s, s:s, s:i, s:s}", "name", holder.name, "issuer", issuer,
                          "role", holder.role, "days", holder.days, "granted", holder.rights));
    return found == CVC_E_HOLDER_UNKNOWN ? CVC_OK : found;
}

cvc_result con_request(con_page *p)
{
    int64_t id = 0;
    db_request row;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(ca_queue_find(&p->session, id, &row));
    CVC_TRY(con_check_sees(p, row.authority));
    const bool may = con_may(p, "request.approve", row.authority);
    con_set(p, "title", cli_json_format("Request for %s", row.chr));
    con_set(p, "request", cli_queued_summary(&row));
    con_set(p, "abroad", json_boolean(row.abroad_id != 0));
    con_set(p, "may_approve", json_boolean(may && ca_request_is(&row, "waiting")));
    con_set(
        p, "may_reject",
        json_boolean(may && (ca_request_is(&row, "waiting") || ca_request_is(&row, "forwarded"))));
    CVC_TRY(set_registration(p, row.authority, row.encoded));
    return set_decoded(p, row.encoded);
}

static cvc_result show_issued(con_page *p, const cvc_cert *cert)
{
    cvc_digest fingerprint;
    db_certificate row;
    CVC_TRY(cvc_key_fingerprint(&cert->body.key, &fingerprint));
    CVC_TRY(db_certificate_of_key(p->session.db, cvc_digest_bytes(&fingerprint), &row));
    CVC_BUF(id);
    cvc_buf_printf(&id, "%" PRId64, row.id);
    con_done(p, "/certificate", "id", cvc_buf_text(&id), "%s is issued, valid through %s.",
             cert->body.chr.text, cvc_date_format(cert->body.expiry).text);
    con_set(p, "download", json_integer(row.id));
    return CVC_OK;
}

cvc_result con_approve(con_page *p)
{
    int64_t id = 0;
    ca_issued issued;
    CVC_BUF(fingerprint);
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY_ABOUT("the fingerprint",
                  cvc_hex_decode(http_form_bytes(&p->form, "fingerprint"), &fingerprint));
    CVC_TRY(ca_queue_approve(&p->session, id, cvc_buf_bytes(&fingerprint), &issued));
    if (issued.cert.encoded.len > 0)
        return show_issued(p, &issued.cert);
    con_done(p, "/requests", NULL, NULL, "The request is countersigned, and on its way abroad.");
    return CVC_OK;
}

cvc_result con_reject(con_page *p)
{
    int64_t id = 0;
    const char *reason = NULL;
    CVC_TRY(con_number(p, "id", INT64_MAX, &id));
    CVC_TRY(con_need(p, "reason", &reason));
    CVC_TRY(ca_queue_reject(&p->session, id, reason));
    con_done(p, "/requests", NULL, NULL, "The request is rejected.");
    return CVC_OK;
}

cvc_result con_upload(con_page *p)
{
    const ca_authority *issuer = NULL;
    return con_choose_issuer(p, true, &issuer);
}

static cvc_result read_upload(const con_page *p, const char **issuer, cvc_buf *encoded)
{
    CVC_TRY(con_need(p, "issuer", issuer));
    CVC_TRY(con_check_sees(p, *issuer));
    return cvc_input_decode(http_form_bytes(&p->form, "file"), encoded);
}

cvc_result con_preview(con_page *p)
{
    const char *issuer = NULL;
    CVC_BUF(encoded);
    CVC_TRY(read_upload(p, &issuer, &encoded));
    CVC_TRY(ca_access_check(&p->session.caller, "certificate.issue", issuer));
    CVC_TRY(set_decoded(p, cvc_buf_bytes(&encoded)));
    CVC_TRY(set_registration(p, issuer, cvc_buf_bytes(&encoded)));
    con_set(p, "title", json_string("Check this request"));
    con_set(p, "issuer", cli_json_text(issuer));
    con_set(p, "file", cli_json_hex(cvc_buf_bytes(&encoded)));
    p->file = "preview.html";
    return CVC_OK;
}

cvc_result con_issue(con_page *p)
{
    const char *issuer = NULL;
    ca_issued issued;
    CVC_BUF(encoded);
    CVC_TRY(read_upload(p, &issuer, &encoded));
    CVC_TRY(ca_issue(&p->session, issuer, cvc_buf_bytes(&encoded), &issued, NULL));
    return show_issued(p, &issued.cert);
}
