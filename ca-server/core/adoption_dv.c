/* A DV's certificates, and its place under its CVCA. */
#include "core/adoption.h"

#include <string.h>

#include <cvc/chain.h>

#include "config/policy.h"
#include "core/dv.h"
#include "core/import.h"
#include "core/trust.h"

static cvc_result select_own(ca_act *act, const cvc_certs *certs, ca_lineage *lineage)
{
    cvc_cert *own = lineage->certs = db_allocate(act->db, certs->count * sizeof *own);
    if (!own)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < certs->count; i++) {
        if (cvc_role_is_dv(certs->items[i].body.chat.role))
            own[lineage->count++] = certs->items[i];
    }
    if (lineage->count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "none of these certificates is a DV's");
    ca_import_sort(own, lineage->count);
    const cvc_ref *last = &own[lineage->count - 1].body.chr;
    if (strcmp(cvc_ref_holder(&own[0].body.chr).text, cvc_ref_holder(last).text) != 0)
        return CVC_FAIL(CVC_E_INVALID, "%s and %s are of different DVs; adopt one at a time",
                        own[0].body.chr.text, last->text);
    return ca_lineage_name(act, last, lineage);
}

/* The links that lead to the DV's issuer may be among the certificates, so any known CAR counts. */
static cvc_result find_cvca(ca_act *act, const cvc_certs *certs, ca_lineage *lineage)
{
    const cvc_body *newest = &lineage->certs[lineage->count - 1].body;
    const char **cvca = &lineage->branch.cvca;
    CVC_TRY(db_cvca_of_key(act->db, newest->car.text, cvca));
    for (size_t i = 0; i < certs->count && !*cvca; i++)
        CVC_TRY(db_cvca_of_key(act->db, certs->items[i].body.car.text, cvca));
    if (!*cvca)
        return CVC_FAIL(CVC_E_CAR_UNKNOWN,
                        "%s was issued by %s, which is unknown here; run `cvpki cvca adopt` or "
                        "`cvpki trust add` first",
                        newest->chr.text, newest->car.text);
    return CVC_OK;
}

static cvc_result verify(ca_act *act, const char *cvca, const cvc_certs *trusted, cvc_cert *cert)
{
    cvc_body *body = &cert->body;
    CVC_CHAIN(chain);
    CVC_TRY(ca_trust_verify(act->session, cvca, trusted, cert, CVC_ANY_DATE, &chain));
    CVC_TRY(ca_import_check_dates(body));
    const cvc_body *above = &chain.certs[chain.count - 2].body;
    if (body->chat.type != above->chat.type)
        return CVC_FAIL(CVC_E_CHAIN, "%s is for another terminal type than %s", body->chr.text,
                        above->chr.text);
    body->key = chain.certs[chain.count - 1].body.key;
    CVC_TRY_ABOUT(body->chr.text, cvc_key_match(&body->key, &above->key));
    return CVC_OK;
}

static cvc_result verify_all(ca_act *act, ca_lineage *lineage)
{
    CVC_CERTS(trusted);
    CVC_TRY(ca_trust_load(act->session, lineage->branch.cvca, &trusted, NULL));
    for (cvc_cert *cert = lineage->certs; cert < lineage->certs + lineage->count; cert++) {
        CVC_TRY(verify(act, lineage->branch.cvca, &trusted, cert));

        /* The inherited parameters are views into `trusted`. */
        CVC_BUF(written);
        cvc_bytes kept;
        CVC_TRY(cvc_key_write(&cert->body.key, true, &written));
        CVC_TRY(ca_keep(act->session, &written, &kept));
        CVC_TRY(cvc_key_parse(kept, &cert->body.key));
    }
    return CVC_OK;
}

/* Unlike a new DV, this one may be a holder already: its CVCA's certificates may have come first.
 */
static cvc_result check_name(ca_act *act, const char *name)
{
    db_holders holders;
    CVC_TRY(db_holder_list(act->db, 0, name, &holders));
    bool all_dvs = holders.count > 0;
    for (size_t i = 0; i < holders.count; i++)
        all_dvs = all_dvs && strcmp(holders.items[i].role, cvc_role_name(CVC_ROLE_TERMINAL)) != 0;
    return all_dvs ? CVC_OK : ca_authority_check_name(act->session, name);
}

static cvc_result check_new(ca_act *act, const ca_adoption_order *order, ca_lineage *lineage)
{
    const ca_dv_order further = {
        .name = lineage->authority.name, .parent = lineage->branch.cvca, .further_parent = true};
    db_authority existing;
    CVC_TRY(db_authority_find(act->db, further.name, &existing));
    if (!existing.id)
        return check_name(act, further.name);

    const ca_branch *earlier = NULL;
    CVC_TRY(ca_dv_check_new_branch(act->session, &further, &lineage->authority, &earlier));
    if (earlier)
        return CVC_FAIL(CVC_E_EXISTS, "%s is under %s already", further.name, further.parent);
    if (order->policy && strcmp(existing.policy, lineage->policy->name) != 0)
        return CVC_FAIL(CVC_E_POLICY, "%s has the policy %s under all of its CVCAs", further.name,
                        existing.policy);
    return policy_find(existing.policy, &lineage->policy);
}

static cvc_result enrol(ca_act *act, const ca_adoption_order *order, const ca_authority *parent,
                        const ca_lineage *lineage)
{
    const cvc_body *newest = &lineage->certs[lineage->count - 1].body;
    ca_holder_change change = {.rights = order->rights, .days = order->days};
    db_holder holder;
    CVC_TRY(db_holder_lock(act->db, parent->row.id, lineage->authority.name, &holder));
    if (!holder.id) {
        holder = ca_holder_new(parent, lineage->authority.name);
        CVC_TRY(ca_import_terms(act->session, parent, newest, &change));
    }
    CVC_TRY(ca_holder_apply(act, parent, &change, &holder));
    ca_import_tally tally = {0};
    for (size_t i = 0; i < lineage->count; i++)
        CVC_TRY(ca_import_certificate(act, parent, &holder, &lineage->certs[i], &tally));
    return CVC_OK;
}

/* The sequence would go on with a number that is taken. */
static cvc_result check_none_newer(ca_act *act, const ca_authority *parent,
                                   const ca_lineage *lineage)
{
    const cvc_body *newest = &lineage->certs[lineage->count - 1].body;
    db_holder holder;
    db_certificate on_record;
    CVC_TRY(db_holder_lock(act->db, parent->row.id, lineage->authority.name, &holder));
    CVC_TRY(db_certificate_newest(act->db, holder.id, &on_record));
    if (!cvc_bytes_equal(on_record.body, newest->encoded))
        return CVC_FAIL(CVC_E_CONFLICT, "%s has certified %s, which is newer than %s; give it too",
                        parent->row.name, on_record.chr, newest->chr.text);
    return CVC_OK;
}

static cvc_result record(ca_act *act, const ca_adoption_order *order, ca_lineage *lineage)
{
    CVC_TRY(select_own(act, order->certs, lineage));
    CVC_TRY(find_cvca(act, order->certs, lineage));
    const char *cvca = lineage->branch.cvca;
    db_authority local;
    CVC_TRY(db_authority_find(act->db, cvca, &local));
    if (local.id && order->policy)
        return CVC_FAIL(CVC_E_USAGE, "a DV takes the policy of %s, which runs here", cvca);
    if (!local.id && (order->rights || order->days))
        return CVC_FAIL(CVC_E_USAGE, "%s runs elsewhere, and it decides on rights and days", cvca);

    const ca_authority *parent = NULL;
    if (local.id)
        CVC_TRY(ca_authority_load_cvca(act->session, cvca, &parent));
    else
        CVC_TRY(ca_trust_extend(act, cvca, order->certs));
    CVC_TRY(verify_all(act, lineage));
    const ca_branch *resumed = NULL;
    CVC_TRY(ca_lineage_resume(act, order, lineage, &resumed));
    if (resumed) {
        CVC_TRY(ca_lineage_keep_later(lineage, resumed));
        return parent ? enrol(act, order, parent, lineage) : CVC_OK;
    }
    CVC_TRY(ca_lineage_settle(order, lineage));
    if (parent) {
        lineage->policy = parent->policy;
        lineage->authority.policy = local.policy;
        lineage->authority.mask_tag = local.mask_tag;
    }
    CVC_TRY(check_new(act, order, lineage));
    CVC_TRY(ca_lineage_save(act, order, lineage));
    if (!parent)
        return CVC_OK;
    CVC_TRY(enrol(act, order, parent, lineage));
    return check_none_newer(act, parent, lineage);
}

cvc_result ca_dv_adopt(ca_session *session, const ca_adoption_order *order, ca_adopted *adopted)
{
    return ca_adopt(session, "dv.adopt", record, order, adopted);
}
