#include "core/list_signer.h"

#include <cvc/input.h>

#include "core/clock.h"
#include "core/health.h"
#include "core/key.h"
#include "core/x509.h"
#include "db/sector.h"

static const char signer_purpose[] = "list-signer";
static const char ca_purpose[] = "list-ca";

enum {
    CA_DAYS = 20 * 365,
    SIGNER_DAYS = 3 * 365,
};

static cvc_result signer_of(ca_session *session, const db_service_key *key, cvc_signer *signer)
{
    return ca_key_signer(
        session, &(db_key){.token_id = key->token_id, .public_key = key->public_key}, signer);
}

/* On secp256r1, which every reader of CMS knows. */
static cvc_result generate(ca_act *act, const ca_authority *authority, const char *purpose,
                           db_service_key *key)
{
    hsm_key_spec spec = {0};
    CVC_TRY(cvc_algorithm_parse("ecdsa-sha256", &spec.algorithm));
    CVC_TRY(cvc_curve_parse("secp256r1", &spec.curve));
    CVC_BUF(label);
    cvc_buf_printf(&label, "%s %s", authority->row.name, purpose);
    db_key made;
    CVC_TRY(ca_key_generate(act, &spec, cvc_buf_text(&label), &made));
    *key = (db_service_key){0, authority->row.id, purpose, made.token_id, made.public_key, {0}};
    return CVC_OK;
}

/* Makes a key and has `issuer` certify it, or if that is NULL, itself. */
static cvc_result make_certified(ca_act *act, const ca_authority *authority,
                                 const db_service_key *issuer, db_service_key *key)
{
    CVC_TRY(generate(act, authority, issuer ? signer_purpose : ca_purpose, key));
    cvc_signer own;
    cvc_signer above;
    CVC_OWNED(EVP_PKEY) public_key = NULL;
    CVC_OWNED(X509) issuer_cert = NULL;
    CVC_TRY(signer_of(act->session, key, &own));
    CVC_TRY(signer_of(act->session, issuer ? issuer : key, &above));
    CVC_TRY(ca_x509_public_key(&own.key, &public_key));
    if (issuer)
        CVC_TRY(cvc_x509_parse(issuer->certificates, &issuer_cert));

    CVC_BUF(subject);
    CVC_BUF(certificates);
    ca_x509_subject_of(authority->row.name, issuer ? " list signer" : " list CA", &subject);
    const ca_x509_order order = {.subject = cvc_buf_text(&subject),
                                 .key = public_key,
                                 .days = issuer ? SIGNER_DAYS : CA_DAYS};
    CVC_TRY(ca_x509_make_signed(&order, issuer_cert, &above, &certificates));
    if (issuer)
        cvc_buf_append(&certificates, issuer->certificates);
    CVC_TRY(ca_keep(act->session, &certificates, &key->certificates));
    ca_act_note(act, "%s", order.subject);
    return db_service_key_save(act->db, key);
}

static cvc_result renew(ca_act *act)
{
    const ca_authority *authority = NULL;
    db_service_keys existing;
    db_service_key list_ca;
    db_service_key signer;
    CVC_TRY(ca_clock_check(act->session, ca_now()));
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(db_service_key_list(act->db, authority->row.id, ca_purpose, &existing));
    if (existing.count > 0)
        list_ca = existing.items[0];
    else
        CVC_TRY(make_certified(act, authority, NULL, &list_ca));
    return make_certified(act, authority, &list_ca, &signer);
}

cvc_result ca_list_signer_renew(ca_session *session, const char *authority)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "list-signer.renew", authority, authority));
    return ca_act_end(&act, renew(&act));
}

/* Leaves the certificates empty if there is no signer. */
static cvc_result load_current(ca_session *session, const ca_authority *authority,
                               ca_list_signer *signer)
{
    *signer = (ca_list_signer){.signing.time = ca_now()};
    db_service_keys keys;
    db_service_keys list_ca;
    CVC_TRY(db_service_key_list(session->db, authority->row.id, signer_purpose, &keys));
    CVC_TRY(db_service_key_list(session->db, authority->row.id, ca_purpose, &list_ca));
    for (const db_service_key *key = keys.items; key < keys.items + keys.count; key++) {
        cvc_bytes rest = key->certificates;
        if (!cvc_input_next(&rest, &signer->anchor))
            continue;
        CVC_TRY(ca_tls_summarise(signer->anchor, &signer->summary));
        for (cvc_bytes next; cvc_input_next(&rest, &next);)
            signer->anchor = next;
        signer->own =
            list_ca.count > 0 && cvc_bytes_equal(signer->anchor, list_ca.items[0].certificates);
        signer->signing.certificates = key->certificates;
        return signer_of(session, key, &signer->signing.signer);
    }
    return CVC_OK;
}

cvc_result ca_list_signer_load(ca_session *session, const ca_authority *authority,
                               ca_list_signer *signer)
{
    /* A receiver that has seen a list or a signer from the future refuses those that follow. */
    CVC_TRY(ca_clock_check(session, ca_now()));
    CVC_TRY(load_current(session, authority, signer));
    const ca_standing standing =
        ca_standing_of(cvc_date_from_time(signer->summary.from),
                       cvc_date_from_time(signer->summary.until), ca_today());
    const bool exists = signer->signing.certificates.len > 0;
    if (exists && (!signer->own || standing == CA_STANDING_VALID))
        return CVC_OK;

    /* A renewal is routine, and no decision of whoever happens to want a list. Its failure stops no
     * list while the old signer is good. */
    ca_session routine = *session;
    if (exists)
        routine.caller = ca_caller_system();
    const cvc_result renewed = ca_list_signer_renew(&routine, authority->row.name);
    if (renewed != CVC_OK && (!exists || signer->summary.until < ca_now()))
        return renewed;
    if (renewed != CVC_OK)
        ca_warn(session, "the list signer of %s is due, and could not be renewed: %s",
                authority->row.name, cvc_reason());
    return load_current(session, authority, signer);
}

static cvc_result make_request(ca_act *act, const char *subject, cvc_buf *request)
{
    const ca_authority *authority = NULL;
    db_service_key key;
    cvc_signer signer;
    CVC_BUF(usual);
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    ca_x509_subject_of(authority->row.name, " list signer", &usual);
    CVC_TRY(generate(act, authority, signer_purpose, &key));
    CVC_TRY(signer_of(act->session, &key, &signer));
    CVC_TRY(ca_key_discard_on_failure(
        act, key.token_id,
        ca_x509_request(subject ? subject : cvc_buf_text(&usual), &signer, request)));
    return db_service_key_save(act->db, &key);
}

cvc_result ca_list_signer_request(ca_session *session, const char *authority, const char *subject,
                                  cvc_buf *request)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "list-signer.request", authority, authority));
    return ca_act_end(&act, make_request(&act, subject, request));
}

/* Only the key that signs now, or a newer one, can become the signer. */
static cvc_result find_pair(const db_service_keys *keys, X509_STACK *certs, db_service_key *key,
                            X509 **cert)
{
    for (size_t k = 0; k < keys->count && (k == 0 || keys->items[k - 1].certificates.len == 0);
         k++) {
        cvc_key parsed;
        CVC_OWNED(EVP_PKEY) ours = NULL;
        *key = keys->items[k];
        CVC_TRY(cvc_key_parse(key->public_key, &parsed));
        CVC_TRY(ca_x509_public_key(&parsed, &ours));
        for (int i = 0; i < sk_X509_num(certs); i++) {
            *cert = sk_X509_value(certs, i);
            if (X509_get0_pubkey(*cert) && EVP_PKEY_eq(X509_get0_pubkey(*cert), ours) == 1)
                return CVC_OK;
        }
    }
    return CVC_FAIL(
        CVC_E_INVALID,
        "none of these certificates is for the current signer's key or one requested since");
}

static X509 *issuer_among(X509_STACK *certs, X509 *cert)
{
    for (int i = 0; i < sk_X509_num(certs); i++) {
        X509 *other = sk_X509_value(certs, i);
        if (X509_cmp(other, cert) != 0 && X509_check_issued(other, cert) == X509_V_OK)
            return other;
    }
    return NULL;
}

static cvc_result install(ca_act *act, cvc_bytes certificates)
{
    const ca_authority *authority = NULL;
    db_service_keys keys;
    db_service_key key;
    X509 *cert = NULL;
    CVC_OWNED(X509_STACK) given = NULL;
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(db_service_key_list(act->db, authority->row.id, signer_purpose, &keys));
    CVC_TRY(cvc_x509_parse_all(certificates, &given));
    CVC_TRY(find_pair(&keys, given, &key, &cert));
    if (!(X509_get_key_usage(cert) & KU_DIGITAL_SIGNATURE))
        return CVC_FAIL(CVC_E_INVALID,
                        "the certificate's key usage does not allow digital signatures");

    CVC_BUF(chain);
    size_t top = 0;
    X509 *next = cert;
    for (int i = 0; next && i < sk_X509_num(given); i++, next = issuer_among(given, next)) {
        top = chain.len;
        CVC_TRY(cvc_x509_write(next, &chain));
    }
    CVC_OWNED(X509_STACK) anchor = NULL;
    CVC_TRY(cvc_x509_parse_all(cvc_bytes_from(cvc_buf_bytes(&chain), top), &anchor));
    CVC_TRY(cvc_x509_verify(cert, given, anchor, ca_now()));
    if (top == 0)
        ca_act_warn(act, "the issuer's certificate was not given, so lists will not include it");
    key.certificates = cvc_buf_bytes(&chain);
    return db_service_key_save(act->db, &key);
}

cvc_result ca_list_signer_install(ca_session *session, const char *authority,
                                  cvc_bytes certificates)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "list-signer.install", authority, authority));
    return ca_act_end(&act, install(&act, certificates));
}
