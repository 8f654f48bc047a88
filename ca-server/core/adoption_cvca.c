/* A CVCA's history. It passes the same checks as that of a CVCA elsewhere. */
#include "core/adoption.h"

#include "core/import.h"
#include "core/proposal.h"
#include "core/trust.h"

static bool is_linked(const cvc_certs *certs, const cvc_ref *chr)
{
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const cvc_body *body = &cert->body;
        if (body->chat.role == CVC_ROLE_CVCA && !cvc_body_self_issued(body) &&
            cvc_ref_equal(&body->chr, chr))
            return true;
    }
    return false;
}

/* The oldest root to which no link leads. */
static cvc_result find_first(const cvc_certs *certs, const cvc_cert **first)
{
    *first = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const cvc_body *body = &cert->body;
        if (body->chat.role == CVC_ROLE_CVCA && cvc_body_self_issued(body) &&
            !is_linked(certs, &body->chr) &&
            (!*first || body->effective < (*first)->body.effective))
            *first = cert;
    }
    if (!*first)
        return CVC_FAIL(CVC_E_CHAIN, "a CVCA's history starts with a root, and that is missing; "
                                     "give the root of the key that signed the oldest link");
    return cvc_cert_verify(*first, &(*first)->body.key);
}

static cvc_result check_new(ca_act *act, const cvc_certs *certs, const char *name)
{
    db_authority existing;
    CVC_TRY(db_authority_find(act->db, name, &existing));
    if (existing.id)
        return CVC_FAIL(CVC_E_EXISTS, "an authority named %s exists already", name);
    CVC_TRY(ca_authority_check_name(act->session, name));
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const char *owner = NULL;
        CVC_TRY(db_cvca_of_key(act->db, cert->body.chr.text, &owner));
        if (owner)
            return CVC_FAIL(CVC_E_EXISTS, "%s is a key of %s already", cert->body.chr.text, owner);
    }
    return CVC_OK;
}

/* One that was left out may be of a newer key, and a rollover would then fork the chain. */
static cvc_result check_all_stored(const cvc_certs *certs, const cvc_cert *history, size_t count)
{
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        bool stored = cert->body.chat.role != CVC_ROLE_CVCA;
        for (size_t i = 0; i < count && !stored; i++)
            stored = cvc_bytes_equal(history[i].body.encoded, cert->body.encoded);
        if (!stored)
            return CVC_FAIL(CVC_E_CHAIN,
                            "no links lead from the root %s to %s; give every link, and the "
                            "certificates of one CVCA only",
                            history[0].body.chr.text, cert->body.car.text);
    }
    return CVC_OK;
}

/* A link may leave domain parameters out. A key's root follows its link, and takes its place. */
static cvc_result read_history(ca_act *act, const db_blobs *stored, cvc_cert **history,
                               ca_lineage *lineage)
{
    cvc_cert *all = *history = db_allocate(act->db, stored->count * sizeof *all);
    lineage->certs = db_allocate(act->db, stored->count * sizeof *all);
    if (!all || !lineage->certs)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < stored->count; i++) {
        CVC_TRY(cvc_cert_parse(stored->items[i], &all[i]));
        if (i > 0)
            all[i].body.key = cvc_key_inherit(&all[i].body.key, &all[i - 1].body.key);
        lineage->count += i == 0 || !cvc_body_self_issued(&all[i].body);
        lineage->certs[lineage->count - 1] = all[i];
    }
    return CVC_OK;
}

static cvc_result record(ca_act *act, const ca_adoption_order *order, ca_lineage *lineage)
{
    const cvc_cert *first = NULL;
    CVC_TRY(find_first(order->certs, &first));
    CVC_TRY(ca_lineage_name(act, ca_certs_follow(order->certs, &first->body.chr, &(cvc_certs){0}),
                            lineage));
    const char *name = lineage->branch.cvca = lineage->authority.name;
    lineage->authority.is_cvca = true;
    const ca_branch *resumed = NULL;
    db_blobs before = {0};
    CVC_TRY(ca_lineage_resume(act, order, lineage, &resumed));
    if (resumed) {
        CVC_TRY(db_cvca_certificates(act->db, name, &before));
    } else {
        CVC_TRY(check_new(act, order->certs, name));
        CVC_TRY(ca_trust_check_name(act->session, name, &first->body.chr));
        CVC_TRY(db_cvca_certificate_add(act->db, name, first->body.car.text, first->body.chr.text,
                                        first->encoded));
    }

    db_blobs stored;
    cvc_cert *history = NULL;
    CVC_TRY(ca_trust_extend(act, name, order->certs));
    CVC_TRY(db_cvca_certificates(act->db, name, &stored));
    CVC_TRY(read_history(act, &stored, &history, lineage));
    CVC_TRY(check_all_stored(order->certs, history, stored.count));
    CVC_TRY(resumed ? ca_lineage_keep_later(lineage, resumed) : ca_lineage_settle(order, lineage));
    const cvc_cert *newest = &lineage->certs[lineage->count - 1];
    CVC_TRY(ca_need_second(act, "adopt %s, whose SHA-256 is %s, under the policy %s",
                           newest->body.chr.text, ca_proposal_digest(newest->encoded).text,
                           lineage->policy->name));
    if (!resumed)
        CVC_TRY(ca_lineage_save(act, order, lineage));

    db_certificate row = {
        .issuer_id = lineage->authority.id, .issuer = name, .branch_id = lineage->branch.id};
    for (const cvc_cert *cert = history + before.count; cert < history + stored.count; cert++) {
        row.kind = cvc_body_self_issued(&cert->body) ? "root" : "link";
        CVC_TRY(ca_import_record(act, cert, row));
    }
    return CVC_OK;
}

cvc_result ca_cvca_adopt(ca_session *session, const ca_adoption_order *order, ca_adopted *adopted)
{
    return ca_adopt(session, "cvca.adopt", record, order, adopted);
}
