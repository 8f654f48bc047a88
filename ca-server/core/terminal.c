#include "core/terminal.h"

#include <string.h>

#include <cvc/chain.h>

#include "config/policy.h"
#include "core/clock.h"
#include "core/dv.h"
#include "core/renewal.h"
#include "core/trust.h"
#include "db/terminal.h"

/* The style of a sequence can be corrected until a number of it is used. */
static cvc_result check_may_restyle(ca_act *act, const db_branch *branch,
                                    const ca_numbering *numbering)
{
    db_keys keys;
    CVC_TRY(db_key_list(act->db, branch->id, &keys));
    if (keys.count > 0 || branch->used_up || !numbering->style ||
        strcmp(numbering->style, branch->sequence_style) == 0)
        return CVC_FAIL(CVC_E_EXISTS, "%s is under %s already", act->authority, branch->cvca);
    return CVC_OK;
}

static cvc_result create(ca_act *act, const char *cvca, const ca_numbering *numbering)
{
    const char *name = act->authority;
    CVC_CERTS(known);
    cvc_cert newest;
    db_authority row;
    db_authority local;
    db_branches branches = {0};
    CVC_TRY(db_authority_lock(act->db, name));
    CVC_TRY(ca_trust_load(act->session, cvca, &known, &newest));
    CVC_TRY(db_authority_find(act->db, cvca, &local));
    CVC_TRY(db_authority_find(act->db, name, &row));
    if (local.id)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s runs here; a terminal's keys belong in an installation of their own",
                        cvca);
    const cvc_type type = newest.body.chat.type;
    if (row.id && (!row.is_terminal || strcmp(row.terminal_type, cvc_type_name(type)) != 0))
        return CVC_FAIL(CVC_E_EXISTS, "%s exists already, and is no terminal of the type of %s",
                        name, cvca);
    if (row.id)
        CVC_TRY(db_branch_list(act->db, row.id, &branches));
    else
        CVC_TRY(ca_authority_check_name(act->session, name));
    db_branch branch = {.cvca = cvca};
    for (size_t i = 0; i < branches.count; i++) {
        if (strcmp(branches.items[i].cvca, cvca) == 0)
            branch = branches.items[i];
    }
    if (branch.id)
        CVC_TRY(check_may_restyle(act, &branch, numbering));

    const cvc_policy *policy = policy_default(type);
    cvc_sequence first;
    cvc_ref chr;
    CVC_TRY(ca_dv_numbering(
        &(ca_dv_order){
            .name = name, .parent = cvca, .further_parent = row.id != 0, .numbering = *numbering},
        policy, &branch, &first));
    CVC_TRY(cvc_ref_join(name, first.text, &chr));
    row = (db_authority){0,   name, false, cvc_type_name(type), policy->name, CVC_MASK_TAG_CONTEXT,
                         true};
    CVC_TRY(db_authority_save(act->db, &row));
    branch.authority_id = row.id;
    return db_branch_save(act->db, &branch);
}

cvc_result ca_terminal_create(ca_session *session, const char *name, const char *cvca,
                              const ca_numbering *numbering)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "terminal.create", name, cvca));
    return ca_act_end(&act, create(&act, cvca, numbering));
}

static cvc_result load_above(ca_session *session, const ca_branch *branch, cvc_certs *known,
                             cvc_cert *newest, db_blobs *dvs)
{
    *dvs = (db_blobs){0};
    CVC_TRY(ca_trust_load(session, branch->row.cvca, known, newest));
    if (branch->authority->row.is_terminal)
        CVC_TRY(db_dv_certificates(session->db, branch->row.id, dvs));
    for (size_t i = 0; i < dvs->count; i++)
        CVC_TRY(cvc_certs_add(known, dvs->items[i]));
    return CVC_OK;
}

static bool is_of(const cvc_body *body, const char *holder)
{
    return strcmp(cvc_ref_holder(&body->chr).text, holder) == 0;
}

cvc_result ca_branch_parent(ca_session *session, const ca_branch *branch, cvc_certs *known,
                            cvc_cert *parent)
{
    db_blobs dvs;
    CVC_TRY(load_above(session, branch, known, parent, &dvs));
    if (!branch->authority->row.is_terminal)
        return CVC_OK;
    for (size_t i = 0; i < dvs.count; i++) {
        CVC_TRY(cvc_cert_parse(dvs.items[i], parent));
        if (branch->row.dv && !is_of(&parent->body, branch->row.dv))
            continue;
        parent->body.key = cvc_certs_resolve_key(known, parent);
        return CVC_OK;
    }
    return CVC_FAIL(CVC_E_NOT_FOUND,
                    "%s knows no DV under %s yet; connect it to one, or install that DV's chain",
                    branch->authority->row.name, branch->row.cvca);
}

static bool is_dv_above(const ca_branch *branch, const cvc_certs *known, const cvc_cert *cert)
{
    bool issuer_known = false;
    for (const cvc_cert *one = known->items; one < known->items + known->count; one++)
        issuer_known = issuer_known || cvc_ref_equal(&one->body.chr, &cert->body.car);
    return issuer_known && branch->authority->row.is_terminal &&
           cvc_role_is_dv(cert->body.chat.role);
}

static bool is_new_dv(const ca_branch *branch, const cvc_certs *known, const cvc_cert *cert)
{
    for (const cvc_cert *one = known->items; one < known->items + known->count; one++) {
        if (cvc_bytes_equal(one->encoded, cert->encoded))
            return false;
    }
    return is_dv_above(branch, known, cert);
}

/* A terminal's DV is the one whose chain it was given last. Returns whether `certs` change what the
 * branch has on record of it. */
static bool tells_of_dv(const ca_branch *branch, const cvc_certs *known, const cvc_certs *certs,
                        cvc_ref *name, bool *has_twins)
{
    const char *present = branch->row.dv ? branch->row.dv : "";
    const cvc_body *dv = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        if (is_dv_above(branch, known, cert) && (!dv || is_of(&cert->body, present)))
            dv = &cert->body;
    }
    if (!dv)
        return false;
    *name = cvc_ref_holder(&dv->chr);
    *has_twins = is_of(dv, present) && branch->row.dv_has_twins;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++)
        *has_twins = *has_twins || (cvc_ref_equal(&cert->body.chr, &dv->chr) &&
                                    !cvc_ref_equal(&cert->body.car, &dv->car));
    return !is_of(dv, present) || *has_twins != branch->row.dv_has_twins;
}

cvc_result ca_branch_has_news(ca_session *session, const ca_branch *branch, const cvc_certs *certs,
                              bool *news)
{
    CVC_CERTS(known);
    db_blobs dvs;
    cvc_ref dv;
    bool has_twins = false;
    CVC_TRY(ca_trust_has_news(session, branch->row.cvca, certs, news));
    CVC_TRY(load_above(session, branch, &known, NULL, &dvs));
    for (size_t i = 0; i < certs->count; i++)
        *news = *news || is_new_dv(branch, &known, &certs->items[i]);
    *news = *news || tells_of_dv(branch, &known, certs, &dv, &has_twins);
    return CVC_OK;
}

cvc_result ca_branch_take_news(ca_act *act, const ca_branch *branch, const cvc_certs *certs)
{
    CVC_CERTS(known);
    db_blobs dvs;
    CVC_TRY(ca_trust_extend(act, branch->row.cvca, certs));
    CVC_TRY(load_above(act->session, branch, &known, NULL, &dvs));
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        CVC_CHAIN(chain);
        if (!is_new_dv(branch, &known, cert))
            continue;
        CVC_TRY(
            ca_trust_verify(act->session, branch->row.cvca, &known, cert, CVC_ANY_DATE, &chain));
        if (cert->body.effective > ca_today())
            return CVC_FAIL(CVC_E_NOT_YET_VALID, "%s takes effect only on %s", cert->body.chr.text,
                            cvc_date_format(cert->body.effective).text);
        ca_act_note(act, "its DV has %s", cert->body.chr.text);
        CVC_TRY(
            db_dv_certificate_add(act->db, branch->row.id, cert->body.effective, cert->encoded));
        CVC_TRY(db_job_schedule(act->db, CA_JOB_RENEW, branch->row.id, 0, 0, 0));
    }
    cvc_ref dv;
    bool has_twins = false;
    if (!tells_of_dv(branch, &known, certs, &dv, &has_twins))
        return CVC_OK;
    ca_act_note(act, "its DV under %s is %s", branch->row.cvca, dv.text);
    CVC_TRY(db_branch_set_dv(act->db, branch->row.id, dv.text, has_twins));
    return db_job_schedule(act->db, CA_JOB_RENEW, branch->row.id, 0, 0, 0);
}
