#include "core/list_ca.h"

#include <string.h>

#include <cvc/input.h>

#include "core/client.h"
#include "core/clock.h"
#include "core/key.h"
#include "core/proposal.h"
#include "core/tls.h"
#include "core/x509.h"
#include "db/holder.h"
#include "hsm/presence.h"

enum {
    MOST_CROSS_CERTIFICATES = 8, /* a list has room for few certificates */
};

cvc_result ca_list_key_signer(ca_session *session, const db_service_key *key, cvc_signer *signer)
{
    return ca_key_signer(
        session, &(db_key){.token_id = key->token_id, .public_key = key->public_key}, signer);
}

/* On secp256r1, which every reader of CMS knows. */
cvc_result ca_list_key_generate(ca_act *act, const db_authority *authority, const char *purpose,
                                db_service_key *key)
{
    hsm_key_spec spec = {0};
    CVC_TRY(cvc_algorithm_parse("ecdsa-sha256", &spec.algorithm));
    CVC_TRY(cvc_curve_parse("secp256r1", &spec.curve));
    CVC_BUF(label);
    cvc_buf_printf(&label, "%s %s", authority->name, purpose);
    db_key made;
    CVC_TRY(ca_key_generate(act, &spec, cvc_buf_text(&label), &made));
    *key = (db_service_key){0, authority->id, purpose, made.token_id, made.public_key, {0}};
    return CVC_OK;
}

cvc_result ca_list_ca_find(ca_session *session, int64_t authority_id, ca_list_ca *found)
{
    *found = (ca_list_ca){0};
    db_service_keys keys;
    CVC_TRY(db_service_key_list(session->db, authority_id, CA_PURPOSE_LIST_CA, &keys));
    if (keys.count == 0)
        return CVC_OK;
    found->key = keys.items[0];
    cvc_bytes rest = found->key.certificates;
    if (!cvc_input_next(&rest, &found->anchor))
        return CVC_FAIL(CVC_E_MALFORMED, "the list CA's record holds no certificate");
    ca_tls_summary summary;
    CVC_TRY(ca_tls_summarise(found->anchor, &summary));
    found->until = summary.until;
    return CVC_OK;
}

typedef struct {
    ca_act *act;
    const db_authority *authority;
    ca_list_ca old, next;
    db_service_key signer;
} renewal;

/* Appends a certificate for `key`, by `issuer` or if that is NULL by itself. */
static cvc_result certify(const renewal *r, const db_service_key *key, const ca_list_ca *issuer,
                          cvc_buf *der)
{
    const bool is_ca = strcmp(key->purpose, CA_PURPOSE_LIST_CA) == 0;
    cvc_key own;
    cvc_signer above;
    CVC_OWNED(EVP_PKEY) public_key = NULL;
    CVC_OWNED(X509) issuer_cert = NULL;
    CVC_TRY(cvc_key_parse(key->public_key, &own));
    CVC_TRY(ca_x509_public_key(&own, &public_key));
    CVC_TRY(ca_list_key_signer(r->act->session, issuer ? &issuer->key : key, &above));
    if (issuer)
        CVC_TRY(cvc_x509_parse(issuer->anchor, &issuer_cert));

    /* With its name unchanged, a new CA does not count against the old one's path length of zero
     * (RFC 5280 6.1.4). */
    CVC_BUF(subject);
    ca_x509_subject_of(r->authority->name, is_ca ? " list CA" : " list signer", &subject);
    const ca_x509_order order = {.subject = cvc_buf_text(&subject),
                                 .key = public_key,
                                 .days = is_ca ? CA_LIST_CA_DAYS : CA_LIST_SIGNER_DAYS,
                                 .is_ca = is_ca};
    ca_act_note(r->act, "%s%s", order.subject, is_ca && issuer ? ", by its former key" : "");
    return ca_x509_make_signed(&order, issuer_cert, &above, der);
}

static cvc_result append_cross_certificates(const ca_list_ca *list_ca, cvc_buf *out)
{
    cvc_bytes rest = cvc_bytes_from(list_ca->key.certificates, list_ca->anchor.len);
    cvc_bytes der;
    for (int i = 0; i < MOST_CROSS_CERTIFICATES && cvc_input_next(&rest, &der); i++) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (summary.until > ca_now())
            cvc_buf_append(out, der);
    }
    return CVC_OK;
}

static cvc_result make_ca(renewal *r, ca_list_renewal what)
{
    if (!r->old.key.id || what != CA_RENEW_CA_CERTIFICATE)
        CVC_TRY(ca_list_key_generate(r->act, r->authority, CA_PURPOSE_LIST_CA, &r->next.key));
    CVC_BUF(certificates);
    CVC_TRY(certify(r, &r->next.key, NULL, &certificates));
    CVC_TRY(ca_keep(r->act->session, &certificates, &r->next.anchor));
    if (what == CA_RENEW_CA_KEY && r->old.until > ca_now())
        CVC_TRY(certify(r, &r->next.key, &r->old, &certificates));
    if (r->old.key.id && what != CA_RENEW_LOST_CA_KEY)
        CVC_TRY(append_cross_certificates(&r->old, &certificates));
    return ca_keep(r->act->session, &certificates, &r->next.key.certificates);
}

/* Given both, a receiver may take the self-signed certificate for the cross-certificate, and then
 * finds no way to its anchor. */
static cvc_result make_signer(renewal *r)
{
    CVC_BUF(certificates);
    CVC_TRY(ca_list_key_generate(r->act, r->authority, CA_PURPOSE_LIST_SIGNER, &r->signer));
    CVC_TRY(certify(r, &r->signer, &r->next, &certificates));
    const size_t own = certificates.len;
    CVC_TRY(append_cross_certificates(&r->next, &certificates));
    if (certificates.len == own)
        cvc_buf_append(&certificates, r->next.anchor);
    return ca_keep(r->act->session, &certificates, &r->signer.certificates);
}

static cvc_result save(renewal *r)
{
    db *connection = r->act->db;
    ca_list_ca now;
    CVC_TRY(db_authority_lock(connection, r->authority->name));
    CVC_TRY(ca_list_ca_find(r->act->session, r->authority->id, &now));
    if (!cvc_bytes_equal(now.anchor, r->old.anchor))
        return CVC_FAIL(CVC_E_CONFLICT,
                        "another command changed the list CA of %s at the same time; see `cvpki "
                        "list-signer show %s`",
                        r->authority->name, r->authority->name);
    if (r->old.key.id != r->next.key.id && r->old.key.id)
        CVC_TRY(db_service_key_move(connection, r->old.key.id, CA_PURPOSE_FORMER_LIST_CA));
    db_service_key list_ca = r->next.key;
    CVC_TRY(db_service_key_save(connection, &list_ca));
    return db_service_key_save(connection, &r->signer);
}

/* Says whom a new key stops, in time for the second operator. */
static cvc_result allow_new_key(const renewal *r, bool lost)
{
    const char *name = r->authority->name;
    db_holders holders;
    CVC_BUF(stopped);
    CVC_TRY(db_holder_list(r->act->db, r->authority->id, NULL, &holders));
    for (const db_holder *holder = holders.items; holder < holders.items + holders.count;
         holder++) {
        if (lost || ca_client_of(holder)->one_list_anchor)
            cvc_buf_list(&stopped, holder->name);
    }
    if (stopped.len > 0)
        ca_act_warn(
            r->act,
            "with a new key, these refuse the lists of %s until they have the new anchor: %s", name,
            cvc_buf_text(&stopped));
    return ca_need_second(r->act, "give the list CA of %s a new key%s", name,
                          lost ? ", which the old one does not certify" : "");
}

static cvc_result check_old_ca(const renewal *r, ca_list_renewal what)
{
    const char *name = r->authority->name;
    hsm_token *token = NULL;
    bool held = false;
    if (what == CA_RENEW_SIGNER && r->old.until <= ca_now())
        return CVC_FAIL(CVC_E_ISSUER_EXPIRED,
                        "the list CA of %s expired on %s; run `cvpki list-signer renew %s --ca`",
                        name, cvc_date_format(cvc_date_from_time(r->old.until)).text, name);
    CVC_TRY(db_commit(r->act->db));
    CVC_TRY(ca_token(r->act->session->ca, &token));
    CVC_TRY(hsm_holds(token, r->old.key.token_id, &held));
    CVC_TRY(db_begin(r->act->db));
    if (held && what == CA_RENEW_LOST_CA_KEY)
        return CVC_FAIL(CVC_E_INVALID,
                        "the token still holds the key of the list CA of %s, so leave out "
                        "--old-key-lost",
                        name);
    if (!held && what != CA_RENEW_LOST_CA_KEY)
        return CVC_FAIL(CVC_E_TOKEN,
                        "the token lacks the key of the list CA of %s; if no backup has it, run "
                        "`cvpki list-signer renew %s --ca --new-key --old-key-lost`",
                        name, name);
    return what >= CA_RENEW_CA_KEY ? allow_new_key(r, !held) : CVC_OK;
}

static cvc_result renew(renewal *r, ca_list_renewal what)
{
    const ca_authority *authority = NULL;
    CVC_TRY(ca_clock_check(r->act->session, ca_now()));
    CVC_TRY(ca_authority_load(r->act->session, r->act->authority, &authority));
    r->authority = &authority->row;
    CVC_TRY(ca_list_ca_find(r->act->session, r->authority->id, &r->old));
    r->next = r->old;
    if (r->old.key.id)
        CVC_TRY(check_old_ca(r, what));
    if (!r->old.key.id || what != CA_RENEW_SIGNER)
        CVC_TRY(make_ca(r, what));
    CVC_TRY(make_signer(r));
    CVC_TRY(save(r));
    if (r->old.key.id && (what == CA_RENEW_CA_CERTIFICATE || what == CA_RENEW_CA_KEY))
        ca_act_warn(r->act,
                    "the former anchor of %s %s on %s; give the new one to every terminal and DV "
                    "that takes its lists",
                    r->authority->name,
                    r->old.until > ca_now() ? "works until it expires" : "expired",
                    cvc_date_format(cvc_date_from_time(r->old.until)).text);
    return CVC_OK;
}

cvc_result ca_list_ca_renew(ca_session *session, const char *authority, ca_list_renewal what)
{
    ca_act act;
    renewal r = {.act = &act};
    CVC_TRY(ca_act_begin(&act, session, "list-signer.renew", authority, authority));
    cvc_result result = renew(&r, what);
    result = ca_key_discard_on_failure(&act, r.signer.token_id, result);
    if (!r.next.key.id)
        result = ca_key_discard_on_failure(&act, r.next.key.token_id, result);
    return ca_act_end(&act, result);
}
