#include "core/dv.h"

#include <string.h>

#include "core/clock.h"
#include "core/issue.h"

typedef struct {
    const ca_dv_order *order; /* NULL in a renewal */
    const char *name;
    const ca_authority *parent;
    const ca_branch *seen; /* the DV's branch as it was found, if it was */
    db_branch branch;
    cvc_ref chr;
    db_key key;
    ca_plan plan;
} certification;

static cvc_result register_dv(ca_act *act, certification *c)
{
    const ca_dv_order *order = c->order;
    const ca_authority *earlier = NULL;
    CVC_TRY(db_authority_lock(act->db, c->name));
    CVC_TRY(ca_authority_check_new(act->session, c->name, false, &earlier));
    db_holders namesakes;
    CVC_TRY(db_holder_list(act->db, 0, c->name, &namesakes));
    if (!earlier && namesakes.count > 0)
        return CVC_FAIL(CVC_E_EXISTS, "%s is the name of a holder of %s already", c->name,
                        namesakes.items[0].issuer);
    if (earlier && strcmp(earlier->branches[0].row.cvca, order->parent) != 0)
        return CVC_FAIL(CVC_E_EXISTS, "%s exists already, under %s", c->name,
                        earlier->branches[0].row.cvca);

    db_authority row = c->parent->row;
    row.name = c->name;
    row.is_cvca = false;
    CVC_TRY(db_authority_save(act->db, &row));
    c->branch.authority_id = row.id;
    CVC_TRY(db_branch_save(act->db, &c->branch));

    const bool domestic = strncmp(c->name, order->parent, 2) == 0;
    const ca_holder_change change = {
        .role = order->role ? order->role
                            : cvc_role_name(domestic ? CVC_ROLE_DV_DOMESTIC : CVC_ROLE_DV_FOREIGN),
        .rights = order->rights,
        .days = order->days,
    };
    db_holder holder =
        earlier && namesakes.count > 0
            ? namesakes.items[0]
            : (db_holder){.issuer_id = c->parent->row.id, .name = c->name, .enrolment = 1};
    return ca_holder_apply(act, c->parent, &change, &holder);
}

/* Successive for as long as the CVCA would take the current key's signature, and initial after. */
static cvc_result needs_outer_signature(ca_session *session, const certification *c, bool *needed)
{
    *needed = false;
    if (!c->seen || !c->seen->key || c->seen->cert.body.expiry < ca_today())
        return CVC_OK;
    db_holder holder;
    db_certificate current;
    CVC_TRY(ca_holder_find(session, &(ca_holder_name){c->parent->row.name, c->name}, &holder));
    CVC_TRY(db_certificate_of_chr(session->db, holder.id, c->seen->key->chr, &current));
    *needed = current.enrolment == holder.enrolment;
    return CVC_OK;
}

static cvc_result write_request(ca_session *session, const certification *c, cvc_request *request)
{
    cvc_signer signer;
    CVC_BUF(plain);
    CVC_BUF(authenticated);
    CVC_TRY(ca_key_signer(session, &c->key, &signer));
    CVC_TRY(cvc_request_write(&c->parent->branches[0].cert.body.chr, &c->chr, &signer, &plain));
    bool successive = false;
    CVC_TRY(needs_outer_signature(session, c, &successive));
    if (successive) {
        CVC_TRY(ca_key_signer(session, c->seen->key, &signer));
        CVC_TRY(cvc_request_authenticate(cvc_buf_bytes(&plain), &c->seen->cert.body.chr, &signer,
                                         &authenticated));
    }
    cvc_bytes encoded;
    CVC_TRY(ca_keep(session, successive ? &authenticated : &plain, &encoded));
    return cvc_request_parse(encoded, request);
}

static cvc_result record_plan(ca_act *act, certification *c)
{
    ca_admission admission = {.issuer = c->parent, .own = true};
    CVC_TRY(write_request(act->session, c, &admission.request));
    if (c->order)
        CVC_TRY(register_dv(act, c));
    c->key.branch_id = c->branch.id;
    CVC_TRY(ca_key_record(act, c->name, c->seen, &c->key));
    CVC_TRY(ca_admit(act, &admission));
    return ca_issue_plan(act, &admission, &c->plan);
}

static cvc_result certify(ca_act *act, certification *c, cvc_cert *cert)
{
    hsm_key_spec spec;
    CVC_TRY(ca_branch_check_certified(&c->parent->branches[0]));
    CVC_TRY(ca_key_spec_of(&c->parent->branches[0].cert.body.key, &spec));
    if (c->seen) {
        c->branch = c->seen->row;
        CVC_TRY(ca_key_next_chr(act, c->seen, &c->chr));
    }
    CVC_TRY(ca_key_generate(act, &spec, &c->chr, &c->key));
    CVC_TRY(ca_key_discard_on_failure(act, &c->key, record_plan(act, c)));
    CVC_TRY(ca_plan_sign(act, &c->plan, 1));
    *cert = c->plan.cert;
    return db_key_certify(act->db, c->key.id, cert->encoded);
}

static cvc_result create(ca_act *act, const ca_dv_order *order, cvc_cert *cert)
{
    certification c = {.order = order, .name = order->name, .branch.cvca = order->parent};
    CVC_TRY(ca_authority_load_cvca(act->session, order->parent, &c.parent));
    cvc_sequence first;
    CVC_TRY(ca_numbering_resolve(&order->numbering, c.parent->policy->country_sequence,
                                 order->parent, &c.branch.sequence_style, &first));
    CVC_TRY(cvc_ref_join(order->name, first.text, &c.chr));
    const ca_authority *earlier = NULL;
    CVC_TRY(ca_authority_check_new(act->session, order->name, false, &earlier));
    c.seen = earlier ? &earlier->branches[0] : NULL;
    return certify(act, &c, cert);
}

cvc_result ca_dv_create(ca_session *session, const ca_dv_order *order, cvc_cert *cert)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.create", order->parent, order->name));
    return ca_act_end(&act, create(&act, order, cert));
}

static cvc_result renew(ca_act *act, const char *name, cvc_cert *cert)
{
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load_dv(act->session, name, &dv));
    certification c = {.name = name, .seen = &dv->branches[0]};
    act->authority = c.seen->row.cvca;
    CVC_TRY(ca_authority_load_cvca(act->session, c.seen->row.cvca, &c.parent));
    return certify(act, &c, cert);
}

cvc_result ca_dv_renew(ca_session *session, const char *name, cvc_cert *cert)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.renew", name, name));
    return ca_act_end(&act, renew(&act, name, cert));
}
