#include "core/peer.h"

#include <string.h>

#include <openssl/x509v3.h>

#include <cvc/input.h>

#include "core/clock.h"
#include "core/tls.h"
#include "support/x509.h"

static const char *const dialects[] = {"1.4", "1.1", "csn", "icao"};

const char *ca_dialect_name(ca_dialect dialect)
{
    return dialects[dialect];
}

cvc_result ca_dialect_parse(const char *name, ca_dialect *dialect)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("dialect", name, dialects, CVC_COUNT(dialects), &index));
    *dialect = (ca_dialect)index;
    return CVC_OK;
}

bool ca_dialect_is_spoc(ca_dialect dialect)
{
    return dialect == CA_DIALECT_CSN || dialect == CA_DIALECT_ICAO;
}

void ca_answer_free(ca_answer *answer)
{
    cvc_certs_free(&answer->certs);
}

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

static const char scheme[] = "https://";

static cvc_result check_url(const char *url)
{
    bool plain = strncmp(url, scheme, strlen(scheme)) == 0 && strlen(url) > strlen(scheme);
    for (const char *c = url; *c; c++)
        plain = plain && *c > ' ' && *c < 0x7F && *c != '@' && *c != '#';
    return plain ? CVC_OK
                 : CVC_FAIL(CVC_E_INVALID,
                            "\"%s\" is not an address such as https://host:8443/UTCVCA", url);
}

cvc_result ca_peer_store(ca_act *act, const ca_peer_order *order, int64_t *id)
{
    CVC_TRY(check_url(order->url));
    if (order->callback_url)
        CVC_TRY(check_url(order->callback_url));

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
                   cvc_buf_bytes(&sealed),
                   ca_dialect_name(order->dialect),
                   order->callback_url,
                   order->callers,
                   order->always_defer,
                   order->is_dv};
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
    peer->row = row;
    peer->session = session;
    CVC_TRY(ca_dialect_parse(row.dialect, &peer->dialect));
    CVC_TRY(cvc_pem_write("CERTIFICATE", row.ca, &peer->ca));
    if (row.certificate.len == 0) {
        const config *settings = ca_settings(session->ca);
        const bool spoc = ca_dialect_is_spoc(peer->dialect);
        CVC_TRY(cvc_file_read(spoc ? settings->spoc.client_certificate : settings->tls.certificate,
                              1 << 20, &peer->certificate));
        return cvc_file_read(spoc ? settings->spoc.client_key : settings->tls.key, 1 << 20,
                             &peer->key);
    }
    hsm_key sealing = {.id = row.token_id};
    HSM_SECRET(key);
    CVC_TRY(ca_token(session->ca, &sealing.token));
    CVC_TRY(hsm_unseal(&sealing, row.sealed_key, &key));
    CVC_TRY(cvc_pem_write("CERTIFICATE", row.certificate, &peer->certificate));
    return cvc_pem_write("PRIVATE KEY", hsm_secret_bytes(&key), &peer->key);
}

static bool names_host(X509 *cert, const char *url)
{
    const char *start = url + strlen(scheme);
    const bool bracket = *start == '[';
    CVC_BUF(host);
    cvc_buf_printf(&host, "%.*s", (int)strcspn(start + bracket, bracket ? "]" : ":/?"),
                   start + bracket);
    return X509_check_ip_asc(cert, cvc_buf_text(&host), 0) == 1 ||
           X509_check_host(cert, cvc_buf_text(&host), 0, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT,
                           NULL) == 1;
}

cvc_result ca_peer_is_caller(ca_session *session, int64_t id, bool *is_caller)
{
    const cvc_bytes shown = session->caller.certificate;
    db_peer row;
    *is_caller = false;
    CVC_TRY(db_peer_find(session->db, id, &row));
    for (cvc_bytes rest = row.callers, one; cvc_input_next(&rest, &one);)
        *is_caller = *is_caller || cvc_bytes_equal(one, shown);
    if (!row.id || row.callers.len > 0 || shown.len == 0)
        return CVC_OK;

    /* Its CA may have certified its other clients too, so the host has to match. */
    CVC_OWNED(X509) cert = NULL;
    CVC_OWNED(X509_STACK) anchors = NULL;
    CVC_TRY(cvc_x509_parse(shown, &cert));
    CVC_TRY(cvc_x509_parse_all(row.ca, &anchors));
    *is_caller =
        names_host(cert, row.url) && cvc_x509_verify(cert, NULL, anchors, ca_now()) == CVC_OK;
    return CVC_OK;
}
