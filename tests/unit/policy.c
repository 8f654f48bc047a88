#include "support/check.h"

#include "config/policy.h"

static const cvc_policy *named(const char *name)
{
    const cvc_policy *policy = NULL;
    OK(policy_find(name, &policy));
    return policy;
}

static const char *lint(const char *policy, cert_spec spec, const cvc_body *issuer)
{
    cvc_lint_options options = collecting();
    options.policy = named(policy);
    options.issuer = issuer;
    return findings(cvc_lint_body(&cert_of(spec)->body, &options));
}

static const char *lint_until(cert_spec spec, const char *until)
{
    spec.until = until;
    return lint("eu-travel", spec, NULL);
}

static const char *lint_foreign(const char *policy, cvc_bytes request)
{
    cvc_lint_options options = collecting();
    options.policy = named(policy);
    options.foreign_dv = true;
    return findings(cvc_lint_request(request_of(request), &options));
}

Test(policy, default_of_each_type)
{
    SAME_TEXT(policy_default(CVC_TYPE_IS)->name, "eu-travel");
    SAME_TEXT(policy_default(CVC_TYPE_AT)->name, "eid");
    SAME_TEXT(policy_default(CVC_TYPE_ST)->name, "eid");
}

Test(policy, unknown_name)
{
    const cvc_policy *policy = NULL;
    FAILS(policy_find("eu", &policy), CVC_E_INVALID, "eu-travel, icao-lds2, eid, legacy");
}

Test(policy, days_just_outside_the_limits)
{
    static const struct {
        cvc_role role;
        int32_t least, most;
    } rows[] = {{CVC_ROLE_CVCA, 181, 1096},
                {CVC_ROLE_DV_DOMESTIC, 14, 92},
                {CVC_ROLE_DV_FOREIGN, 14, 92},
                {CVC_ROLE_TERMINAL, 1, 31}};
    for (size_t i = 0; i < 2 * CVC_COUNT(rows); i++) {
        const cvc_policy *policy = named(i % 2 ? "eu-travel" : "icao-lds2");
        const cvc_role role = rows[i / 2].role;
        OK(policy_check_days(policy, role, rows[i / 2].least));
        OK(policy_check_days(policy, role, rows[i / 2].most));
        FAILS(policy_check_days(policy, role, rows[i / 2].least - 1), CVC_E_POLICY, "TR-03139");
        FAILS(policy_check_days(policy, role, rows[i / 2].most + 1), CVC_E_POLICY, "TR-03139");
        OK(policy_check_days(named(i % 2 ? "eid" : "legacy"), role, 9000));
    }
}

Test(policy, one_day_too_long)
{
    SAME_TEXT(lint_until(root_spec(), "270101"), "");
    SAME_TEXT(lint_until(root_spec(), "270102"), "error policy-validity");
    SAME_TEXT(lint_until(dv_spec(), "240603"), "");
    SAME_TEXT(lint_until(dv_spec(), "240604"), "error policy-validity");
    SAME_TEXT(lint_until(terminal_spec(), "240504"), "");
    SAME_TEXT(lint_until(terminal_spec(), "240505"), "error policy-validity");
}

Test(policy, one_day_too_short)
{
    SAME_TEXT(lint_until(root_spec(), "240701"), "");
    SAME_TEXT(lint_until(root_spec(), "240630"), "error policy-validity");
    SAME_TEXT(lint_until(dv_spec(), "240317"), "");
    SAME_TEXT(lint_until(dv_spec(), "240316"), "error policy-validity");
    SAME_TEXT(lint_until(terminal_spec(), "240405"), "");
}

Test(policy, too_short_because_the_issuer_ends)
{
    cert_spec root = root_spec();
    cert_spec dv = dv_spec();
    root.until = dv.until = "240310";
    SAME_TEXT(lint("eu-travel", dv, &cert_of(root)->body), "warning policy-validity");
}

Test(policy, weak_key)
{
    const test_key *const keys[] = {ec_key(NID_brainpoolP256r1, 5, 1),
                                    ec_key(NID_brainpoolP192r1, 5, 3), rsa_key(1536, 2)};
    cert_spec root = root_spec();
    cert_spec dv = dv_spec();
    for (size_t i = 0; i < CVC_COUNT(keys); i++) {
        root.key = full_key(keys[i]);
        dv.key = bare_key(keys[i]);
        SAME_TEXT(lint("eu-travel", root, NULL), "error policy-strength");
        SAME_TEXT(lint("eid", root, NULL), "error policy-strength");
        SAME_TEXT(lint("eid", dv, NULL), "warning policy-strength");
        SAME_TEXT(lint("legacy", root, NULL), "");
    }
    root.key = full_key(ec_key(NID_brainpoolP224r1, 5, 2));
    SAME_TEXT(lint("eu-travel", root, NULL), "");
}

Test(policy, sequence_without_the_certifying_country)
{
    cert_spec dv = dv_spec();
    SAME_TEXT(lint("icao-lds2", dv, NULL), "error policy-sequence");
    dv.chr = "DEDVDE001";
    SAME_TEXT(lint("icao-lds2", dv, NULL), "error policy-sequence");
    dv.chr = "DEDVUT001";
    SAME_TEXT(lint("icao-lds2", dv, NULL), "");
}

Test(policy, foreign_request_without_an_outer_signature)
{
    const cvc_bytes plain = encode(request_spec());
    SAME_TEXT(lint_foreign("eu-travel", plain), "error policy-foreign");
    SAME_TEXT(lint_foreign("eid", plain), "");
    SAME_TEXT(lint_foreign("eu-travel", authenticated(plain, "DECVCA00001", usual_key(5))), "");
}

Test(policy, foreign_request_without_an_inner_car)
{
    cert_spec spec = request_spec();
    spec.car = NULL;
    SAME_TEXT(lint_foreign("eu-travel", authenticated(encode(spec), "DECVCA00001", usual_key(5))),
              "warning car-missing,error policy-foreign");
}
