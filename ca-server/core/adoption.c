/* What adopting a CVCA and adopting a DV have in common: numbering, keys, and the order of steps.
 */
#include "core/adoption.h"

#include <string.h>

#include <cvc/extension.h>

#include "config/policy.h"
#include "core/clock.h"
#include "core/import.h"
#include "core/series.h"
#include "support/openssl.h"
#include "support/text.h"

static const cvc_body *newest_of(const ca_lineage *lineage)
{
    return &lineage->certs[lineage->count - 1].body;
}

cvc_result ca_lineage_name(ca_act *act, const cvc_ref *chr, ca_lineage *lineage)
{
    const cvc_ref name = cvc_ref_holder(chr);
    cvc_ref regular;
    cvc_bytes kept;
    CVC_TRY_ABOUT(chr->text, cvc_ref_join(name.text, cvc_ref_sequence(chr), &regular));
    CVC_TRY(db_keep(act->db, cvc_bytes_of_text(name.text), &kept));
    act->authority = act->subject = lineage->authority.name = (const char *)kept.data;
    return db_authority_lock(act->db, act->authority);
}

/* Chips in the field read masks under the tag that they have always been given. */
static uint8_t mask_tag_of(const cvc_body *body)
{
    cvc_extension extension;
    for (cvc_bytes rest = body->extensions; cvc_extension_next(&rest, &extension);) {
        if (cvc_extension_name(&extension) &&
            cvc_extension_value(&extension, CVC_MASK_TAG_DISCRETIONARY).len > 0)
            return CVC_MASK_TAG_DISCRETIONARY;
    }
    return CVC_MASK_TAG_CONTEXT;
}

cvc_result ca_lineage_settle(const ca_adoption_order *order, ca_lineage *lineage)
{
    const cvc_body *body = newest_of(lineage);
    if (body->chat.type == CVC_TYPE_OTHER)
        return CVC_FAIL(CVC_E_INVALID, "%s is not a certificate for IS, AT or ST", body->chr.text);
    lineage->policy = policy_default(body->chat.type);
    if (order->policy)
        CVC_TRY(policy_find(order->policy, &lineage->policy));
    lineage->authority.terminal_type = cvc_type_name(body->chat.type);
    lineage->authority.policy = lineage->policy->name;
    lineage->authority.mask_tag = mask_tag_of(body);
    return CVC_OK;
}

/* 00010 looks numeric, and is not if it follows 0000Z. */
static cvc_sequence_style style_shown(const ca_lineage *lineage)
{
    const cvc_sequence_style newest =
        cvc_sequence_style_of(cvc_ref_sequence(&newest_of(lineage)->chr));
    for (size_t i = 0; i < lineage->count; i++) {
        const cvc_sequence_style earlier =
            cvc_sequence_style_of(cvc_ref_sequence(&lineage->certs[i].body.chr));
        if ((newest == CVC_SEQUENCE_NUMERIC && earlier == CVC_SEQUENCE_ALPHANUMERIC) ||
            (newest == CVC_SEQUENCE_COUNTRY && earlier == CVC_SEQUENCE_COUNTRY_ALPHANUMERIC))
            return earlier;
    }
    return newest;
}

cvc_result ca_lineage_save(ca_act *act, const ca_adoption_order *order, ca_lineage *lineage)
{
    const ca_numbering numbering = {order->sequence_style,
                                    cvc_ref_sequence(&newest_of(lineage)->chr)};
    const bool needs_country = !lineage->authority.is_cvca && lineage->policy->country_sequence;
    cvc_sequence current;
    CVC_TRY(ca_numbering_resolve(&numbering, needs_country, lineage->branch.cvca,
                                 &lineage->branch.sequence_style, &current));
    if (!order->sequence_style)
        lineage->branch.sequence_style = cvc_sequence_style_name(style_shown(lineage));
    CVC_TRY(db_authority_save(act->db, &lineage->authority));
    lineage->branch.authority_id = lineage->authority.id;
    return db_branch_save(act->db, &lineage->branch);
}

cvc_result ca_lineage_resume(ca_act *act, const ca_adoption_order *order, ca_lineage *lineage,
                             const ca_branch **branch)
{
    const ca_authority *authority = NULL;
    *branch = NULL;
    cvc_result result = ca_hold_check(act->session);
    if (result != CVC_E_ON_HOLD)
        return result;
    result = ca_authority_load(act->session, lineage->authority.name, &authority);
    if (result != CVC_OK)
        return result == CVC_E_NOT_FOUND ? CVC_OK : result;
    const ca_branch *found = NULL;
    if (authority->row.is_cvca != lineage->authority.is_cvca || authority->row.is_terminal ||
        ca_authority_branch(authority, lineage->branch.cvca, &found) != CVC_OK || !found->key)
        return CVC_OK;
    if (order->policy || order->sequence_style)
        return CVC_FAIL(CVC_E_USAGE, "%s keeps its policy and its style of sequence",
                        authority->row.name);
    lineage->authority = authority->row;
    lineage->branch = found->row;
    lineage->policy = authority->policy;
    *branch = found;
    return CVC_OK;
}

/* A request that waited may be certified after a later one, so dates do not tell. */
static const char *furthest_chr(const ca_lineage *lineage, const ca_branch *branch)
{
    const char *furthest = ca_branch_last_chr(branch);
    cvc_ref last;
    for (const cvc_cert *cert = lineage->certs; cert < lineage->certs + lineage->count; cert++) {
        if (cvc_ref_parse(furthest, &last) == CVC_OK &&
            ca_series_may_follow(branch, &last, &cert->body.chr))
            furthest = cert->body.chr.text;
    }
    return furthest;
}

cvc_result ca_lineage_keep_later(ca_lineage *lineage, const ca_branch *branch)
{
    for (; lineage->count > 0 && !ca_import_is_later(&lineage->certs->body, &branch->cert.body);
         lineage->count--)
        lineage->certs++;
    if (lineage->count == 0)
        return CVC_FAIL(CVC_E_EXISTS, "none of these certificates is later than %s",
                        branch->key->chr);
    for (size_t i = 0; branch->pending && i < lineage->count; i++) {
        if (strcmp(branch->pending->chr, lineage->certs[i].body.chr.text) == 0)
            return CVC_FAIL(CVC_E_EXISTS,
                            "the key of %s is on record; give its certificate to `cvpki dv "
                            "install` first, or leave it out if it has expired",
                            branch->pending->chr);
    }
    lineage->used_up = furthest_chr(lineage, branch);
    if (strcmp(lineage->used_up, newest_of(lineage)->chr.text) == 0) {
        lineage->used_up = NULL;
        return CVC_OK;
    }
    if (branch->pending && strcmp(branch->pending->chr, lineage->used_up) == 0)
        return CVC_FAIL(
            CVC_E_CONFLICT,
            "%s is later than %s, and waits for its certificate; give that to `cvpki dv install`",
            branch->pending->chr, newest_of(lineage)->chr.text);
    return CVC_OK;
}

/* Without a `token_id` the key counts as destroyed, so that it is never looked for, and the
 * certificate's hash stands in for the ID that every row needs. */
static cvc_result record_key(ca_act *act, int64_t branch_id, const cvc_cert *cert,
                             cvc_bytes token_id)
{
    cvc_digest stand_in;
    CVC_BUF(public_key);
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cert->encoded, &stand_in));
    CVC_TRY(cvc_key_write(&cert->body.key, true, &public_key));
    const bool gone = token_id.len == 0;
    db_key row = {.branch_id = branch_id,
                  .chr = cert->body.chr.text,
                  .token_id = gone ? cvc_digest_bytes(&stand_in) : token_id,
                  .public_key = cvc_buf_bytes(&public_key)};
    const cvc_result inserted = db_key_insert(act->db, &row);
    if (inserted == CVC_E_CONFLICT)
        return CVC_FAIL(CVC_E_KEY_REUSED, "the key of %s is an authority's already", row.chr);
    CVC_TRY(inserted);
    CVC_TRY(db_key_certify(act->db, row.id, cert->encoded));
    return gone ? db_key_mark_destroyed(act->db, row.id) : CVC_OK;
}

/* Only the newest key signs, so the private halves of the others may be gone. */
static cvc_result record_all(ca_act *act, ca_lineage_recorder record,
                             const ca_adoption_order *order, cvc_bytes token_id,
                             ca_lineage *lineage)
{
    *lineage = (ca_lineage){0};
    CVC_TRY(record(act, order, lineage));
    for (size_t i = 0; i < lineage->count; i++)
        CVC_TRY(record_key(act, lineage->branch.id, &lineage->certs[i],
                           i + 1 == lineage->count ? token_id : (cvc_bytes){0}));
    return lineage->used_up ? db_branch_use_up(act->db, lineage->branch.id, lineage->used_up)
                            : CVC_OK;
}

static bool is_key_of(const EVP_PKEY *private_key, const cvc_body *body)
{
    CVC_OWNED(EVP_PKEY) certified = NULL;
    return cvc_key_to_pkey(&body->key, &certified) == CVC_OK &&
           EVP_PKEY_eq(certified, private_key) == 1;
}

static cvc_result check_private_key(const EVP_PKEY *private_key, const ca_lineage *lineage)
{
    const cvc_body *newest = newest_of(lineage);
    if (is_key_of(private_key, newest))
        return CVC_OK;
    for (size_t i = 0; i + 1 < lineage->count; i++) {
        if (is_key_of(private_key, &lineage->certs[i].body))
            return CVC_FAIL(CVC_E_INVALID, "this is the key of %s, and the newest is needed, %s",
                            lineage->certs[i].body.chr.text, newest->chr.text);
    }
    return CVC_FAIL(CVC_E_INVALID, "this is not the key that %s certifies", newest->chr.text);
}

static cvc_result obtain_key(ca_act *act, const ca_adoption_order *order, const cvc_body *body,
                             cvc_buf *id)
{
    hsm_token *token = NULL;
    CVC_TRY(ca_token(act->session->ca, &token));
    if (order->private_key) {
        ca_act_note(act, "key imported from a file");
        return hsm_import(token, order->private_key, &body->key, body->chr.text, id);
    }
    hsm_findings findings;
    CVC_TRY_ABOUT(body->chr.text, hsm_claim(token, &order->filter, &body->key, id, &findings));
    ca_act_note(act, "key found in the token");
    if (findings.renamed)
        ca_act_warn(act, "the key of %s had no CKA_ID of its own, and has %s now", body->chr.text,
                    cvc_hex_format(cvc_buf_bytes(id)).text);
    if (findings.exposed)
        ca_act_warn(act, "the key of %s can leave the token, unlike those that follow it",
                    body->chr.text);
    return CVC_OK;
}

static cvc_result take_over(ca_act *act, ca_lineage_recorder record, const ca_adoption_order *order,
                            cvc_buf *id, ca_lineage *lineage)
{
    const cvc_body rehearsed = *newest_of(lineage);
    CVC_TRY(db_commit(act->db));
    CVC_TRY(obtain_key(act, order, &rehearsed, id));
    CVC_TRY(db_begin(act->db));
    return record_all(act, record, order, cvc_buf_bytes(id), lineage);
}

/* A certificate that is out cannot be refused, but its faults may stop the next one. */
static void pass_on_error(void *context, const cvc_finding *finding)
{
    if (finding->severity == CVC_ERROR)
        ca_act_warn(context, "%s (%s)", finding->message, finding->clause);
}

static void warn_of_faults(ca_act *act, const ca_lineage *lineage)
{
    cvc_cert as_signed;
    const cvc_lint_options options = {
        .policy = lineage->policy, .report = pass_on_error, .context = act};
    const cvc_body *body = newest_of(lineage);
    if (cvc_cert_parse(lineage->certs[lineage->count - 1].encoded, &as_signed) != CVC_OK ||
        cvc_lint_body(&as_signed.body, &options) != CVC_OK)
        ca_act_warn(act, "%s could not be issued like this under the policy %s", body->chr.text,
                    lineage->policy->name);
    if (body->expiry < ca_today())
        ca_act_warn(act, "%s expired on %s, and issues nothing until `cvpki %s %s`", body->chr.text,
                    cvc_date_format(body->expiry).text,
                    lineage->authority.is_cvca ? "cvca rollover" : "dv renew",
                    lineage->authority.name);
}

static cvc_result adopt(ca_act *act, ca_lineage_recorder record, const ca_adoption_order *order,
                        ca_adopted *adopted)
{
    /* A rehearsal makes every refusal come before the token is changed, and no lock is held while
     * the token works. */
    ca_lineage lineage;
    CVC_TRY(record_all(act, record, order, (cvc_bytes){0}, &lineage));
    CVC_TRY(db_undo(act->db));
    cvc_buf_truncate(&act->detail, 0);
    if (order->private_key)
        CVC_TRY(check_private_key(order->private_key, &lineage));

    /* A key that was in the token before is never destroyed here. */
    CVC_BUF(id);
    const cvc_result taken = take_over(act, record, order, &id, &lineage);
    CVC_TRY(ca_key_discard_on_failure(act, order->private_key ? cvc_buf_bytes(&id) : (cvc_bytes){0},
                                      taken));

    ca_act_note(act, "signs as %s with the ID %s, policy %s, sequence %s",
                newest_of(&lineage)->chr.text, cvc_hex_format(cvc_buf_bytes(&id)).text,
                lineage.policy->name, lineage.branch.sequence_style);
    warn_of_faults(act, &lineage);
    if (lineage.used_up)
        ca_act_warn(act, "numbers up to %s stay used up", lineage.used_up);
    *adopted = (ca_adopted){.name = lineage.authority.name,
                            .cvca = lineage.branch.cvca,
                            .policy = lineage.policy->name,
                            .sequence_style = lineage.branch.sequence_style,
                            .cert = lineage.certs[lineage.count - 1],
                            .key_count = lineage.count};
    return ca_keep(act->session, &id, &adopted->token_id);
}

cvc_result ca_adopt(ca_session *session, const char *action, ca_lineage_recorder record,
                    const ca_adoption_order *order, ca_adopted *adopted)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, action, "", ""));
    return ca_act_end(&act, adopt(&act, record, order, adopted));
}
