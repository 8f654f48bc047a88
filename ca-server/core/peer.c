#include "core/peer.h"

#include <string.h>

#include "core/tls.h"
#include "support/x509.h"

void ca_peer_free(ca_peer *peer)
{
    cvc_buf_free(&peer->ca);
    cvc_buf_free(&peer->certificate);
    cvc_buf_free(&peer->key);
}

static cvc_result check_identity(const ca_peer_order *order)
{
    ca_tls_summary summary;
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(order->certificate, &cert));
    CVC_TRY(ca_tls_summarise(order->certificate, &summary));
    CVC_TRY(ca_tls_check_unexpired(&summary));
    const uint8_t *next = order->key.data;
    CVC_OWNED(EVP_PKEY) key = d2i_AutoPrivateKey(NULL, &next, (long)order->key.len);
    if (!key || X509_check_private_key(cert, key) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INVALID, "the TLS key is not that of the TLS certificate");
    return CVC_OK;
}

cvc_result ca_peer_store(ca_act *act, const ca_peer_order *order, int64_t *id)
{
    static const char scheme[] = "https://";
    bool plain =
        strncmp(order->url, scheme, strlen(scheme)) == 0 && strlen(order->url) > strlen(scheme);
    for (const char *c = order->url; *c; c++)
        plain = plain && *c > ' ' && *c < 0x7F && *c != '@' && *c != '#';
    if (!plain)
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is not an address such as https://host:8443/UTCVCA",
                        order->url);
    CVC_OWNED(X509_STACK) anchors = NULL;
    CVC_TRY(cvc_x509_parse_all(order->ca, &anchors));

    CVC_BUF(token_id);
    CVC_BUF(sealed);
    if (order->certificate.len > 0) {
        hsm_token *token = NULL;
        CVC_TRY(check_identity(order));
        CVC_TRY(ca_token(act->session->ca, &token));
        CVC_TRY(hsm_seal(token, "TLS client", order->key, &token_id, &sealed));
    }
    db_peer row = {0,
                   order->url,
                   order->ca,
                   order->certificate,
                   cvc_buf_bytes(&token_id),
                   cvc_buf_bytes(&sealed)};
    CVC_TRY(db_peer_insert(act->db, &row));
    ca_act_note(act, "address %s", order->url);
    *id = row.id;
    return CVC_OK;
}

cvc_result ca_peer_open(ca_session *session, int64_t id, ca_peer *peer)
{
    db_peer row;
    CVC_TRY(db_peer_find(session->db, id, &row));
    if (!row.id)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no address is registered for this peer");
    peer->url = row.url;
    CVC_TRY(cvc_pem_write("CERTIFICATE", row.ca, &peer->ca));
    if (row.certificate.len == 0) {
        const config *settings = ca_settings(session->ca);
        CVC_TRY(cvc_file_read(settings->tls.certificate, 1 << 20, &peer->certificate));
        return cvc_file_read(settings->tls.key, 1 << 20, &peer->key);
    }
    hsm_key sealing = {.id = row.token_id};
    HSM_SECRET(key);
    CVC_TRY(ca_token(session->ca, &sealing.token));
    CVC_TRY(hsm_unseal(&sealing, row.sealed_key, &key));
    CVC_TRY(cvc_pem_write("CERTIFICATE", row.certificate, &peer->certificate));
    return cvc_pem_write("PRIVATE KEY", hsm_secret_bytes(&key), &peer->key);
}
