#include "core/issue.h"

#include <string.h>

#include <cvc/input.h>

#include "core/client.h"
#include "core/holder_descriptions.h"
#include "core/holder_sectors.h"
#include "core/list_relay.h"
#include "core/queue.h"
#include "core/state.h"
#include "db/eid_server.h"

static cvc_result check_issuer_dates(const ca_branch *branch, cvc_date today)
{
    const cvc_body *own = &branch->cert.body;
    if (today < own->effective)
        return CVC_FAIL(
            CVC_E_CLOCK, "the clock says %s, and the issuer's certificate %s takes effect on %s",
            cvc_date_format(today).text, own->chr.text, cvc_date_format(own->effective).text);
    if (today > own->expiry)
        return CVC_FAIL(
            CVC_E_ISSUER_EXPIRED,
            "the issuer's certificate %s expired on %s; it signs again after `cvpki %s %s`",
            own->chr.text, cvc_date_format(own->expiry).text,
            branch->authority->row.is_cvca ? "cvca rollover" : "dv renew",
            branch->authority->row.name);
    return CVC_OK;
}

cvc_result ca_issue_plan(ca_act *act, const ca_admission *admission, ca_plan *plan)
{
    const ca_authority *issuer = admission->issuer;
    const db_holder *holder = &admission->holder;
    const cvc_body *above = &admission->branch->cert.body;
    const cvc_body *asked = &admission->request.inner.body;
    CVC_TRY(check_issuer_dates(admission->branch, admission->today));

    /* Of the request, only the CHR and the public key go into the certificate. */
    *plan = (ca_plan){
        .fields = {.car = above->chr,
                   .chr = asked->chr,
                   .key = asked->key,
                   .mask_tag = issuer->row.mask_tag,
                   .effective = admission->today},
        .policy = issuer->policy,
        .issuer = above,
        .signer = *admission->branch->key,
        .record = {.issuer_id = issuer->row.id,
                   .holder_id = holder->id,
                   .enrolment = holder->enrolment,
                   .lap = admission->lap,
                   .request = admission->request.encoded},
    };
    cvc_cert_fields *fields = &plan->fields;
    CVC_TRY(cvc_role_parse(holder->role, &fields->role));

    cvc_rights registered;
    CVC_TRY(cvc_rights_parse(issuer->type, holder->rights, NULL, &registered));
    const cvc_rights held = cvc_body_rights(above);
    fields->rights = cvc_rights_and(&registered, &held);
    const cvc_rights lost = cvc_rights_minus(&registered, &held);
    if (!cvc_rights_empty(&lost)) {
        CVC_BUF(names);
        cvc_rights_format(&lost, &names);
        ca_act_warn(act, "%s lacks rights that %s is registered for: %s", above->chr.text,
                    holder->name, cvc_buf_text(&names));
    }

    const cvc_date expiry =
        ca_plan_expiry(issuer->policy, fields->role, admission->today, holder->days);
    fields->expiry = expiry < above->expiry ? expiry : above->expiry;

    CVC_BUF(extensions);
    db_holder certified = *holder;
    CVC_TRY(ca_holder_sectors_to_certify(act, admission->branch, holder, &certified.sector_keys));
    CVC_TRY(
        ca_description_to_certify(act->session, admission->branch, holder, &certified.description));
    if (ca_holder_extensions(&certified, above->key.algorithm->hash, &extensions) != CVC_OK)
        return CVC_FAIL(CVC_E_POLICY, "the registration of %s does not fit %s: %s", holder->name,
                        above->chr.text, cvc_reason());
    CVC_TRY(ca_keep(act->session, &extensions, &fields->extensions));

    /* Its list follows its certificates. */
    if (holder->peer_id && certified.sector_keys.len > 0)
        CVC_TRY(ca_list_changed(act->session, issuer->row.id));
    return ca_plan_record(act, plan, admission->earlier.id ? &admission->earlier : NULL);
}

/* Appends the chain that ends with the key named `chr`, in whichever branch that is if
 * `branch_id` is 0. Two branches may use the same CHR. */
static cvc_result add_chain_of(ca_session *session, const ca_authority *issuer, int64_t branch_id,
                               const char *chr, ca_chain_extent extent, cvc_certs *chain)
{
    for (const ca_branch *branch = issuer->branches;
         branch < issuer->branches + issuer->branch_count; branch++) {
        const db_key *key = ca_branch_key(branch, chr);
        if (key && (!branch_id || branch->row.id == branch_id))
            return ca_branch_chain(session, branch, key, extent, chain);
    }
    return CVC_OK;
}

static cvc_result parse_request(cvc_bytes encoded, cvc_request *request)
{
    const cvc_kind kind = cvc_kind_of(encoded);
    if (kind != CVC_KIND_UNKNOWN && kind != CVC_KIND_CERTIFICATE && kind != CVC_KIND_REQUEST &&
        kind != CVC_KIND_AUTHENTICATED_REQUEST)
        return CVC_FAIL(CVC_E_MALFORMED, "this is %s, not a CV certificate request",
                        cvc_kind_title(kind));
    CVC_TRY(cvc_request_parse(encoded, request));

    /* Some requests carry dates, but none is signed by another key. */
    if (kind == CVC_KIND_CERTIFICATE && cvc_request_verify_inner(request) != CVC_OK)
        return CVC_FAIL(CVC_E_MALFORMED, "%s is a certificate, not a request",
                        request->inner.body.chr.text);
    return CVC_OK;
}

static cvc_result issue(ca_act *act, cvc_bytes encoded, ca_admission *admission, ca_issued *issued,
                        cvc_certs *answer)
{
    const cvc_body *asked = &admission->request.inner.body;
    CVC_TRY(ca_authority_load(act->session, act->authority, &admission->issuer));
    CVC_TRY(parse_request(encoded, &admission->request));
    act->subject = asked->chr.text;
    CVC_TRY(ca_admit(act, admission));

    issued->repeated = admission->earlier.encoded.len > 0;
    if (issued->repeated) {
        ca_act_note(act, "repeated request, answered with the certificate issued before");
        CVC_TRY(cvc_cert_parse(admission->earlier.encoded, &issued->cert));
    } else {
        ca_plan plan;
        CVC_TRY(ca_issue_plan(act, admission, &plan));
        CVC_TRY(ca_plan_sign(act, &plan, 1));
        issued->cert = plan.cert;
    }
    CVC_TRY(cvc_certs_add(answer, issued->cert.encoded));
    if (!cvc_ref_equal(&asked->car, &issued->cert.body.car))
        CVC_TRY(add_chain_of(act->session, admission->issuer,
                             issued->repeated ? admission->earlier.branch_id
                                              : admission->branch->row.id,
                             issued->cert.body.car.text, CA_CHAIN_PATH, answer));

    db_request waiting = {0};
    if (admission->initial)
        CVC_TRY(ca_queue_row(act->session, admission->issuer, &admission->request, &waiting));
    if (!waiting.id || ca_request_is(&waiting, "issued") || waiting.abroad_id)
        return CVC_OK;

    /* A sender that is asking right now needs no callback. */
    if (!act->session->caller.is_operator || !ca_request_is(&waiting, "waiting"))
        waiting.sender.message_id = NULL;
    return ca_queue_settle(act->session, &waiting, CVC_OK, NULL, answer);
}

cvc_result ca_issue(ca_session *session, const char *issuer, cvc_bytes request, ca_issued *issued,
                    cvc_certs *answer)
{
    CVC_CERTS(unwanted);
    ca_act act;
    ca_admission admission = {0};
    CVC_TRY(ca_act_begin(&act, session, "certificate.issue", issuer, ""));
    return ca_act_end(&act, issue(&act, request, &admission, issued, answer ? answer : &unwanted));
}

static cvc_result fetch_by_reference(ca_session *session, const ca_authority *issuer,
                                     const db_holders *bound, const cvc_ref *chr, cvc_certs *chain)
{
    CVC_TRY(add_chain_of(session, issuer, 0, chr->text, CA_CHAIN_WHOLE, chain));
    for (size_t i = 0; i < issuer->branch_count && chain->count == 0; i++) {
        const ca_branch *branch = &issuer->branches[i];
        bool known = false;
        CVC_TRY(ca_branch_knows(session, branch, chr, &known));
        if (known && branch->key)
            CVC_TRY(ca_branch_chain(session, branch, branch->key, CA_CHAIN_WHOLE, chain));
    }
    for (size_t i = 0; i < bound->count && chain->count == 0; i++) {
        db_certificate own;
        CVC_TRY(db_certificate_of_chr(session->db, bound->items[i].id, chr->text, &own));
        if (own.encoded.len == 0)
            continue;
        CVC_TRY(add_chain_of(session, issuer, own.branch_id, own.car, CA_CHAIN_WHOLE, chain));
        CVC_TRY(cvc_certs_add(chain, own.encoded));
    }
    return chain->count > 0 ? CVC_OK
                            : CVC_FAIL(CVC_E_NOT_FOUND, "no chain of %s contains %s",
                                       issuer->row.name, chr->text);
}

/* Such a client asks for the chain of a new certificate just after it got that, and the DV may have
 * renewed in between. But before a request it takes the DV certificate with the latest date, so a
 * chain that it could mistake for that of `signing` goes out only once. */
static cvc_result add_recent_chain(ca_session *session, const ca_branch *signing,
                                   const db_holder *holder, int64_t branch_id, cvc_certs *chain)
{
    enum {
        FOLLOW_UP_SECONDS = 600
    };
    const char *car = NULL;
    bool follows_up = false;
    CVC_CERTS(recent);
    CVC_TRY(db_certificate_recent_car(session->db, holder->id, FOLLOW_UP_SECONDS, &car));
    if (car)
        CVC_TRY(add_chain_of(session, signing->authority, branch_id, car, CA_CHAIN_PATH, &recent));
    if (recent.count == 0)
        return CVC_OK;
    CVC_TRY(db_chain_fetch_note(session->db, holder->id, &follows_up));
    const cvc_cert *dv = &recent.items[recent.count - 1];
    const cvc_key key = cvc_certs_resolve_key(&recent, dv);
    const bool misleads = dv->body.effective >= signing->cert.body.effective &&
                          cvc_key_match(&key, &signing->cert.body.key) != CVC_OK;
    for (size_t i = 0; i < recent.count && (follows_up || !misleads); i++)
        CVC_TRY(cvc_certs_add(chain, recent.items[i].encoded));
    return CVC_OK;
}

static cvc_result fetch_one_chain(ca_session *session, const ca_authority *issuer,
                                  const db_holder *holder, cvc_certs *chain)
{
    const ca_branch *branch = NULL;
    db_certificate latest;
    CVC_TRY(ca_holder_sector_branch(session, issuer, holder, &branch));
    CVC_TRY(db_certificate_last_requested(session->db, holder->id, &latest));
    for (size_t i = 0; i < issuer->branch_count && !branch; i++) {
        if (issuer->branches[i].row.id == latest.branch_id)
            branch = &issuer->branches[i];
    }
    branch = branch ? branch : issuer->branches;
    if (!branch->key)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no certificate yet", issuer->row.name);
    CVC_TRY(add_recent_chain(session, branch, holder, latest.id ? latest.branch_id : branch->row.id,
                             chain));
    return ca_branch_chain(session, branch, branch->key, CA_CHAIN_PATH, chain);
}

static cvc_result fetch(ca_act *act, cvc_bytes reference, cvc_certs *chain)
{
    const ca_authority *issuer = NULL;
    db_holders bound;
    CVC_TRY(ca_authority_load(act->session, act->authority, &issuer));
    CVC_TRY(ca_caller_active_holders(act, issuer, &bound));
    if (reference.len == 0 && bound.count > 0 && ca_client_of(&bound.items[0])->one_chain)
        return fetch_one_chain(act->session, issuer, &bound.items[0], chain);

    if (reference.len == 0) {
        const cvc_result result = ca_authority_chain(act->session, issuer, chain);
        CVC_TRY(result == CVC_E_ISSUER_EXPIRED ? CVC_E_NOT_FOUND : result);
        return issuer->row.is_cvca ? ca_state_certificates(act->session, NULL, issuer->type, chain)
                                   : CVC_OK;
    }
    cvc_ref chr;
    if (cvc_ref_decode(reference, &chr) != CVC_OK)
        return CVC_FAIL(CVC_E_NOT_FOUND, "the reference is read as a CHR: %s", cvc_reason());
    return fetch_by_reference(act->session, issuer, &bound, &chr, chain);
}

cvc_result ca_fetch_certificates(ca_session *session, const char *issuer, cvc_bytes reference,
                                 cvc_certs *chain)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "certificate.fetch", issuer, ""));
    return ca_act_end(&act, fetch(&act, reference, chain));
}
