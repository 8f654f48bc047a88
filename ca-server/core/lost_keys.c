#include "core/lost_keys.h"

#include <string.h>

#include <cvc/chain.h>

#include "core/array.h"
#include "core/import.h"
#include "core/series.h"
#include "core/trust.h"
#include "db/token_ids.h"

typedef struct {
    db_blobs known;
    hsm_visitor visit;
    void *context;
} stray_search;

static cvc_result visit_if_stray(void *context, cvc_bytes id, cvc_bytes label)
{
    const stray_search *search = context;
    for (size_t i = 0; i < search->known.count; i++) {
        if (cvc_bytes_equal(search->known.items[i], id))
            return CVC_OK;
    }
    return search->visit(search->context, id, label);
}

cvc_result ca_each_stray_key(ca_session *session, hsm_visitor visit, void *context)
{
    hsm_token *token = NULL;
    stray_search search = {.visit = visit, .context = context};
    CVC_TRY(ca_token(session->ca, &token));
    CVC_TRY(db_token_ids(session->db, &search.known));
    return hsm_each_key(token, visit_if_stray, &search);
}

static cvc_result add_if_chr(void *found, cvc_bytes id, cvc_bytes label)
{
    (void)id;
    CVC_BUF(text);
    cvc_ref chr;
    cvc_ref regular;
    cvc_buf_append(&text, label);
    if (cvc_ref_parse(cvc_buf_text(&text), &chr) == CVC_OK &&
        cvc_ref_join(cvc_ref_holder(&chr).text, cvc_ref_sequence(&chr), &regular) == CVC_OK)
        CA_ARRAY_ADD(found, chr);
    return CVC_OK;
}

cvc_result ca_lost_in_token(ca_session *session, ca_refs *labels)
{
    CVC_BUF(found);
    CVC_TRY(ca_each_stray_key(session, add_if_chr, &found));
    return CA_ARRAY_KEEP(session, &found, labels);
}

cvc_result ca_lost_use_up(ca_act *act, const char *cvca, const cvc_body *body)
{
    const cvc_ref name = cvc_ref_holder(&body->chr);
    db_authority row;
    const ca_authority *authority = NULL;
    const ca_branch *branch = NULL;
    CVC_TRY(db_authority_find(act->db, name.text, &row));
    if (!row.id)
        return CVC_OK;
    CVC_TRY(db_authority_lock(act->db, name.text));
    CVC_TRY(ca_authority_load(act->session, name.text, &authority));
    if (ca_authority_branch(authority, cvca, &branch) != CVC_OK || branch->keys.count == 0)
        return CVC_OK;
    cvc_ref last;
    CVC_TRY(cvc_ref_parse(ca_branch_last_chr(branch), &last));

    if (!ca_series_follows(branch, &last, &body->chr))
        return CVC_OK;
    const bool near =
        ca_series_steps(&branch->row, &last, &body->chr) <= ca_series_reach(&branch->row);
    if (row.is_cvca && !near)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s is too far after %s; only `cvpki recovery finish` uses up so many "
                        "numbers of a CVCA",
                        body->chr.text, last.text);

    /* One that is older than the key that signs may be from an earlier lap. */
    if (branch->key && body->effective < branch->cert.body.effective &&
        (!near || strcmp(body->chr.text, last.text) < 0))
        return CVC_OK;
    ca_act_warn(act, "%s follows %s, so the sequence of %s goes on from there", body->chr.text,
                last.text, name.text);
    return db_branch_use_up(act->db, branch->row.id, body->chr.text);
}

static bool could_be_issued(const cvc_chain *chain, cvc_type type)
{
    for (const cvc_cert *cert = chain->certs; cert < chain->certs + chain->count; cert++) {
        if (cert->body.chat.type != type || ca_import_check_dates(&cert->body) != CVC_OK)
            return false;
    }
    return true;
}

/* The links on the way may be lost too. */
static cvc_result use_up_chain(ca_act *act, const ca_branch *branch, const cvc_chain *chain)
{
    for (const cvc_cert *cert = chain->certs; cert < chain->certs + chain->count; cert++) {
        bool known = false;
        CVC_TRY(ca_branch_knows(act->session, branch, &cert->body.chr, &known));
        if (!known)
            CVC_TRY(ca_lost_use_up(act, branch->row.cvca, &cert->body));
    }
    return CVC_OK;
}

static cvc_result add_if_certified(ca_act *act, const ca_branch *branch, const cvc_certs *known,
                                   const cvc_cert *cert, cvc_buf *keys)
{
    const cvc_body *body = &cert->body;
    const db_authority *row = &branch->authority->row;
    CVC_CHAIN(chain);
    if (strcmp(cvc_ref_holder(&body->chr).text, row->name) != 0 ||
        (body->chat.role == CVC_ROLE_CVCA) != row->is_cvca ||
        ca_trust_verify(act->session, branch->row.cvca, known, cert, CVC_ANY_DATE, &chain) !=
            CVC_OK ||
        !could_be_issued(&chain, branch->authority->type))
        return CVC_OK;
    db_key key = {.branch_id = branch->row.id, .chr = body->chr.text, .certificate = cert->encoded};
    CVC_BUF(public_key);
    CVC_TRY(cvc_key_write(&chain.certs[chain.count - 1].body.key, true, &public_key));
    CVC_TRY(ca_keep(act->session, &public_key, &key.public_key));
    CA_ARRAY_ADD(keys, key);
    return use_up_chain(act, branch, &chain);
}

static cvc_result extend_branch(ca_act *act, const cvc_certs *certs, ca_branch *branch)
{
    CVC_CERTS(known);
    CVC_BUF(keys);
    if (branch->keys.count == 0)
        return CVC_OK;
    for (size_t i = 0; i < branch->keys.count; i++)
        CA_ARRAY_ADD(&keys, branch->keys.items[i]);
    CVC_TRY(ca_trust_load(act->session, branch->row.cvca, &known, NULL));
    for (size_t i = 0; i < certs->count; i++)
        CVC_TRY(cvc_certs_add(&known, certs->items[i].encoded));
    for (size_t i = 0; i < certs->count; i++)
        CVC_TRY(add_if_certified(act, branch, &known, &certs->items[i], &keys));
    return CA_ARRAY_KEEP(act->session, &keys, &branch->keys);
}

cvc_result ca_lost_add_certified(ca_act *act, const cvc_certs *certs,
                                 const ca_authority **authority)
{
    ca_authority *copy = db_allocate(act->db, sizeof *copy);
    ca_branch *branches = db_allocate(act->db, (*authority)->branch_count * sizeof *branches);
    if (!copy || !branches)
        return CVC_OUT_OF_MEMORY();
    *copy = **authority;
    for (size_t i = 0; i < copy->branch_count; i++) {
        branches[i] = copy->branches[i];
        CVC_TRY(extend_branch(act, certs, &branches[i]));
    }
    copy->branches = branches;
    *authority = copy;
    return CVC_OK;
}
