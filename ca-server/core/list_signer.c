#include "core/list_signer.h"

#include <cvc/input.h>

#include "core/clock.h"
#include "core/health.h"
#include "core/key.h"
#include "core/x509.h"

static cvc_result has_key(X509 *cert, cvc_bytes public_key, bool *same)
{
    cvc_key parsed;
    CVC_OWNED(EVP_PKEY) ours = NULL;
    CVC_TRY(cvc_key_parse(public_key, &parsed));
    CVC_TRY(ca_x509_public_key(&parsed, &ours));
    *same = X509_get0_pubkey(cert) && EVP_PKEY_eq(X509_get0_pubkey(cert), ours) == 1;
    return CVC_OK;
}

/* A signer is the list CA's if the certificate after its own is for that CA's key. */
static cvc_result describe(ca_list_signer *signer)
{
    cvc_bytes rest = signer->signing.certificates = signer->key.certificates;
    cvc_bytes der;
    for (int i = 0; cvc_input_next(&rest, &der); i++) {
        CVC_OWNED(X509) issuer = NULL;
        signer->anchor = der;
        if (i == 0)
            CVC_TRY(ca_tls_summarise(der, &signer->summary));
        if (i != 1 || !signer->list_ca.key.id)
            continue;
        CVC_TRY(cvc_x509_parse(der, &issuer));
        CVC_TRY(has_key(issuer, signer->list_ca.key.public_key, &signer->own));
    }
    if (signer->own)
        signer->anchor = signer->list_ca.anchor;
    return CVC_OK;
}

cvc_result ca_list_signer_find(ca_session *session, int64_t authority_id, ca_list_signer *signer)
{
    *signer = (ca_list_signer){.signing.time = ca_now()};
    db_service_keys keys;
    CVC_TRY(db_service_key_list(session->db, authority_id, CA_PURPOSE_LIST_SIGNER, &keys));
    CVC_TRY(ca_list_ca_find(session, authority_id, &signer->list_ca));
    for (size_t i = 0; i < keys.count && !signer->key.id; i++) {
        if (keys.items[i].certificates.len > 0)
            signer->key = keys.items[i];
        else
            signer->requested = true;
    }
    return describe(signer);
}

/* A signer that ends with its CA would be followed by one that lasts no longer. */
static bool is_due(const ca_list_signer *signer)
{
    return signer->own && signer->summary.until < signer->list_ca.until &&
           ca_standing_of(cvc_date_from_time(signer->summary.from),
                          cvc_date_from_time(signer->summary.until),
                          ca_today()) != CA_STANDING_VALID;
}

/* A renewal is routine, and no decision of whoever happens to want a list. Its failure stops no
 * list while the old signer is good. */
static cvc_result renew_if_due(ca_session *session, const char *authority,
                               const ca_list_signer *signer, bool *renewed)
{
    const bool usable =
        signer->key.id &&
        (!signer->own || (signer->summary.until >= ca_now() && signer->list_ca.until >= ca_now()));
    if (usable && !is_due(signer))
        return CVC_OK;
    ca_session routine = *session;
    if (signer->key.id)
        routine.caller = ca_caller_system();
    const cvc_result result = ca_list_ca_renew(&routine, authority, CA_RENEW_SIGNER);
    *renewed = result == CVC_OK;
    if (*renewed || !usable)
        return result;
    ca_warn(session, "the list signer of %s is due, and could not be renewed: %s", authority,
            cvc_reason());
    return CVC_OK;
}

cvc_result ca_list_signer_load(ca_session *session, const ca_authority *authority,
                               ca_list_signer *signer)
{
    bool renewed = false;

    /* A receiver that has seen a list or a signer from the future refuses those that follow. */
    CVC_TRY(ca_clock_check(session, ca_now()));
    CVC_TRY(ca_list_signer_find(session, authority->row.id, signer));
    CVC_TRY(renew_if_due(session, authority->row.name, signer, &renewed));
    if (renewed)
        CVC_TRY(ca_list_signer_find(session, authority->row.id, signer));
    return ca_list_key_signer(session, &signer->key, &signer->signing.signer);
}

static cvc_result keep_current(ca_session *session, const db_authority *authority)
{
    ca_list_signer signer;
    CVC_TRY(ca_list_signer_find(session, authority->id, &signer));
    return is_due(&signer) && signer.list_ca.until > ca_now()
               ? ca_list_ca_renew(session, authority->name, CA_RENEW_SIGNER)
               : CVC_OK;
}

cvc_result ca_list_signers_run(ca_session *session, const db_job *job)
{
    (void)job;
    db_authorities all;
    ca_failure first = {CVC_OK, ""};
    CVC_TRY(db_authority_list(session->db, &all));
    for (const db_authority *one = all.items; one < all.items + all.count; one++) {
        const cvc_result result = one->is_terminal ? CVC_OK : keep_current(session, one);
        if (first.outcome == CVC_OK)
            first = ca_failure_save(result);
    }
    return ca_failure_restore(&first);
}

static cvc_result make_request(ca_act *act, const char *subject, cvc_buf *request)
{
    const ca_authority *authority = NULL;
    db_service_key key;
    cvc_signer signer;
    CVC_BUF(usual);
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    ca_x509_subject_of(authority->row.name, " list signer", &usual);
    CVC_TRY(ca_list_key_generate(act, &authority->row, CA_PURPOSE_LIST_SIGNER, &key));
    CVC_TRY(ca_list_key_signer(act->session, &key, &signer));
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
        *key = keys->items[k];
        for (int i = 0; i < sk_X509_num(certs); i++) {
            *cert = sk_X509_value(certs, i);
            bool same = false;
            CVC_TRY(has_key(*cert, key->public_key, &same));
            if (same)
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

static cvc_result warn_of_new_anchor(ca_act *act, const ca_authority *authority, X509 *cert,
                                     X509_STACK *given)
{
    ca_list_signer present;
    CVC_OWNED(X509_STACK) anchor = NULL;
    CVC_TRY(ca_list_signer_find(act->session, authority->row.id, &present));
    CVC_TRY(cvc_x509_parse_all(present.anchor, &anchor));
    if (present.key.id && cvc_x509_verify(cert, given, anchor, ca_now()) != CVC_OK)
        ca_act_warn(act,
                    "the former anchor does not verify this signer, so terminals and DVs refuse "
                    "the lists of %s until they have the one from `cvpki list-signer show %s -o`",
                    authority->row.name, authority->row.name);
    return CVC_OK;
}

static cvc_result install(ca_act *act, cvc_bytes certificates)
{
    const ca_authority *authority = NULL;
    db_service_keys keys;
    db_service_key key;
    X509 *cert = NULL;
    CVC_OWNED(X509_STACK) given = NULL;
    CVC_TRY(ca_authority_load(act->session, act->authority, &authority));
    CVC_TRY(db_service_key_list(act->db, authority->row.id, CA_PURPOSE_LIST_SIGNER, &keys));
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
    CVC_TRY(warn_of_new_anchor(act, authority, cert, given));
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
