#include "core/dv.h"

#include <string.h>

#include "core/access.h"
#include "core/clock.h"
#include "core/issue.h"
#include "core/outbox.h"
#include "core/renewal.h"
#include "core/stops.h"
#include "core/turn.h"
#include "db/renewal.h"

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

cvc_result ca_dv_check_new_branch(ca_session *session, const ca_dv_order *order, db_authority *row,
                                  const ca_branch **earlier)
{
    const char *name = order->name;
    const ca_authority *existing = NULL;
    *earlier = NULL;
    if (order->further_parent)
        CVC_TRY(ca_authority_load_dv(session, name, &existing));
    else
        CVC_TRY(ca_authority_check_new(session, name, false, &existing));
    if (!existing)
        return ca_authority_check_name(session, name);

    if (ca_authority_branch(existing, order->parent, earlier) != CVC_OK)
        *earlier = NULL;
    if (*earlier ? (*earlier)->key != NULL : !order->further_parent)
        return CVC_FAIL(CVC_E_EXISTS, "%s exists already, under %s", name,
                        *earlier ? order->parent : existing->branches[0].row.cvca);
    if (strcmp(existing->row.terminal_type, row->terminal_type) != 0)
        return CVC_FAIL(CVC_E_POLICY, "%s is a DV of the type %s, and %s is a CVCA of the type %s",
                        name, existing->row.terminal_type, order->parent, row->terminal_type);
    *row = existing->row;
    return CVC_OK;
}

cvc_result ca_dv_numbering(const ca_dv_order *order, const cvc_policy *policy, db_branch *branch,
                           cvc_sequence *first)
{
    ca_numbering numbering = order->numbering;
    if (!numbering.style && !numbering.first &&
        (order->further_parent || strncmp(order->name, order->parent, 2) != 0))
        numbering.style = cvc_sequence_style_name(CVC_SEQUENCE_COUNTRY);
    return ca_numbering_resolve(&numbering, policy->country_sequence, order->parent,
                                &branch->sequence_style, first);
}

static db_authority row_under(const ca_authority *parent, const char *name)
{
    db_authority row = parent->row;
    row.name = name;
    row.is_cvca = false;
    return row;
}

static cvc_result register_dv(ca_act *act, certification *c)
{
    const ca_dv_order *order = c->order;
    const ca_branch *earlier = NULL;
    db_authority row = row_under(c->parent, c->name);
    CVC_TRY(db_authority_lock(act->db, c->name));
    CVC_TRY(ca_dv_check_new_branch(act->session, order, &row, &earlier));
    CVC_TRY(db_authority_save(act->db, &row));
    c->branch.authority_id = row.id;
    CVC_TRY(db_branch_save(act->db, &c->branch));

    CVC_BUF(key);
    cvc_buf_printf(&key, "make its key %s here, with %s sequence numbers", c->chr.text,
                   c->branch.sequence_style);
    CVC_TRY(cvc_buf_check(&key));
    const bool domestic = strncmp(c->name, order->parent, 2) == 0;
    const ca_holder_change change = {
        .role = order->role ? order->role
                            : cvc_role_name(domestic ? CVC_ROLE_DV_DOMESTIC : CVC_ROLE_DV_FOREIGN),
        .rights = order->rights,
        .days = order->days,
        .along_with = cvc_buf_text(&key),
    };
    db_holder holder;
    CVC_TRY(db_holder_lock(act->db, c->parent->row.id, c->name, &holder));
    if (!holder.id)
        holder = ca_holder_new(c->parent, c->name);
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

static cvc_result record_plan(ca_act *act, certification *c)
{
    ca_admission admission = {.issuer = c->parent, .own = true};
    bool successive = false;
    cvc_bytes request;
    CVC_TRY(needs_outer_signature(act->session, c, &successive));
    CVC_TRY(ca_key_request(act->session, &c->key, &c->parent->branches[0].cert.body.chr,
                           successive ? c->seen->key : NULL, &request));
    CVC_TRY(cvc_request_parse(request, &admission.request));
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
    if (c->seen)
        CVC_TRY(ca_stops_warn_of_renewal(act, c->seen, &c->parent->branches[0].cert.body));
    const bool starts = !c->seen && !c->order->numbering.first;
    CVC_TRY(ca_key_pass_lost(act, &c->branch, false, starts, &c->chr));
    CVC_TRY(ca_key_generate(act, &spec, c->chr.text, &c->key));
    CVC_TRY(ca_key_discard_on_failure(act, c->key.token_id, record_plan(act, c)));
    CVC_TRY(ca_plan_sign(act, &c->plan, 1));
    *cert = c->plan.cert;
    CVC_TRY(db_key_certify(act->db, c->key.id, cert->encoded));
    return ca_outbox_announce(act->session, c->name);
}

static cvc_result create(ca_act *act, const ca_dv_order *order, cvc_cert *cert)
{
    certification c = {.order = order, .name = order->name, .branch.cvca = order->parent};
    if (order->further_parent)
        CVC_TRY(ca_access_check(&act->session->caller, act->action, order->name));
    CVC_TRY(ca_authority_load_cvca(act->session, order->parent, &c.parent));
    cvc_sequence first;
    CVC_TRY(ca_dv_numbering(order, c.parent->policy, &c.branch, &first));
    CVC_TRY(cvc_ref_join(order->name, first.text, &c.chr));
    db_authority row = row_under(c.parent, c.name);
    CVC_TRY(ca_dv_check_new_branch(act->session, order, &row, &c.seen));
    return certify(act, &c, cert);
}

cvc_result ca_dv_create(ca_session *session, const ca_dv_order *order, cvc_cert *cert)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "dv.create", order->parent, order->name));
    return ca_act_end(&act, create(&act, order, cert));
}

/* `before` is the DV as it was when the renewal was asked for. */
static cvc_result renew(ca_act *act, const ca_authority *before, const char *cvca, cvc_cert *cert)
{
    const ca_authority *dv = NULL;
    const ca_branch *earlier = NULL;
    certification c = {.name = act->subject};
    CVC_TRY(ca_authority_load_dv(act->session, c.name, &dv));
    CVC_TRY(ca_authority_branch(dv, cvca, &c.seen));
    act->authority = c.seen->row.cvca;
    CVC_TRY(ca_authority_load_cvca(act->session, c.seen->row.cvca, &c.parent));
    if (before && ca_authority_branch(before, c.seen->row.cvca, &earlier) == CVC_OK &&
        ca_branch_renewed_since(c.seen, earlier)) {
        ca_act_note(act, "%s was made at the same time", c.seen->key->chr);
        *cert = c.seen->cert;
        return CVC_OK;
    }
    CVC_TRY(certify(act, &c, cert));
    return db_job_forget_failures(act->db, CA_JOB_RENEW, c.branch.id);
}

cvc_result ca_dv_renew(ca_session *session, const char *name, const char *cvca, cvc_cert *cert)
{
    ca_act act;
    CA_TURN(turn);
    const ca_authority *before = NULL;
    const cvc_result found = ca_authority_load(session, name, &before);
    CVC_TRY(found == CVC_E_NOT_FOUND ? CVC_OK : found);
    CVC_TRY(ca_turn_take(session, name, &turn));
    CVC_TRY(ca_act_begin(&act, session, "dv.renew", name, name));
    return ca_act_end(&act, renew(&act, before, cvca, cert));
}
