#include "support/check.h"

/* The names and the rights of the latest path. */
static const char *path;
static const char *granted;

static cvc_result build(cert_spec trusted, const cvc_certs *others, cert_spec target,
                        const char *date)
{
    CVC_CHAIN(chain);
    CVC_TRY(cvc_chain_build(CERTS(trusted), others, cert_of(target),
                            date ? day(date) : CVC_ANY_DATE, &chain));
    path = "";
    for (size_t i = 0; i < chain.count; i++)
        path = text("%s%s%s", path, i > 0 ? " " : "", chain.certs[i].body.chr.text);
    granted = names_of(chain.rights);
    return CVC_OK;
}

static cvc_result build_through(cert_spec dv, const char *date)
{
    return build(root_spec(), CERTS(dv), terminal_spec(), date);
}

static cert_spec dv_under(cert_spec cvca, const test_key *key)
{
    cert_spec dv = dv_spec();
    dv.car = cvca.chr;
    dv.signer = key;
    dv.from = cvca.from;
    dv.until = cvca.until;
    return dv;
}

static void check_link_to(const test_key *next)
{
    cert_spec link = link_spec(2);
    link.key = full_key(next);
    cert_spec dv = dv_under(link, next);
    dv.key = bare_key(next);
    OK(build(root_spec(), CERTS(link), dv, NULL));
    SAME_TEXT(path, "UTCVCA00001 UTCVCA00002 UTDV00001");
    link.signer = next;
    FAILS(build(root_spec(), CERTS(link), dv, NULL), CVC_E_SIGNATURE, "UTCVCA00002, checked");
}

Test(chain, link_changes_the_hash)
{
    check_link_to(ec_key(NID_brainpoolP256r1, ROOT_KEY, 5));
}

Test(chain, link_changes_the_curve)
{
    check_link_to(ec_key(NID_secp384r1, 5, 3));
}

Test(chain, link_changes_ec_to_rsa)
{
    check_link_to(rsa_key(1024, 4));
}

Test(chain, link_without_domain_parameters)
{
    cert_spec link = link_spec(2);
    link.key = bare_key(usual_key(LINK_KEY));
    OK(build(root_spec(), CERTS(link), dv_under(link, usual_key(LINK_KEY)), NULL));
}

Test(chain, files_out_of_order_and_roots_among_the_links)
{
    cert_spec second_root = link_spec(2);
    second_root.car = second_root.chr;
    second_root.signer = usual_key(LINK_KEY);
    const cert_spec dv = dv_under(link_spec(3), usual_key(LINK_KEY + 1));
    OK(build(root_spec(), CERTS(dv, link_spec(3), second_root, link_spec(2)), terminal_spec(),
             NULL));
    SAME_TEXT(path, "UTCVCA00001 UTCVCA00002 UTCVCA00003 UTDV00001 UTTERM00001");
    FAILS(build(root_spec(), CERTS(link_spec(3), second_root), dv, NULL), CVC_E_CHAIN,
          "root UTCVCA00002 is not trusted");
}

Test(chain, expired_root_and_link_above_a_valid_link)
{
    const cert_spec dv = dv_under(link_spec(3), usual_key(LINK_KEY + 1));
    OK(build(root_spec(), CERTS(link_spec(2), link_spec(3)), dv, "2029-06-01"));
}

Test(chain, day_after_expiry)
{
    OK(build_through(dv_spec(), "2024-04-30"));
    FAILS(build_through(dv_spec(), "2024-05-01"), CVC_E_EXPIRED,
          "UTTERM00001 expired on 2024-04-30");
}

Test(chain, day_before_taking_effect)
{
    OK(build_through(dv_spec(), "2024-04-05"));
    FAILS(build_through(dv_spec(), "2024-04-04"), CVC_E_NOT_YET_VALID, "UTTERM00001");
}

Test(chain, expired_issuer)
{
    cert_spec dv = dv_spec();
    dv.until = "240409";
    FAILS(build_through(dv, "2024-04-10"), CVC_E_EXPIRED, "UTDV00001 expired");
    cert_spec root = root_spec();
    root.until = "240409";
    FAILS(build(root, CERTS(dv_spec()), terminal_spec(), "2024-04-10"), CVC_E_EXPIRED,
          "UTCVCA00001 expired");
}

Test(chain, right_that_the_dv_lacks)
{
    cert_spec dv = dv_spec();
    dv.chat = "8000000006";
    OK(build_through(dv, NULL));
    SAME_TEXT(granted, "restricted-id");
}

Test(chain, right_added_by_a_link)
{
    cert_spec link = link_spec(2);
    link.chat = "C000000101";
    OK(build(root_spec(), CERTS(link), link, NULL));
    SAME_TEXT(granted, "age-verification");
}

Test(chain, terminal_type_differs)
{
    cert_spec dv = dv_spec();
    dv.type = ID_IS;
    dv.chat = "83";
    OK(build_through(dv, NULL));
    SAME_TEXT(granted, "none");
}

Test(chain, role_that_the_issuer_cannot_grant)
{
    cert_spec dv = dv_spec();
    dv.chat = "C00000000F";
    FAILS(build_through(dv, NULL), CVC_E_CHAIN, "UTTERM00001 has the role terminal");
}

Test(chain, issuer_missing)
{
    FAILS(build(root_spec(), CERTS(link_spec(2)), terminal_spec(), NULL), CVC_E_CHAIN,
          "UTDV00001, whose certificate is missing");
}

Test(chain, two_keys_under_one_name)
{
    cert_spec namesake = dv_spec();
    namesake.key = bare_key(usual_key(OTHER_KEY));
    OK(build(root_spec(), CERTS(namesake, dv_spec()), terminal_spec(), NULL));
    FAILS(build_through(namesake, NULL), CVC_E_SIGNATURE, "UTTERM00001, checked");
}

Test(chain, trusted_root_with_a_wrong_signature)
{
    cert_spec root = root_spec();
    root.signer = usual_key(OTHER_KEY);
    FAILS(build(root, CERTS(dv_spec()), dv_spec(), NULL), CVC_E_SIGNATURE, "UTCVCA00001, checked");
}

Test(chain, issuers_in_a_circle)
{
    cert_spec back = link_spec(2);
    back.car = "UTCVCA00003";
    FAILS(build(root_spec(), CERTS(back), link_spec(3), NULL), CVC_E_CHAIN, "circle");
}
