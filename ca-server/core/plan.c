#include "core/plan.h"

#include <string.h>

#include "core/key.h"
#include "support/text.h"

cvc_date ca_plan_expiry(const cvc_policy *policy, cvc_role role, cvc_date today, int32_t days)
{
    const cvc_date latest = cvc_period_end(cvc_policy_limits(policy, role)->longest, today);
    const cvc_date wanted = today + days - 1;
    return wanted > latest && latest != CVC_DATE_MAX ? latest : wanted;
}

static cvc_result abandon(ca_session *session, int64_t id, cvc_bytes fingerprint, int seconds_old,
                          const char *why)
{
    db_certificates abandoned;
    CVC_TRY(db_certificate_abandon(session->db, id, fingerprint, seconds_old, &abandoned));
    for (const db_certificate *c = abandoned.items; c < abandoned.items + abandoned.count; c++)
        CVC_TRY(ca_audit(session, (db_event){.action = "certificate.abandon",
                                             .authority = c->issuer,
                                             .subject = c->chr,
                                             .outcome = cvc_result_name(CVC_OK),
                                             .detail = why}));
    return CVC_OK;
}

cvc_result ca_plan_abandon_key(ca_session *session, cvc_bytes public_key, const char *why)
{
    cvc_key key;
    cvc_digest fingerprint;
    CVC_TRY(cvc_key_parse(public_key, &key));
    CVC_TRY(cvc_key_fingerprint(&key, &fingerprint));
    return abandon(session, 0, cvc_digest_bytes(&fingerprint), 0, why);
}

cvc_result ca_plan_abandon_stale(ca_session *session)
{
    return abandon(session, 0, (cvc_bytes){0}, CA_PLAN_LIFETIME, "its issuance was interrupted");
}

cvc_result ca_recover(ca_session *session)
{
    CVC_TRY(db_begin(session->db));
    CVC_TRY(ca_plan_abandon_stale(session));
    return db_commit(session->db);
}

/* A root and its link share most findings, which are told once. */
static void pass_on_warning(void *context, const cvc_finding *finding)
{
    ca_act *act = context;
    if (finding->severity == CVC_WARNING && !strstr(cvc_buf_text(&act->detail), finding->message))
        ca_act_warn(act, "%s (%s)", finding->message, finding->clause);
}

static const char *kind_of(const cvc_body *body)
{
    if (body->chat.role == CVC_ROLE_CVCA)
        return cvc_body_self_issued(body) ? "root" : "link";
    return cvc_role_is_dv(body->chat.role) ? "dv" : "terminal";
}

static cvc_result describe(ca_session *session, const cvc_body *body, ca_plan *plan)
{
    db_certificate *record = &plan->record;
    record->branch_id = plan->signer.branch_id;
    record->kind = kind_of(body);
    record->car = plan->fields.car.text;
    record->chr = plan->fields.chr.text;
    record->effective = body->effective;
    record->expiry = body->expiry;
    record->body = body->encoded;

    cvc_digest fingerprint;
    CVC_TRY(cvc_key_fingerprint(&body->key, &fingerprint));
    CVC_TRY(db_keep(session->db, cvc_digest_bytes(&fingerprint), &record->fingerprint));
    CVC_BUF(public_key);
    CVC_TRY(cvc_key_write(&plan->fields.key, true, &public_key));
    return ca_keep(session, &public_key, &record->public_key);
}

cvc_result ca_plan_lint(ca_act *act, ca_plan *plan)
{
    CVC_BUF(written);
    cvc_bytes encoded;
    cvc_body body;
    CVC_TRY(cvc_cert_write_body(&plan->fields, &written));
    CVC_TRY(ca_keep(act->session, &written, &encoded));
    CVC_TRY(cvc_body_parse(encoded, &body));

    const cvc_lint_options options = {
        .policy = plan->policy, .issuer = plan->issuer, .report = pass_on_warning, .context = act};
    if (cvc_lint_body(&body, &options) != CVC_OK)
        return CVC_FAIL(CVC_E_LINT, "%s was not signed: %s", body.chr.text, cvc_reason());
    return describe(act->session, &body, plan);
}

cvc_result ca_plan_record(ca_act *act, ca_plan *plan, const db_certificate *earlier)
{
    CVC_TRY(ca_plan_lint(act, plan));
    if (earlier && cvc_bytes_equal(earlier->body, plan->record.body) &&
        earlier->enrolment == plan->record.enrolment) {
        plan->record.id = earlier->id;
        return CVC_OK;
    }
    if (earlier)
        CVC_TRY(abandon(act->session, earlier->id, (cvc_bytes){0}, 0,
                        "the same request was planned anew"));
    return db_certificate_plan(act->db, &plan->record);
}

static cvc_result sign(ca_session *session, ca_plan *plan)
{
    cvc_signer signer;
    CVC_BUF(cert);
    CVC_TRY(ca_key_signer(session, &plan->signer, &signer));
    CVC_TRY_ABOUT(plan->signer.chr, cvc_cert_sign(plan->record.body, &signer, &cert));
    return ca_keep(session, &cert, &plan->record.encoded);
}

static cvc_result abandon_all(ca_act *act, const ca_plan *plans, size_t count, cvc_result outcome)
{
    const ca_failure failure = ca_failure_save(outcome);
    CVC_TRY(db_begin(act->db));
    for (size_t i = 0; i < count; i++)
        CVC_TRY(abandon(act->session, plans[i].record.id, (cvc_bytes){0}, 0, failure.reason));
    CVC_TRY(db_commit(act->db));
    return ca_failure_restore(&failure);
}

static cvc_result finish(ca_act *act, ca_plan *plan)
{
    db_certificate *record = &plan->record;
    CVC_TRY(db_certificate_finish(act->db, record->id, record->encoded, &record->encoded));
    if (record->encoded.len == 0)
        return CVC_FAIL(CVC_E_CONFLICT,
                        "the plan for %s was abandoned while it was being signed; try again",
                        record->chr);
    CVC_TRY(cvc_cert_parse(record->encoded, &plan->cert));
    if (!cvc_bytes_equal(plan->cert.body.encoded, record->body))
        return CVC_FAIL(CVC_E_INTERNAL, "the stored certificate %s is not the one that was linted",
                        record->chr);

    CVC_BUF(rights);
    cvc_rights_format(&plan->fields.rights, &rights);
    ca_act_note(act, "%s %s signed by %s, key %s, valid %s to %s, rights %s", record->kind,
                record->chr, record->car, cvc_hex_format(record->fingerprint).text,
                cvc_date_format(record->effective).text, cvc_date_format(record->expiry).text,
                cvc_buf_text(&rights));
    return CVC_OK;
}

cvc_result ca_plan_sign(ca_act *act, ca_plan *plans, size_t count)
{
    CVC_TRY(db_commit(act->db));
    for (size_t i = 0; i < count; i++) {
        const cvc_result result = sign(act->session, &plans[i]);
        if (result != CVC_OK)
            return abandon_all(act, plans, count, result);
    }
    CVC_TRY(db_begin(act->db));
    for (size_t i = 0; i < count; i++)
        CVC_TRY(finish(act, &plans[i]));
    return CVC_OK;
}
