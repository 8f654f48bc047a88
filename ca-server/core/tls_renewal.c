#include "core/tls_renewal.h"

#include <string.h>

#include <openssl/core_names.h>

#include <cvc/input.h>

#include "core/admission.h"
#include "core/container.h"
#include "core/tls.h"
#include "core/x509.h"
#include "db/tls.h"

enum {
    MAX_MESSAGE_ID = 256,
    MIN_RSA_BITS = 2048,
    MIN_EC_BITS = 256,
};

/* TLS has no way to use a curve that is given by its parameters. */
static cvc_result check_key(const EVP_PKEY *key)
{
    int explicit_curve = 0;
    const int bits = EVP_PKEY_get_bits(key);
    if (EVP_PKEY_is_a(key, "RSA") && bits >= MIN_RSA_BITS)
        return CVC_OK;
    if (EVP_PKEY_is_a(key, "EC") && bits >= MIN_EC_BITS &&
        EVP_PKEY_get_int_param(key, OSSL_PKEY_PARAM_EC_DECODED_FROM_EXPLICIT_PARAMS,
                               &explicit_curve) &&
        !explicit_curve)
        return CVC_OK;
    return CVC_FAIL(CVC_E_POLICY,
                    "a TLS client needs an RSA key of at least %d bits, or a key on a named curve "
                    "of at least %d",
                    MIN_RSA_BITS, MIN_EC_BITS);
}

static cvc_result read_request(cvc_bytes der, X509_REQ **request)
{
    if (cvc_kind_of(der) == CVC_KIND_X509_CERTIFICATE)
        return CVC_FAIL(CVC_E_CONTENT_TYPE, "the content is a certificate, not a PKCS#10 request");
    const uint8_t *next = der.data;
    *request = der.len > 0 ? d2i_X509_REQ(NULL, &next, (long)der.len) : NULL;
    EVP_PKEY *key = *request ? X509_REQ_get0_pubkey(*request) : NULL;
    if (!key || next != der.data + der.len)
        return CVC_OPENSSL_FAIL(CVC_E_MALFORMED, "the content is not one PKCS#10 request");
    CVC_TRY(check_key(key));
    if (X509_REQ_verify(*request, key) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INNER_SIGNATURE,
                                "the signature of the PKCS#10 request does not verify");
    return CVC_OK;
}

/* A poll has no signer, so a message ID has to be unique among all of the caller's holders. */
static cvc_result find(ca_act *act, const db_holders *holders, const char *message_id,
                       db_tls_renewal *renewal, const db_holder **holder)
{
    *renewal = (db_tls_renewal){0};
    for (size_t i = 0; i < holders->count && !renewal->holder_id; i++) {
        *holder = &holders->items[i];
        CVC_TRY(db_tls_renewal_find(act->db, (*holder)->id, message_id, renewal));
    }
    return CVC_OK;
}

/* The subject comes from the registration, and only the key from the request. */
static cvc_result issue(ca_act *act, const db_holder *holder, const char *message_id,
                        cvc_bytes request_hash, EVP_PKEY *key)
{
    CVC_BUF(der);
    ca_tls_summary summary;
    if (ca_tls_certify_client(ca_settings(act->session->ca), holder->name, key, &der) != CVC_OK)
        return CVC_FAIL(CVC_E_INTERNAL, "the TLS CA: %s", cvc_reason());
    CVC_TRY(ca_tls_summarise(cvc_buf_bytes(&der), &summary));
    ca_act_note(act, "TLS client %s bound", summary.fingerprint.text);
    return db_tls_renewal_add(act->db, message_id,
                              cvc_digest_bytes(&act->session->caller.fingerprint),
                              &(db_tls_renewal){holder->id, request_hash, cvc_buf_bytes(&der)});
}

static cvc_result request(ca_act *act, const char *message_id, const cvc_container *container)
{
    ca_sender sender;
    CVC_TRY(ca_container_admit(act, container, CVC_CONTAINER_TLS_REQUEST, &sender));
    if (!message_id[0] || strlen(message_id) > MAX_MESSAGE_ID)
        return CVC_FAIL(CVC_E_INVALID, "a messageID has 1 to %d octets", MAX_MESSAGE_ID);
    CVC_OWNED(X509_REQ) parsed = NULL;
    cvc_digest digest;
    CVC_TRY(read_request(cvc_buf_bytes(&container->content), &parsed));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&container->content), &digest));
    ca_act_note(act, "message %s", message_id);

    db_tls_renewal earlier;
    const db_holder *owner = NULL;
    CVC_TRY(find(act, &sender.bound, message_id, &earlier, &owner));
    if (!earlier.holder_id)
        return issue(act, &sender.holder, message_id, cvc_digest_bytes(&digest),
                     X509_REQ_get0_pubkey(parsed));
    if (earlier.holder_id != sender.holder.id ||
        !cvc_bytes_equal(earlier.request, cvc_digest_bytes(&digest)))
        return CVC_FAIL(CVC_E_EXISTS, "this messageID belongs to another request; use a new one");
    ca_act_note(act, "a repeat, which changes nothing");
    return CVC_OK;
}

cvc_result ca_tls_renewal_request(ca_session *session, const char *authority,
                                  const char *message_id, const cvc_container *container)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.request", authority, ""));
    return ca_act_end(&act, request(&act, message_id, container));
}

static cvc_result fetch(ca_act *act, const char *message_id, cvc_bytes *certificate)
{
    const ca_authority *issuer = NULL;
    const db_holder *owner = NULL;
    db_holders holders;
    db_tls_renewal renewal;
    CVC_TRY(ca_authority_load(act->session, act->authority, &issuer));
    CVC_TRY(ca_caller_active_holders(act, issuer, &holders));
    CVC_TRY(find(act, &holders, message_id, &renewal, &owner));
    if (!renewal.holder_id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "the caller has no TLS certificate for this messageID");
    act->subject = owner->name;
    ca_act_note(act, "message %s", message_id);
    *certificate = renewal.certificate;
    return CVC_OK;
}

cvc_result ca_tls_renewal_fetch(ca_session *session, const char *authority, const char *message_id,
                                cvc_bytes *certificate)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.fetch", authority, ""));
    return ca_act_end(&act, fetch(&act, message_id, certificate));
}

static cvc_result make(ca_act *act, const ca_holder_name *name, cvc_bytes replaces,
                       cvc_buf *certificate, cvc_buf *key)
{
    db_holder holder;
    ca_tls_summary summary;
    bool found = false;
    CVC_BUF(der);
    CVC_TRY(ca_holder_find(act->session, name, &holder));
    CVC_TRY(ca_act_at(act, holder.issuer));
    CVC_TRY(db_holder_lock(act->db, holder.issuer_id, name->name, &holder));
    CVC_TRY(
        ca_tls_issue_client(ca_settings(act->session->ca), holder.name, &der, certificate, key));
    CVC_TRY(ca_tls_summarise(cvc_buf_bytes(&der), &summary));
    CVC_TRY(db_client_bind_successor(act->db, holder.id, cvc_buf_bytes(&der), replaces, &found));
    if (!found)
        return CVC_FAIL(
            CVC_E_NOT_FOUND,
            "the TLS client %s is not bound to %s; `cvpki holder show` lists those that are",
            cvc_hex_format(replaces).text, holder.name);
    ca_act_note(act, "TLS client %s bound, to replace %s", summary.fingerprint.text,
                cvc_hex_format(replaces).text);
    return CVC_OK;
}

cvc_result ca_tls_renewal_make(ca_session *session, const ca_holder_name *name, cvc_bytes replaces,
                               cvc_buf *certificate, cvc_buf *key)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "holder.credentials", name->issuer, name->name));
    return ca_act_end(&act, make(&act, name, replaces, certificate, key));
}

static cvc_result take_over(ca_act *act, const db_arrival *arrival)
{
    db_holder holder;
    db_blobs unbound;
    CVC_TRY(db_holder_lock(act->db, arrival->issuer_id, arrival->holder, &holder));
    CVC_TRY(db_tls_renewal_finish(act->db, holder.id,
                                  cvc_digest_bytes(&act->session->caller.fingerprint), &unbound));
    for (size_t i = 0; i < unbound.count; i++)
        ca_act_note(act, "TLS client %s unbound", cvc_hex_format(unbound.items[i]).text);
    if (unbound.count == 0)
        ca_act_note(act, "the old TLS client was unbound already");
    return CVC_OK;
}

cvc_result ca_client_arrives(ca_session *session, const char *authority, db_arrival *arrival)
{
    CVC_TRY(db_arrival_find(session->db, authority, cvc_digest_bytes(&session->caller.fingerprint),
                            arrival));
    if (!arrival->holder)
        return CVC_OK;
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "tls.switch", arrival->issuer, arrival->holder));
    return ca_act_end(&act, take_over(&act, arrival));
}
