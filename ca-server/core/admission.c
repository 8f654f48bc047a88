#include "core/admission.h"

#include <string.h>

#include "core/access.h"
#include "core/client.h"
#include "core/clock.h"
#include "core/holder_sectors.h"
#include "core/plan.h"
#include "core/queue.h"
#include "core/series.h"
#include "core/signer.h"
#include "core/state.h"
#include "core/suspension.h"
#include "support/text.h"

cvc_result ca_caller_holders(ca_session *session, const ca_authority *issuer, db_holders *holders)
{
    *holders = (db_holders){0};
    if (session->caller.is_operator || session->caller.state_id)
        return CVC_OK;
    const cvc_bytes fingerprint = cvc_digest_bytes(&session->caller.fingerprint);
    CVC_TRY(db_holders_of_client(session->db, issuer->row.id, fingerprint, holders));
    if (holders->count == 0)
        return CVC_FAIL(
            CVC_E_NOT_AUTHORIZED,
            "the TLS certificate %s is bound to no holder of %s; ask its operator to bind it",
            cvc_hex_format(fingerprint).text, issuer->row.name);
    return CVC_OK;
}

cvc_result ca_caller_active_holders(ca_act *act, const ca_authority *issuer, db_holders *holders)
{
    db_holders bound;
    CVC_TRY(ca_caller_holders(act->session, issuer, &bound));
    db_holder *active = db_allocate(act->db, bound.count * sizeof *active);
    if (!active)
        return CVC_OUT_OF_MEMORY();
    *holders = (db_holders){active, 0};
    for (size_t i = 0; i < bound.count; i++) {
        if (holders->count == 0)
            act->subject = bound.items[i].name;
        if (ca_holder_is_active(&bound.items[i]))
            active[holders->count++] = bound.items[i];
    }
    return bound.count > 0 && holders->count == 0 ? ca_holder_check_active(bound.items) : CVC_OK;
}

/* Accepting a foreign DV's first request registers it (TR-03139 3.2.3). If the request is then
 * refused or has to wait, that is taken back. */
static cvc_result register_newcomer(ca_act *act, ca_admission *a, const db_state *state,
                                    const char *name)
{

    const ca_holder_change terms = {.role = cvc_role_name(CVC_ROLE_DV_FOREIGN),
                                    .rights = state->rights,
                                    .days = state->days,
                                    .on_terms_of_state = true};
    a->newcomer = true;
    a->newcomer_waits = !state->automatic;
    CVC_TRY(ca_holder_register(act, &(ca_holder_name){a->issuer->row.name, name}, &terms));
    return db_holder_lock(act->db, a->issuer->row.id, name, &a->holder);
}

cvc_result ca_admit_holder(ca_act *act, ca_admission *admission)
{
    ca_admission *a = admission;
    ca_session *session = act->session;
    db_state state = {0};
    db_holders bound;
    CVC_TRY(ca_caller_holders(session, a->issuer, &bound));
    const cvc_ref *chr = &a->request.inner.body.chr;
    const cvc_ref name = cvc_ref_holder(chr);
    CVC_TRY(db_holder_lock(session->db, a->issuer->row.id, name.text, &a->holder));
    if (a->issuer->row.is_cvca)
        CVC_TRY(db_state_find(session->db, 0, name.text, &state));
    const bool by_state = state.id && state.id == session->caller.state_id;
    if (!a->holder.id && state.rights && state.cvca_id == a->issuer->row.id && !a->own &&
        (by_state || session->caller.is_operator))
        CVC_TRY(register_newcomer(act, a, &state, name.text));
    if (!a->holder.id)
        return CVC_FAIL(CVC_E_HOLDER_UNKNOWN,
                        "the CHR %s names the holder \"%s\", which is not registered with %s",
                        chr->text, name.text, a->issuer->row.name);

    bool allowed = session->caller.is_operator || by_state;
    for (size_t i = 0; i < bound.count; i++)
        allowed = allowed || bound.items[i].id == a->holder.id;
    if (!allowed)
        return CVC_FAIL(CVC_E_NOT_AUTHORIZED, "this TLS certificate is not bound to %s", name.text);

    /* The holder's row does not show a state that was suspended while we waited for the lock. */
    CVC_TRY(ca_state_check_active(&state));
    CVC_TRY(ca_holder_check_active(&a->holder));

    /* The keys of a DV of this installation are those in its token, and no others. */
    db_authority local = {0};
    if (a->issuer->row.is_cvca && !a->own)
        CVC_TRY(db_authority_find(session->db, name.text, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_POLICY,
                        "%s is a DV of this installation; `cvpki dv renew` certifies its next key",
                        name.text);
    return CVC_OK;
}

/* Some software repeats the CHR where it has no CAR to give. Without one, a terminal is certified
 * under the CVCA whose cards its sector blocks. */
static cvc_result choose_branch(ca_session *session, ca_admission *a)
{
    const cvc_body *body = &a->request.inner.body;
    const bool unstated = !body->car.text[0] || cvc_body_self_issued(body);
    if (unstated) {
        CVC_TRY(ca_holder_sector_branch(session, a->issuer, &a->holder, &a->branch));
        a->branch = a->branch ? a->branch : a->issuer->branches;
        return ca_branch_check_certified(a->branch);
    }
    for (size_t i = 0; i < a->issuer->branch_count; i++) {
        a->branch = &a->issuer->branches[i];
        bool known = false;
        CVC_TRY(ca_branch_knows(session, a->branch, &body->car, &known));
        if (known)
            return ca_branch_check_certified(a->branch);
    }

    /* A holder may know a key that a restore has lost here. The answer brings it the right chain.
     */
    for (size_t i = 0; i < a->issuer->branch_count; i++) {
        a->branch = &a->issuer->branches[i];
        if (ca_series_passed(a->branch, &body->car))
            return ca_branch_check_certified(a->branch);
    }
    return CVC_FAIL(CVC_E_CAR_UNKNOWN,
                    "the request expects to be signed by %s, which is no key of %s or of its CVCA",
                    body->car.text, a->issuer->row.name);
}

static cvc_result check_chr(ca_session *session, ca_admission *a, cvc_bytes fingerprint)
{
    const cvc_ref *chr = &a->request.inner.body.chr;
    db_certificate previous;
    CVC_TRY(db_certificate_latest(session->db, a->holder.id, a->branch->row.id, fingerprint,
                                  &previous));
    if (previous.id) {
        cvc_ref before;
        CVC_TRY(cvc_ref_parse(previous.chr, &before));
        a->lap =
            previous.lap + cvc_sequence_wrapped(cvc_ref_sequence(&before), cvc_ref_sequence(chr));
    }

    db_certificate namesake;
    CVC_TRY(db_certificate_of_chr(session->db, a->holder.id, chr->text, &namesake));
    if (!namesake.id || namesake.id == a->earlier.id)
        return CVC_OK;
    if (namesake.expiry >= a->today)
        return CVC_FAIL(CVC_E_CHR_IN_USE,
                        "%s names another key until %s; use the next sequence number", chr->text,
                        cvc_date_format(namesake.expiry).text);
    if (namesake.lap >= a->lap)
        return CVC_FAIL(CVC_E_CHR_IN_USE,
                        "%s has named another key, and returns only after its sequence has "
                        "wrapped; use the next sequence number",
                        chr->text);
    return CVC_OK;
}

/* The server renews a DV of this installation with an operator's rights, also one that has lapsed.
 * After a restart the approval has to be a person's, who may act for the issuer. */
static cvc_result check_approver(const ca_caller *caller, const ca_admission *a)
{
    return caller->is_system
               ? CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                          "the next certificate of %s is an initial one; an operator approves it "
                          "with `cvpki dv renew %s --parent %s`",
                          a->holder.name, a->holder.name, a->issuer->row.name)
               : ca_access_check(caller, "certificate.issue", a->issuer->row.name);
}

static cvc_result check_approval(ca_act *act, ca_admission *a, const ca_outer_signer *signer,
                                 cvc_bytes fingerprint)
{
    const char *name = a->holder.name;
    if (signer->by == CA_SIGNED_BY_OWN_KEY || signer->by == CA_SIGNED_BY_REQUEST_SIGNER) {
        ca_act_note(act, "outer signature by %s", a->request.outer_car.text);
        return CVC_OK;
    }
    a->initial = true;
    if (a->newcomer && signer->by != CA_SIGNED_BY_COUNTERSIGNER)
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE,
                        "%s is not registered, so its request needs the countersignature of a "
                        "trusted CVCA of its state",
                        name);
    ca_enrolment enrolment;
    db_certificate longest;
    CVC_TRY(
        ca_holder_enrolment(act->session, &a->holder, fingerprint, a->today, &enrolment, &longest));
    if (ca_holder_awaits_approval(&a->holder, enrolment))
        CVC_TRY(check_approver(&act->session->caller, a));

    /* A terminal may start its chain under a further CVCA as it started the first. */
    db_certificate here = longest;
    if (enrolment == CA_ENROLMENT_ENROLLED && longest.branch_id != a->branch->row.id)
        CVC_TRY(
            db_certificate_latest(act->db, a->holder.id, a->branch->row.id, fingerprint, &here));
    if (enrolment == CA_ENROLMENT_ENROLLED && here.expiry < a->today)
        enrolment = CA_ENROLMENT_NEEDS_APPROVAL;

    if (enrolment == CA_ENROLMENT_ENROLLED)
        return CVC_FAIL(
            CVC_E_OUTER_SIGNATURE,
            "%s holds the valid certificate %s, so its request needs an outer signature by a key "
            "of its own (C.2.6); if that is lost, an operator can reopen its enrolment",
            name, longest.chr);

    if (signer->by == CA_SIGNED_BY_COUNTERSIGNER && !a->newcomer_waits)
        ca_act_note(act, "initial request, countersigned by %s", a->request.outer_car.text);
    else if (act->session->caller.is_operator)
        ca_act_note(act, "initial request, approved by the operator");
    else if (enrolment == CA_ENROLMENT_APPROVED)
        ca_act_note(act, "initial request, approved in advance");
    else
        return CVC_FAIL(CVC_E_APPROVAL_REQUIRED,
                        "an initial request of %s needs the approval of an operator of %s; its key "
                        "has the fingerprint %s",
                        name, a->issuer->row.name, cvc_hex_format(fingerprint).text);
    return CVC_OK;
}

/* Only an operator who issues by file undoes a rejection. */
static cvc_result check_not_rejected(ca_act *act, cvc_bytes fingerprint)
{
    const cvc_result result = ca_queue_check_key(act->session, fingerprint);
    if (result != CVC_E_POLICY || !act->session->caller.is_operator)
        return result;
    ca_act_warn(act, "%s", cvc_reason());
    return CVC_OK;
}

static cvc_result check_new_request(ca_act *act, ca_admission *a, cvc_bytes fingerprint,
                                    const db_certificate *same_key)
{
    ca_session *session = act->session;
    CVC_TRY(choose_branch(session, a));
    CVC_TRY(cvc_key_match(&a->request.inner.body.key, &a->branch->cert.body.key));
    if (!a->own && strcmp(a->holder.role, cvc_role_name(CVC_ROLE_DV_FOREIGN)) == 0)
        CVC_TRY(cvc_policy_check_foreign(a->issuer->policy, &a->request));

    /* From here on the checks depend on the date. */
    CVC_TRY(ca_signing_date(session, a->issuer->row.id, &a->today));
    ca_outer_signer signer;
    CVC_TRY(ca_outer_verify(session, a->issuer->type, &a->holder, &a->request, &signer));
    CVC_TRY(ca_outer_check_current(&signer, &a->request, a->today));
    const cvc_result unused = check_chr(session, a, fingerprint);
    CVC_TRY(unused == CVC_E_CHR_IN_USE ? ca_client_of(&a->holder)->chr_in_use : unused);
    if (same_key->id && !a->earlier.id)
        return CVC_FAIL(CVC_E_KEY_REUSED, "this key has been certified before; make a new one");
    CVC_TRY(check_not_rejected(act, fingerprint));
    return check_approval(act, a, &signer, fingerprint);
}

cvc_result ca_admit(ca_act *act, ca_admission *admission)
{
    ca_admission *a = admission;
    const cvc_body *body = &a->request.inner.body;
    CVC_TRY(ca_admit_holder(act, a));
    if (body->profile != 0)
        return CVC_FAIL(CVC_E_MALFORMED,
                        "the request has the profile identifier %u instead of 0 (C.2.1)",
                        body->profile);
    CVC_TRY(cvc_sequence_check(CVC_SEQUENCE_ALPHANUMERIC, cvc_ref_sequence(&body->chr)));
    CVC_TRY(cvc_request_verify_inner(&a->request));

    cvc_digest digest;
    CVC_TRY(cvc_key_fingerprint(&body->key, &digest));
    db_certificate same_key;
    CVC_TRY(ca_plan_abandon_stale(act->session));
    CVC_TRY(db_certificate_of_key(act->db, cvc_digest_bytes(&digest), &same_key));
    if (same_key.holder_id == a->holder.id && strcmp(same_key.chr, body->chr.text) == 0)
        a->earlier = same_key;
    if (a->earlier.encoded.len == 0)
        return check_new_request(act, a, cvc_digest_bytes(&digest), &same_key);

    /* A client that lost our reply may sign its request anew, with a signer that has expired since.
     */
    if (cvc_bytes_equal(a->earlier.request, a->request.encoded))
        return CVC_OK;
    cvc_key certified;
    CVC_TRY(cvc_key_parse(a->earlier.public_key, &certified));
    CVC_TRY(cvc_key_match(&body->key, &certified));
    ca_outer_signer signer;
    return ca_outer_verify(act->session, a->issuer->type, &a->holder, &a->request, &signer);
}
