#include "core/key.h"

#include <stdio.h>
#include <string.h>

#include "core/clock.h"
#include "core/lost_keys.h"
#include "core/plan.h"
#include "core/series.h"
#include "db/retirement.h"
#include "hsm/presence.h"
#include "support/text.h"

cvc_result ca_numbering_resolve(const ca_numbering *numbering, bool needs_country,
                                const char *issuer, const char **style, cvc_sequence *first)
{
    cvc_sequence_style chosen = needs_country ? CVC_SEQUENCE_COUNTRY : CVC_SEQUENCE_NUMERIC;
    if (numbering->style)
        CVC_TRY(cvc_sequence_style_parse(numbering->style, &chosen));
    else if (numbering->first)
        chosen = cvc_sequence_style_of(numbering->first);
    *style = cvc_sequence_style_name(chosen);
    *first = cvc_sequence_first(chosen, issuer);
    if (numbering->first) {
        CVC_TRY(cvc_sequence_check(chosen, numbering->first));
        snprintf(first->text, sizeof first->text, "%s", numbering->first);
    }
    const bool has_country =
        chosen == CVC_SEQUENCE_COUNTRY || chosen == CVC_SEQUENCE_COUNTRY_ALPHANUMERIC;
    if ((needs_country && !has_country) ||
        (numbering->style && has_country && strncmp(first->text, issuer, 2) != 0))
        return CVC_FAIL(
            CVC_E_POLICY,
            "the sequence number %s does not start with the certifying country's code, %.2s",
            first->text, issuer);
    return CVC_OK;
}

static cvc_result advance(ca_act *act, const db_branch *branch, bool is_cvca, cvc_ref *chr)
{
    const cvc_ref name = cvc_ref_holder(chr);
    cvc_sequence_style style;
    cvc_sequence next;
    bool wrapped = false;
    CVC_TRY(cvc_sequence_style_parse(branch->sequence_style, &style));
    CVC_TRY(cvc_sequence_next(style, cvc_ref_sequence(chr), &next, &wrapped));
    if (wrapped && is_cvca)
        return CVC_FAIL(CVC_E_SEQUENCE_EXHAUSTED,
                        "%s is the last number of its sequence, and a CVCA never uses a CHR twice, "
                        "since chips remember them (A.6.2)",
                        chr->text);
    if (wrapped)
        ca_act_warn(act, "the sequence of %s wraps from %s to %s", name.text, cvc_ref_sequence(chr),
                    next.text);
    return cvc_ref_join(name.text, next.text, chr);
}

cvc_result ca_key_next_chr(ca_act *act, const ca_branch *branch, cvc_ref *chr)
{
    const char *last = ca_branch_last_chr(branch);
    CVC_TRY(ca_hold_check(act->session));
    if (last) {
        CVC_TRY(cvc_ref_parse(last, chr));
        return advance(act, &branch->row, branch->authority->row.is_cvca, chr);
    }
    return ca_series_first(branch, chr);
}

/* A series that starts by default may have had a life that the records lost, and of which the token
 * keeps only the last keys. */
static const cvc_ref *label_in_the_way(const ca_refs *labels, const db_branch *branch, bool starts,
                                       const cvc_ref *chr)
{
    for (const cvc_ref *label = labels->items; label < labels->items + labels->count; label++) {
        if (cvc_ref_equal(label, chr) || (starts && ca_series_steps(branch, chr, label) > 0 &&
                                          strcmp(label->text, chr->text) > 0))
            return label;
    }
    return NULL;
}

/* CVCAs of one country give their code to the numbers of both branches, which then have to share
 * them. A DV's branches at home each keep every number of their series. */
static bool names_key_of_sibling(const ca_authority *authority, const db_branch *branch,
                                 const cvc_ref *chr, bool at_home)
{
    const char *name = authority->row.name;
    for (size_t b = 0; b < authority->branch_count; b++) {
        const ca_branch *other = &authority->branches[b];
        if (strcmp(other->row.cvca, branch->cvca) == 0 ||
            at_home != (!authority->row.is_terminal && strncmp(name, branch->cvca, 2) == 0 &&
                        strncmp(name, other->row.cvca, 2) == 0))
            continue;
        for (size_t i = 0; i < other->keys.count && i < (size_t)ca_series_reach(&other->row); i++) {
            if (strcmp(other->keys.items[i].chr, chr->text) == 0)
                return true;
        }
    }
    return false;
}

static cvc_result pass_siblings(ca_act *act, const ca_authority *authority, const db_branch *branch,
                                cvc_ref *chr)
{
    const cvc_ref first = *chr;
    while (names_key_of_sibling(authority, branch, chr, false)) {
        CVC_TRY(advance(act, branch, false, chr));
        if (cvc_ref_equal(chr, &first))
            return CVC_FAIL(CVC_E_SEQUENCE_EXHAUSTED,
                            "every number of %s names a key under another CVCA",
                            authority->row.name);
    }
    if (!branch->id && names_key_of_sibling(authority, branch, chr, true))
        ca_act_warn(act,
                    "%s also names a key under another CVCA, so a terminal gets the chain under %s "
                    "only if the inner CAR of its request is a key of that CVCA; --first-sequence "
                    "keeps the numbers of a further parent apart",
                    chr->text, branch->cvca);
    return CVC_OK;
}

cvc_result ca_key_pass_lost(ca_act *act, const db_branch *branch, bool is_cvca, bool starts,
                            cvc_ref *chr)
{
    ca_refs labels;
    const ca_authority *authority = NULL; /* stays so for a new one */
    CVC_TRY(ca_lost_in_token(act->session, &labels));
    const cvc_result found = ca_authority_load(act->session, cvc_ref_holder(chr).text, &authority);
    CVC_TRY(found == CVC_E_NOT_FOUND ? CVC_OK : found);

    /* Each label is passed at most once before a wrap, and once after it. */
    for (size_t i = 0; i <= 2 * labels.count; i++) {
        if (authority)
            CVC_TRY(pass_siblings(act, authority, branch, chr));
        const cvc_ref *label = label_in_the_way(&labels, branch, starts, chr);
        if (!label)
            return CVC_OK;
        ca_act_warn(
            act, "the token holds a key %s that the records lack, so the sequence goes on after it",
            label->text);
        *chr = *label;
        CVC_TRY(advance(act, branch, is_cvca, chr));
        starts = starts && strcmp(chr->text, label->text) > 0;
    }
    return CVC_FAIL(CVC_E_SEQUENCE_EXHAUSTED, "the token holds a key for every number of %s",
                    cvc_ref_holder(chr).text);
}

cvc_result ca_key_spec_of(const cvc_key *model, hsm_key_spec *spec)
{
    *spec =
        (hsm_key_spec){model->algorithm, cvc_curve_of_domain(&model->domain), cvc_key_bits(model)};
    if (!model->algorithm || (cvc_key_is_ec(model) && !spec->curve))
        return CVC_FAIL(CVC_E_DOMAIN_PARAMETERS,
                        "keys are made in the token only for known algorithms and named curves");
    return CVC_OK;
}

cvc_result ca_key_generate(ca_act *act, const hsm_key_spec *spec, const char *label, db_key *key)
{
    *key = (db_key){0};
    CVC_TRY(db_commit(act->db));
    hsm_token *token = NULL;
    CVC_TRY(ca_token(act->session->ca, &token));
    CVC_BUF(id);
    CVC_BUF(public_key);
    CVC_BUF(name);
    cvc_buf_printf(&name, "%s", label);
    CVC_TRY(hsm_generate(token, spec, label, &id, &public_key));
    CVC_TRY(ca_keep_text(act->session, &name, &key->chr));
    CVC_TRY(ca_keep(act->session, &id, &key->token_id));
    CVC_TRY(ca_keep(act->session, &public_key, &key->public_key));
    return db_begin(act->db);
}

cvc_result ca_key_record(ca_act *act, const char *authority, const ca_branch *seen, db_key *key)
{
    CVC_TRY(db_authority_lock(act->db, authority));
    db_keys now;
    CVC_TRY(db_key_list(act->db, key->branch_id, &now));

    /* An earlier key that still waits for its certificate must not get it after this one. Then the
     * keys are read again, as that certificate may have been finished meanwhile. */
    if (now.count > 0 && now.items[0].certificate.len == 0) {
        CVC_TRY(ca_plan_abandon_key(act->session, now.items[0].public_key,
                                    "a newer key took its place"));
        CVC_TRY(db_key_list(act->db, key->branch_id, &now));
    }
    const db_keys before = seen ? seen->keys : (db_keys){0};
    if (now.count != before.count ||
        (now.count > 0 && now.items[0].certificate.len != before.items[0].certificate.len))
        return CVC_FAIL(CVC_E_CONFLICT,
                        "another command gave %s a new key at the same time; see `cvpki status`",
                        authority);
    db_branch row;
    CVC_TRY(db_branch_find(act->db, key->branch_id, &row));
    if (row.used_up && (!seen || !seen->row.used_up || strcmp(row.used_up, seen->row.used_up) != 0))
        return CVC_FAIL(CVC_E_CONFLICT, "another command used up %s at the same time; try again",
                        row.used_up);
    return db_key_insert(act->db, key);
}

cvc_result ca_key_discard_on_failure(ca_act *act, cvc_bytes token_id, cvc_result outcome)
{
    if (outcome == CVC_OK || token_id.len == 0)
        return outcome;
    const ca_failure failure = ca_failure_save(outcome);
    hsm_token *token = NULL;
    if (db_undo(act->db) != CVC_OK || ca_token(act->session->ca, &token) != CVC_OK ||
        hsm_destroy(token, token_id) != CVC_OK)
        ca_warn(act->session, "the unused key with the ID %s stays in the token: %s",
                cvc_hex_format(token_id).text, cvc_reason());
    return ca_failure_restore(&failure);
}

cvc_result ca_key_signer(ca_session *session, const db_key *key, cvc_signer *signer)
{
    hsm_key *handle = db_allocate(session->db, sizeof *handle);
    if (!handle)
        return CVC_OUT_OF_MEMORY();
    handle->id = key->token_id;
    CVC_TRY(ca_token(session->ca, &handle->token));
    cvc_key public_key;
    CVC_TRY(cvc_key_parse(key->public_key, &public_key));
    *signer = hsm_signer(handle, &public_key);
    return CVC_OK;
}

cvc_result ca_key_request(ca_session *session, const db_key *key, const cvc_ref *car,
                          const db_key *outer, cvc_bytes *request)
{
    cvc_signer signer;
    cvc_ref chr;
    CVC_BUF(plain);
    CVC_TRY(cvc_ref_parse(key->chr, &chr));
    CVC_TRY(ca_key_signer(session, key, &signer));
    CVC_TRY(cvc_request_write(car, &chr, &signer, &plain));
    if (!outer)
        return ca_keep(session, &plain, request);
    return ca_key_countersign(session, outer, cvc_buf_bytes(&plain), request);
}

cvc_result ca_key_countersign(ca_session *session, const db_key *key, cvc_bytes plain,
                              cvc_bytes *request)
{
    cvc_signer signer;
    cvc_ref name;
    CVC_BUF(authenticated);
    CVC_TRY(cvc_ref_parse(key->chr, &name));
    CVC_TRY(ca_key_signer(session, key, &signer));
    CVC_TRY(cvc_request_authenticate(plain, &name, &signer, &authenticated));
    return ca_keep(session, &authenticated, request);
}

cvc_result ca_key_destroy(ca_act *act, const db_key *key)
{
    CVC_TRY(db_key_mark_destroyed(act->db, key->id));
    CVC_TRY(ca_audit(act->session, (db_event){.action = "key.destroy",
                                              .authority = act->authority,
                                              .subject = key->chr,
                                              .outcome = cvc_result_name(CVC_OK),
                                              .detail = act->action}));
    return ca_key_erase(act, key);
}

cvc_result ca_key_erase(ca_act *act, const db_key *key)
{
    hsm_token *token = NULL;
    bool held = false;
    CVC_TRY(db_commit(act->db));
    CVC_TRY(ca_token(act->session->ca, &token));
    CVC_TRY(hsm_holds(token, key->token_id, &held));
    if (held) {
        CVC_TRY(hsm_destroy(token, key->token_id));
        CVC_TRY(hsm_holds(token, key->token_id, &held));
        if (held)
            return CVC_FAIL(CVC_E_TOKEN, "the token still holds an object of %s", key->chr);
    } else {
        ca_act_warn(act, "the token held nothing with the ID of %s; any copy elsewhere remains",
                    key->chr);
    }
    CVC_TRY(db_begin(act->db));
    return db_key_mark_erased(act->db, key->id);
}
