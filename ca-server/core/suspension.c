#include "core/suspension.h"

#include <string.h>

#include "core/clock.h"
#include "core/state.h"

bool ca_holder_is_active(const db_holder *holder)
{
    return !holder->suspended && !holder->state_suspended;
}

cvc_result ca_holder_check_active(const db_holder *holder)
{
    if (holder->state_suspended)
        return CVC_FAIL(CVC_E_HOLDER_INACTIVE, "the state %.2s is suspended, and with it its DV %s",
                        holder->name, holder->name);
    if (holder->suspended)
        return CVC_FAIL(CVC_E_HOLDER_INACTIVE,
                        "%s is suspended; only an operator of %s can resume it", holder->name,
                        holder->issuer);
    return CVC_OK;
}

cvc_result ca_holder_restart(ca_act *act, db_holder *holder)
{
    db_signers signers;
    holder->approved_in_advance = false;
    ca_act_note(act, "enrolment %d", ++holder->enrolment);
    CVC_TRY(db_signer_list(act->db, holder->id, &signers));
    for (const db_signer *s = signers.items; s < signers.items + signers.count; s++) {
        if (!s->countersigner)
            ca_act_warn(act,
                        "the request signer %s is removed, so requests that it signs are refused; "
                        "register one whose key is safe with `cvpki holder update %s --issuer %s "
                        "--request-signer FILE`",
                        s->name, holder->name, holder->issuer);
    }
    return db_signer_clear(act->db, holder->id, false);
}

/* The policies that follow TR-03139 are those that are strict with foreign DVs. */
bool ca_suspension_restarts(const ca_authority *issuer)
{
    return issuer->policy->strict_foreign;
}

cvc_result ca_holder_restart_after_suspension(ca_act *act, const ca_authority *issuer,
                                              db_holder *holder)
{
    ca_act_warn(act, "under the policy %s the next request of %s is an initial one (TR-03139 4.2)",
                issuer->policy->name, holder->name);
    return ca_holder_restart(act, holder);
}

cvc_result ca_holders_resume_country(ca_act *act, const char *country)
{
    db_holders dvs;
    CVC_TRY(db_dvs_of_country(act->db, country, &dvs));
    for (const db_holder *seen = dvs.items; seen < dvs.items + dvs.count; seen++) {
        const ca_authority *issuer = NULL;
        db_holder holder;
        CVC_TRY(ca_authority_load(act->session, seen->issuer, &issuer));
        if (!ca_suspension_restarts(issuer))
            continue;
        CVC_TRY(db_holder_lock(act->db, seen->issuer_id, seen->name, &holder));
        CVC_TRY(ca_holder_restart_after_suspension(act, issuer, &holder));
        CVC_TRY(db_holder_save(act->db, &holder));
    }
    return CVC_OK;
}

bool ca_holder_awaits_approval(const db_holder *holder, ca_enrolment enrolment)
{
    return holder->enrolment > 1 && enrolment == CA_ENROLMENT_NEEDS_APPROVAL;
}

cvc_result ca_branch_restraint(ca_session *session, const ca_branch *branch,
                               ca_restraint *restraint)
{
    const db_authority *dv = &branch->authority->row;
    db_holder holder;
    ca_enrolment enrolment;
    db_certificate longest;
    *restraint = CA_RESTRAINT_NONE;
    if (branch->row.remote || dv->is_cvca || dv->is_terminal)
        return CVC_OK;
    CVC_TRY(ca_holder_find(session, &(ca_holder_name){branch->row.cvca, dv->name}, &holder));
    CVC_TRY(
        ca_holder_enrolment(session, &holder, (cvc_bytes){0}, ca_today(), &enrolment, &longest));
    if (!ca_holder_is_active(&holder))
        *restraint = CA_RESTRAINT_SUSPENDED;
    else if (ca_holder_awaits_approval(&holder, enrolment))
        *restraint = CA_RESTRAINT_APPROVAL;
    return CVC_OK;
}

cvc_result ca_branch_check_may_ask(ca_session *session, const ca_branch *branch)
{
    const ca_authority *dv = branch->authority;
    db_state state;
    CVC_TRY(db_state_find(session->db, 0, branch->row.cvca, &state));
    CVC_TRY(ca_state_check_active(&state));
    if (dv->row.is_terminal || strncmp(branch->row.cvca, dv->row.name, 2) == 0)
        return CVC_OK;
    for (const ca_branch *home = dv->branches; home < dv->branches + dv->branch_count; home++) {
        db_holder holder;
        if (home->row.remote || strncmp(home->row.cvca, dv->row.name, 2) != 0)
            continue;
        CVC_TRY(ca_holder_find(session, &(ca_holder_name){home->row.cvca, dv->row.name}, &holder));
        CVC_TRY(ca_holder_check_active(&holder));
    }
    return CVC_OK;
}
