#include "support/check.h"

static cvc_chip *personalised(const char *date)
{
    cvc_chip *chip = kept_zeros(sizeof *chip);
    chip->date = day(date);
    OK(cvc_chip_personalise(chip, cert_of(root_spec())));
    return chip;
}

static cvc_result import(cvc_chip *chip, cert_spec spec)
{
    return cvc_chip_import(chip, cert_of(spec));
}

static void check_ef_cvca(const cvc_chip *chip, const char *references)
{
    uint8_t file[36];
    OK(cvc_chip_ef_cvca(chip, file));
    SAME_TEXT(hex((cvc_bytes){file, sizeof file}),
              text("%.72s", hex(der("%s %s", references, repeat("00", 36)))));
}

static void note(void *log, const cvc_cert *cert, cvc_result outcome, const cvc_chip *after)
{
    *(const char **)log = text("%s%s %s %s;", *(const char **)log, cert->body.chr.text,
                               cvc_result_name(outcome), cvc_date_format(after->date).text);
}

Test(chip, expired_link)
{
    cvc_chip *chip = personalised("2035-01-01");
    OK(import(chip, link_spec(2)));
    OK(import(chip, link_spec(3)));
    CHECK(chip->date == day("2035-01-01"));
    check_ef_cvca(chip, "420B'UTCVCA00003'");
}

Test(chip, expired_dv)
{
    OK(import(personalised("2024-05-31"), dv_spec()));
    FAILS(import(personalised("2024-06-01"), dv_spec()), CVC_E_EXPIRED, "UTDV00001 expired");
}

Test(chip, expired_terminal)
{
    cvc_chip *chip = personalised("2024-05-01");
    OK(import(chip, dv_spec()));
    FAILS(import(chip, terminal_spec()), CVC_E_EXPIRED, "UTTERM00001 expired");
    SAME_TEXT(chip->temporary.chr.text, "UTDV00001");
}

Test(chip, dv_under_an_expired_trust_point)
{
    cert_spec dv = dv_spec();
    dv.until = "270101";
    OK(import(personalised("2026-11-30"), dv));
    FAILS(import(personalised("2026-12-01"), dv), CVC_E_EXPIRED, "verifies only links");
}

Test(chip, terminal_of_a_domestic_dv_sets_the_date)
{
    cvc_chip *chip = personalised("2024-02-01");
    OK(import(chip, dv_spec()));
    OK(import(chip, terminal_spec()));
    CHECK(chip->date == day("2024-04-05"));
    SAME_TEXT(names_of(chip->temporary.rights), "age-verification,restricted-id");
}

Test(chip, terminal_of_a_foreign_dv_leaves_the_date)
{
    cvc_chip *chip = personalised("2024-02-01");
    cert_spec dv = dv_spec();
    dv.chat = "400000000F";
    OK(import(chip, dv));
    OK(import(chip, terminal_spec()));
    CHECK(chip->date == day("2024-03-04"));
}

Test(chip, forged_link_changes_nothing)
{
    cvc_chip *chip = personalised("2024-02-01");
    cert_spec link = link_spec(2);
    link.signer = usual_key(OTHER_KEY);
    FAILS(import(chip, link), CVC_E_SIGNATURE, "does not verify");
    CHECK(chip->date == day("2024-02-01"));
    check_ef_cvca(chip, "420B'UTCVCA00001'");
}

Test(chip, second_trust_point_keeps_the_first)
{
    cvc_chip *chip = personalised("2024-02-01");
    OK(import(chip, link_spec(2)));
    CHECK(chip->date == day("2026-01-02"));
    check_ef_cvca(chip, "420B'UTCVCA00002' 420B'UTCVCA00001'");
    cert_spec dv = dv_spec();
    dv.until = "260601";
    OK(import(chip, dv));
}

Test(chip, third_trust_point_pushes_the_first_out)
{
    cvc_chip *chip = personalised("2024-02-01");
    OK(import(chip, link_spec(2)));
    OK(import(chip, link_spec(3)));
    check_ef_cvca(chip, "420B'UTCVCA00003' 420B'UTCVCA00002'");
    FAILS(import(chip, dv_spec()), CVC_E_CHAIN, "does not hold");
}

Test(chip, personalised_out_of_order)
{
    cvc_chip chip = {.date = day("2026-02-01")};
    OK(cvc_chip_personalise(&chip, cert_of(link_spec(2))));
    OK(cvc_chip_personalise(&chip, cert_of(root_spec())));
    check_ef_cvca(&chip, "420B'UTCVCA00002' 420B'UTCVCA00001'");
    FAILS(cvc_chip_personalise(&chip, cert_of(link_spec(3))), CVC_E_INVALID, "a third");
    FAILS(cvc_chip_personalise(&chip, cert_of(dv_spec())), CVC_E_INVALID, "dv-domestic");
}

Test(chip, link_from_the_older_trust_point)
{
    cvc_chip *chip = personalised("2024-02-01");
    OK(import(chip, link_spec(2)));
    cert_spec fork = link_spec(2);
    fork.chr = "UTCVCA00009";
    FAILS(import(chip, fork), CVC_E_CHAIN, "most recent key");
}

Test(chip, name_that_it_already_holds)
{
    FAILS(import(personalised("2024-02-01"), root_spec()), CVC_E_CHAIN, "already holds");
}

Test(chip, right_added_by_a_link)
{
    cvc_chip *chip = personalised("2024-02-01");
    cert_spec link = link_spec(2);
    link.chat = "C000000101";
    OK(import(chip, link));
    SAME_TEXT(names_of(chip->trust_points[0].rights), "age-verification");
}

Test(chip, terminal_type_differs)
{
    cert_spec dv = dv_spec();
    dv.type = ID_IS;
    dv.chat = "83";
    FAILS(import(personalised("2024-02-01"), dv), CVC_E_CHAIN, "terminal type");
}

Test(chip, chat_of_one_octet)
{
    cert_spec dv = dv_spec();
    dv.chat = "83";
    FAILS(import(personalised("2024-02-01"), dv), CVC_E_MALFORMED, "wrong length");
}

Test(chip, dv_with_another_hash)
{
    cert_spec dv = dv_spec();
    dv.key = bare_key(ec_key(NID_brainpoolP256r1, DV_KEY, 4));
    FAILS(import(personalised("2024-02-01"), dv), CVC_E_DOMAIN_PARAMETERS, "ecdsa-sha384");
}

Test(chip, terminal_straight_from_the_cvca)
{
    cert_spec terminal = dv_spec();
    terminal.chat = "0000000001";
    FAILS(import(personalised("2024-02-01"), terminal), CVC_E_CHAIN, "cannot grant");
}

Test(chip, replay_of_files_out_of_order)
{
    cert_spec stale = dv_spec();
    stale.until = "240305";
    const char *log = "";
    OK(cvc_chip_replay(personalised("2024-03-06"),
                       CERTS(terminal_spec(), stale, root_spec(), dv_spec()), note, &log));
    SAME_TEXT(log, "UTDV00001 ok 2024-03-06;UTTERM00001 ok 2024-04-05;");
}

Test(chip, replay_with_a_link_missing)
{
    const char *log = "";
    FAILS(
        cvc_chip_replay(personalised("2024-02-01"), CERTS(link_spec(4), link_spec(2)), note, &log),
        CVC_E_CHAIN, "UTCVCA00003, a key that the chip does not hold");
    SAME_TEXT(log, "UTCVCA00002 ok 2026-01-02;UTCVCA00004 chain 2026-01-02;");
}
