#include "cli/concerns.h"

#include <stdlib.h>
#include <string.h>

#include <cvc/input.h>

#include "http/client.h"

static json_t *json_authority(const char *authority)
{
    return cli_json_text(authority[0] ? authority : NULL);
}

static json_t *json_concern(const ca_concern *c)
{
    json_t *command = c->command.count > 0 ? json_array() : json_null();
    bool needs_file = false;
    for (size_t i = 0; i < c->command.count; i++) {
        json_array_append_new(command, cli_json_text(c->command.items[i]));
        needs_file = needs_file || strcmp(c->command.items[i], CA_ADVICE_FILE) == 0;
    }
    return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o, s:b}", "severity",
                     ca_urgency_name(c->severity), "kind", c->kind, "subject",
                     cli_json_text(c->subject), "message", cli_json_text(c->sentence), "authority",
                     json_authority(c->authority), "command", command, "needs_file", needs_file);
}

json_t *cli_json_concerns(const ca_concerns *concerns)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < concerns->count; i++)
        json_array_append_new(rows, json_concern(&concerns->items[i]));
    return rows;
}

json_t *cli_json_holding(const ca_holding *h)
{
    json_t *fingerprints = json_array();
    for (cvc_bytes rest = h->certificates, der; cvc_input_next(&rest, &der);) {
        cvc_digest digest;
        if (cvc_hash_bytes(CVC_SHA256, der, &digest) == CVC_OK)
            json_array_append_new(fingerprints, cli_json_hex(cvc_digest_bytes(&digest)));
    }
    return json_pack("{s:s, s:o, s:o, s:o, s:o, s:s, s:s, s:o}", "kind", h->kind, "subject",
                     cli_json_text(h->subject), "authority", json_authority(h->authority), "what",
                     cli_json_text(h->title), "ends",
                     cli_json_date(h->ends ? cvc_date_from_time(h->ends) : 0), "renewed_by",
                     ca_keeper_name(h->keeper), "state", ca_urgency_name(h->severity),
                     "fingerprints", fingerprints);
}

static cvc_result write_body(const ca_concerns *concerns, cvc_buf *body)
{
    CVC_BUF(text);
    for (const ca_concern *c = concerns->items; c < concerns->items + concerns->count; c++)
        cvc_buf_printf(&text, "%s%s: %s: %s", text.len > 0 ? "\n" : "",
                       ca_urgency_name(c->severity), c->subject, c->sentence);
    json_auto_t *object = json_pack("{s:o, s:o}", "text", cli_json_text(cvc_buf_text(&text)),
                                    "items", cli_json_concerns(concerns));
    char *dumped = json_dumps(object, JSON_COMPACT);
    if (!dumped)
        return CVC_OUT_OF_MEMORY();
    cvc_buf_printf(body, "%s", dumped);
    free(dumped);
    return cvc_buf_check(body);
}

/* A webhook's address often holds its secret, and a job's failure is stored and shown. */
static const char *without_url(const char *reason, const char *url)
{
    const size_t len = strlen(url);
    return strncmp(reason, url, len) == 0 ? reason + len : "";
}

cvc_result cli_post_concerns(const char *url, const ca_concerns *concerns)
{
    static const char *const headers[] = {"Content-Type: application/json", NULL};
    CVC_BUF(body);
    CVC_BUF(reply);
    CVC_TRY(write_body(concerns, &body));
    const http_call call = {
        .url = url, .headers = headers, .body = cvc_buf_bytes(&body), .reply = &reply};
    long status = 0;
    if (http_perform(&call, &status) != CVC_OK)
        return CVC_FAIL(CVC_E_NETWORK, "the webhook was not reached%s",
                        without_url(cvc_reason(), url));
    if (status / 100 != 2)
        return CVC_FAIL(CVC_E_NETWORK, "the webhook answered with the HTTP status %ld", status);
    return CVC_OK;
}
