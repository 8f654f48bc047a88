#include "core/forecast.h"

#include <openssl/core_names.h>
#include <openssl/rsa.h>

#include "core/array.h"
#include "core/suspension.h"
#include "db/certificate.h"
#include "db/holder.h"
#include "support/openssl.h"

static cvc_result make_modulus(unsigned bits, cvc_buf *modulus)
{
    CVC_OWNED(EVP_PKEY) pair = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)bits);
    CVC_OWNED(BIGNUM) n = NULL;
    if (!pair || EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_N, &n) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot make a stand-in for the key");
    uint8_t *octets = cvc_buf_extend(modulus, (size_t)BN_num_bytes(n));
    if (octets)
        BN_bn2bin(n, octets);
    return cvc_buf_check(modulus);
}

cvc_result ca_forecast_key(ca_session *session, const hsm_key_spec *spec, cvc_bytes *public_key)
{
    static const uint8_t f4[] = {0x01, 0x00, 0x01};
    cvc_key key = {.algorithm = spec->algorithm};
    CVC_BUF(modulus);
    CVC_BUF(written);
    if (cvc_key_is_ec(&key)) {
        key.domain = spec->curve->domain;
        key.point = key.domain.generator;
    } else {
        CVC_TRY(make_modulus(spec->bits, &modulus));
        key.modulus = cvc_buf_bytes(&modulus);
        key.exponent = (cvc_bytes){f4, sizeof f4};
    }
    CVC_TRY(cvc_key_write(&key, true, &written));
    return ca_keep(session, &written, public_key);
}

/* The chip model takes the links that exist. It cannot take one without a signature, so the last
 * step follows 2.5.1 and 2.6 here. */
static cvc_result foresee_chip(const db_key *key, const db_blobs *history,
                               const cvc_cert_fields *link, ca_chip_forecast *forecast)
{
    cvc_cert root;
    CVC_TRY(ca_key_cert(key, &root));
    cvc_chip chip = {.date = root.body.effective};
    CVC_TRY(cvc_chip_personalise(&chip, &root));
    *forecast = (ca_chip_forecast){.personalised_with = root.body.chr, .links = 1};
    const cvc_chip_key *newest = &chip.trust_points[0];
    for (size_t i = 0; i < history->count; i++) {
        cvc_cert cert;
        CVC_TRY(cvc_cert_parse(history->items[i], &cert));
        if (cvc_body_self_issued(&cert.body) || !cvc_ref_equal(&cert.body.car, &newest->chr))
            continue;
        CVC_TRY(cvc_chip_import(&chip, &cert));
        forecast->links++;
    }
    if (!cvc_ref_equal(&newest->chr, &link->car))
        return CVC_FAIL(CVC_E_CHAIN, "no links lead from %s to %s", key->chr, link->car.text);

    forecast->trust_points[0] = link->chr;
    forecast->trust_points[1] = newest->chr;
    forecast->dropped = chip.trust_points[1].chr;
    forecast->rights = cvc_rights_and(&link->rights, &newest->rights);
    forecast->withheld = cvc_rights_minus(&link->rights, &forecast->rights);
    forecast->date = link->effective > chip.date ? link->effective : chip.date;
    return CVC_OK;
}

static cvc_result foresee_dv(ca_session *session, const ca_branch *cvca, const db_holder *holder,
                             const cvc_cert_fields *link, ca_dv_forecast *forecast)
{
    db_authority local;
    cvc_rights registered;
    CVC_TRY(db_authority_find(session->db, holder->name, &local));
    CVC_TRY(cvc_rights_parse(cvca->authority->type, holder->rights, NULL, &registered));
    const cvc_rights grantable = cvc_body_rights(&cvca->cert.body);
    const cvc_rights held = cvc_rights_and(&registered, &grantable);
    *forecast = (ca_dv_forecast){.name = holder->name,
                                 .local = local.id != 0,
                                 .suspended = !ca_holder_is_active(holder),
                                 .lost = cvc_rights_minus(&held, &link->rights)};

    const db_certificate_filter filter = {
        .issuer_id = holder->issuer_id, .holder = holder->name, .state = "issued", .limit = 1};
    db_certificates found;
    cvc_key key = cvca->cert.body.key;
    CVC_TRY(db_certificate_search(session->db, &filter, &found));
    if (found.count > 0) {
        const db_certificate *newest = found.items;
        CVC_TRY(cvc_key_parse(newest->public_key, &key));
        CVC_TRY(cvc_ref_parse(newest->chr, &forecast->chr));
        CVC_TRY(cvc_ref_parse(newest->car, &forecast->car));
        forecast->expiry = newest->expiry;
        forecast->must_renew = newest->expiry >= link->effective;
        forecast->cut_off = forecast->must_renew && !cvc_ref_equal(&forecast->car, &link->car);
    }
    forecast->new_parameters = cvc_key_match(&key, &link->key) != CVC_OK;
    return CVC_OK;
}

cvc_result ca_forecast_link(ca_session *session, const ca_branch *cvca, const cvc_cert_fields *link,
                            ca_forecast *forecast)
{
    forecast->link = *link;
    db_blobs history;
    CVC_BUF(chips);
    CVC_TRY(db_cvca_certificates(session->db, cvca->row.cvca, &history));
    for (size_t i = cvca->keys.count; i-- > 0;) {
        ca_chip_forecast chip;
        if (cvca->keys.items[i].certificate.len == 0)
            continue;
        CVC_TRY(foresee_chip(&cvca->keys.items[i], &history, link, &chip));
        CA_ARRAY_ADD(&chips, chip);
    }
    CVC_TRY(CA_ARRAY_KEEP(session, &chips, &forecast->chips));

    db_holders holders;
    CVC_BUF(dvs);
    CVC_TRY(db_holder_list(session->db, cvca->authority->row.id, NULL, &holders));
    for (size_t i = 0; i < holders.count; i++) {
        ca_dv_forecast dv;
        CVC_TRY(foresee_dv(session, cvca, &holders.items[i], link, &dv));
        CA_ARRAY_ADD(&dvs, dv);
    }
    return CA_ARRAY_KEEP(session, &dvs, &forecast->dvs);
}
