#include "core/cvca.h"

#include "config/policy.h"
#include "core/clock.h"
#include "core/health.h"
#include "core/outbox.h"
#include "core/plan.h"
#include "core/proposal.h"

/* A new key of a CVCA, on its way to a root and, if a key precedes it, a link. */
typedef struct {
    db_authority authority;
    db_branch branch;
    const ca_branch *seen; /* the branch as it was found, if it was */
    const cvc_policy *policy;
    cvc_ref chr;
    bool starts; /* at the first number of its style */
    hsm_key_spec spec;
    cvc_rights rights;
    int32_t days;
    db_key key;
    ca_plan plans[2]; /* the link comes first, as it does in a chain */
    size_t plan_count;
    ca_stops stops;
} generation;

/* Starts from `spec`, and applies what the order changes. */
static cvc_result choose_spec(const ca_cvca_key_order *order, hsm_key_spec *spec)
{
    const bool was_rsa = spec->algorithm && spec->algorithm->scheme != CVC_ECDSA;
    if (order->algorithm)
        spec->algorithm = order->algorithm;
    else if (!spec->algorithm)
        CVC_TRY(
            cvc_algorithm_parse(order->bits ? "rsa-pss-sha256" : "ecdsa-sha256", &spec->algorithm));

    if (spec->algorithm->scheme != CVC_ECDSA) {
        if (order->curve)
            return CVC_FAIL(CVC_E_USAGE,
                            "%s has no curve; give the size of its key, or an ECDSA algorithm",
                            spec->algorithm->name);
        spec->bits = order->bits ? order->bits : was_rsa ? spec->bits : 3072;
        return CVC_OK;
    }
    if (order->bits)
        return CVC_FAIL(
            CVC_E_USAGE,
            "the size of a key for %s follows from its curve; give that, or an RSA algorithm",
            spec->algorithm->name);
    if (order->curve && !order->curve->standardized)
        return CVC_FAIL(CVC_E_POLICY, "%s is not among the standardized curves of Table 4",
                        order->curve->name);
    if (order->curve)
        spec->curve = order->curve;
    return spec->curve ? CVC_OK : cvc_curve_parse("brainpoolP256r1", &spec->curve);
}

static cvc_result draft_plans(ca_act *act, generation *g)
{
    ca_plan root = {
        .fields = {.car = g->chr,
                   .chr = g->chr,
                   .role = CVC_ROLE_CVCA,
                   .rights = g->rights,
                   .mask_tag = g->authority.mask_tag},
        .policy = g->policy,
        .signer = g->key,
        .record.issuer_id = g->authority.id,
    };
    CVC_TRY(cvc_key_parse(g->key.public_key, &root.fields.key));
    CVC_TRY(ca_signing_date(act->session, g->authority.id, &root.fields.effective));
    root.fields.expiry = ca_plan_expiry(g->policy, CVC_ROLE_CVCA, root.fields.effective, g->days);

    if (g->seen && g->seen->key) {
        ca_plan *link = &g->plans[g->plan_count++];
        *link = root;
        link->issuer = &g->seen->cert.body;
        link->fields.car = link->issuer->chr;
        link->signer = *g->seen->key;
    }
    g->plans[g->plan_count++] = root;
    return CVC_OK;
}

static cvc_result record_plans(ca_act *act, generation *g)
{
    CVC_TRY(db_authority_lock(act->db, g->authority.name));
    if (!g->seen) {
        const ca_authority *earlier = NULL;
        CVC_TRY(ca_authority_check_new(act->session, g->authority.name, true, &earlier));
    }
    CVC_TRY(db_authority_save(act->db, &g->authority));
    g->branch.authority_id = g->authority.id;
    CVC_TRY(db_branch_save(act->db, &g->branch));
    g->key.branch_id = g->branch.id;
    CVC_TRY(ca_key_record(act, g->authority.name, g->seen, &g->key));
    CVC_TRY(draft_plans(act, g));
    for (size_t i = 0; i < g->plan_count; i++)
        CVC_TRY(ca_plan_record(act, &g->plans[i], NULL));
    return CVC_OK;
}

static cvc_result need_second(ca_act *act, const generation *g)
{
    CVC_BUF(rights);
    CVC_BUF(size);
    cvc_rights_format(&g->rights, &rights);
    if (g->spec.algorithm->scheme == CVC_ECDSA)
        cvc_buf_printf(&size, "on %s", g->spec.curve->name);
    else
        cvc_buf_printf(&size, "of %u bits", g->spec.bits);

    /* The notes so far are the warnings, and the reason for an emergency. */
    return ca_need_second(
        act,
        "make %s, %s %s: %s %s for %d days, type %s, policy %s, %s sequence numbers, masks under "
        "tag %02X, rights "
        "%s%s%s",
        g->chr.text, g->seen && g->seen->key ? "with a link from" : "the first root of",
        g->seen && g->seen->key ? g->seen->key->chr : g->authority.name, g->spec.algorithm->name,
        cvc_buf_text(&size), g->days, g->authority.terminal_type, g->policy->name,
        g->branch.sequence_style, g->authority.mask_tag, cvc_buf_text(&rights),
        act->detail.len > 0 ? "; " : "", cvc_buf_text(&act->detail));
}

/* Comes before anything is proposed or signed, and is the same in a dry run. */
static cvc_result warn_of_link(ca_act *act, generation *g)
{
    if (!g->seen || !g->seen->key)
        return CVC_OK;
    const cvc_body *old = &g->seen->cert.body;
    if (old->expiry < ca_today())
        ca_act_warn(act, "%s expired on %s; chips with a clock of their own may refuse the link",
                    old->chr.text, cvc_date_format(old->expiry).text);
    const ca_next_key next = {g->chr.text, g->spec.algorithm,
                              g->spec.algorithm->scheme == CVC_ECDSA ? g->spec.curve : NULL,
                              g->rights};
    return ca_stops_warn_of_link(act, g->seen, &next, &g->stops);
}

static cvc_result certify(ca_act *act, generation *g)
{
    CVC_TRY(policy_check_days(g->policy, CVC_ROLE_CVCA, g->days));
    CVC_TRY(ca_key_pass_lost(act, &g->branch, true, g->starts, &g->chr));
    CVC_TRY(warn_of_link(act, g));
    CVC_TRY(need_second(act, g));
    CVC_TRY(ca_key_generate(act, &g->spec, g->chr.text, &g->key));
    CVC_TRY(ca_key_discard_on_failure(act, g->key.token_id, record_plans(act, g)));
    CVC_TRY(ca_plan_sign(act, g->plans, g->plan_count));
    for (const ca_plan *plan = g->plans; plan < g->plans + g->plan_count; plan++)
        CVC_TRY(db_cvca_certificate_add(act->db, g->authority.name, plan->record.car,
                                        plan->record.chr, plan->cert.encoded));
    CVC_TRY(db_key_certify(act->db, g->key.id, g->plans[g->plan_count - 1].cert.encoded));
    return ca_outbox_announce(act->session, g->authority.name);
}

/* The checks of certify(), with a stand-in for the key. */
static cvc_result rehearse(ca_act *act, generation *g)
{
    CVC_TRY(policy_check_days(g->policy, CVC_ROLE_CVCA, g->days));
    CVC_TRY(warn_of_link(act, g));
    CVC_TRY(ca_forecast_key(act->session, &g->spec, &g->key.public_key));
    CVC_TRY(draft_plans(act, g));
    for (size_t i = 0; i < g->plan_count; i++)
        CVC_TRY(ca_plan_lint(act, &g->plans[i]));
    return CVC_OK;
}

static cvc_result create(ca_act *act, const ca_cvca_order *order, cvc_cert *root)
{
    generation g = {
        .policy = policy_default(order->type), .branch.cvca = order->name, .days = order->key.days};
    cvc_sequence first;
    CVC_TRY(ca_numbering_resolve(&order->numbering, false, order->name, &g.branch.sequence_style,
                                 &first));
    CVC_TRY(cvc_ref_join(order->name, first.text, &g.chr));

    const ca_authority *earlier = NULL;
    CVC_TRY(ca_authority_check_new(act->session, order->name, true, &earlier));
    CVC_TRY(ca_authority_check_name(act->session, order->name));
    g.starts = !earlier && !order->numbering.first;
    if (earlier) {
        g.seen = &earlier->branches[0];
        g.branch.sequence_style = g.seen->row.sequence_style;
        CVC_TRY(ca_key_next_chr(act, g.seen, &g.chr));
    }
    if (order->policy)
        CVC_TRY(policy_find(order->policy, &g.policy));
    g.authority = (db_authority){
        0, order->name, true, cvc_type_name(order->type), g.policy->name, order->mask_tag, false};
    CVC_TRY(cvc_rights_parse(order->type, order->key.rights, NULL, &g.rights));
    CVC_TRY(choose_spec(&order->key, &g.spec));
    CVC_TRY(certify(act, &g));
    ca_act_note(act, "policy %s", g.policy->name);
    *root = g.plans[0].cert;
    return CVC_OK;
}

cvc_result ca_cvca_create(ca_session *session, const ca_cvca_order *order, cvc_cert *root)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "cvca.create", order->name, order->name));
    return ca_act_end(&act, create(&act, order, root));
}

/* A chip holds two trust points, so a third valid key pushes out one that DVs may still rely on. */
static cvc_result check_overlap(ca_act *act, const ca_branch *branch, const char *emergency)
{
    cvc_cert obstacle;
    CVC_TRY(ca_rollover_obstacle(branch, ca_today(), &obstacle));
    if (obstacle.encoded.len == 0)
        return CVC_OK;
    if (!emergency)
        return CVC_FAIL(CVC_E_THIRD_KEY,
                        "%s has two valid keys, and a chip holds two trust points (2.5); wait "
                        "until %s has expired on %s, or declare an emergency",
                        branch->row.cvca, obstacle.body.chr.text,
                        cvc_date_format(obstacle.body.expiry).text);
    ca_act_warn(act, "emergency rollover, after which chips drop a key that is still valid: %s",
                emergency);
    return CVC_OK;
}

static cvc_result check_dropped_rights(ca_act *act, const cvc_body *old, const cvc_rights *rights,
                                       bool meant)
{
    const cvc_rights held = cvc_body_rights(old);
    const cvc_rights dropped = cvc_rights_minus(&held, rights);
    if (cvc_rights_empty(&dropped))
        return CVC_OK;
    CVC_BUF(names);
    cvc_rights_format(&dropped, &names);
    if (!meant)
        return CVC_FAIL(CVC_E_RIGHTS,
                        "a chip that takes this link would never again grant %s; list the rights, "
                        "or say that you mean to drop them",
                        cvc_buf_text(&names));
    ca_act_warn(act, "a chip that takes this link never again grants %s", cvc_buf_text(&names));
    return CVC_OK;
}

static cvc_result roll_over(ca_act *act, const ca_rollover_order *order,
                            cvc_result (*carry_out)(ca_act *, generation *), generation *g)
{
    const ca_authority *cvca = NULL;
    CVC_TRY(ca_authority_load_cvca(act->session, order->name, &cvca));
    const ca_branch *branch = &cvca->branches[0];
    CVC_TRY(ca_branch_check_certified(branch));
    CVC_TRY(check_overlap(act, branch, order->emergency));

    const cvc_body *old = &branch->cert.body;
    *g = (generation){.authority = cvca->row,
                      .branch = branch->row,
                      .seen = branch,
                      .policy = cvca->policy,
                      .rights = cvc_body_rights(old),
                      .days = order->key.days};
    if (g->days == 0) {
        /* The same number of days may be too few for a period that starts in another month. */
        const cvc_period shortest = cvca->policy->cvca.shortest;
        const int32_t least =
            shortest.months > 0 ? cvc_period_end(shortest, ca_today()) - ca_today() + 1 : 1;
        g->days = old->expiry - old->effective + 1;
        g->days = g->days < least ? least : g->days;
    }
    if (order->key.rights)
        CVC_TRY(cvc_rights_parse(cvca->type, order->key.rights, NULL, &g->rights));
    CVC_TRY(check_dropped_rights(act, old, &g->rights, order->drop_rights));
    if (!order->key.curve)
        CVC_TRY(ca_key_spec_of(&old->key, &g->spec));
    else
        g->spec.algorithm = old->key.algorithm;
    CVC_TRY(choose_spec(&order->key, &g->spec));
    CVC_TRY(ca_key_next_chr(act, branch, &g->chr));
    return carry_out(act, g);
}

cvc_result ca_cvca_rollover(ca_session *session, const ca_rollover_order *order,
                            ca_rollover *rollover)
{
    ca_act act;
    generation g = {0};
    CVC_TRY(ca_act_begin(&act, session, "cvca.rollover", order->name, order->name));
    CVC_TRY(ca_act_end(&act, roll_over(&act, order, certify, &g)));
    *rollover = (ca_rollover){g.plans[0].cert, g.plans[1].cert, g.stops};
    return CVC_OK;
}

cvc_result ca_cvca_rehearse(ca_session *session, const ca_rollover_order *order,
                            ca_forecast *forecast)
{
    /* Nothing is decided, so this act only carries warnings, and has no transaction or event. */
    ca_act act = {.session = session, .db = session->db, .authority = order->name};
    generation g = {0};
    const cvc_result result = roll_over(&act, order, rehearse, &g);
    cvc_buf_free(&act.detail);
    CVC_TRY(result);
    forecast->stops = g.stops;
    return ca_forecast_link(session, g.seen, &g.plans[0].fields, forecast);
}
