#include "core/peer.h"

#include <string.h>

#include <openssl/x509v3.h>

#include <cvc/input.h>

#include "core/clock.h"
#include "core/tls.h"
#include "db/tls.h"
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

static cvc_result check_identity(cvc_bytes certificate, cvc_bytes encoded_key)
{
    ca_tls_summary summary;
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(certificate, &cert));
    CVC_TRY(ca_tls_summarise(certificate, &summary));
    CVC_TRY(ca_tls_check_unexpired(&summary));
    const uint8_t *next = encoded_key.data;
    CVC_OWNED(EVP_PKEY) key = d2i_AutoPrivateKey(NULL, &next, (long)encoded_key.len);
    if (!key || X509_check_private_key(cert, key) != 1)
        return CVC_OPENSSL_FAIL(CVC_E_INVALID, "the TLS key is not that of the TLS certificate");
    return CVC_OK;
}

cvc_result ca_peer_seal_key(ca_session *session, cvc_bytes key, cvc_bytes *token_id,
                            cvc_bytes *sealed)
{
    hsm_token *token = NULL;
    CVC_BUF(id);
    CVC_BUF(box);
    CVC_TRY(ca_token(session->ca, &token));
    CVC_TRY(hsm_seal(token, "TLS client", key, &id, &box));
    CVC_TRY(ca_keep(session, &id, token_id));
    return ca_keep(session, &box, sealed);
}

cvc_result ca_peer_seal(ca_session *session, cvc_bytes certificate, cvc_bytes key, db_peer *row)
{
    CVC_TRY(check_identity(certificate, key));
    row->certificate = certificate;
    return ca_peer_seal_key(session, key, &row->token_id, &row->sealed_key);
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

    db_peer row = {.url = order->url,
                   .ca = order->ca,
                   .dialect = ca_dialect_name(order->dialect),
                   .callback_url = order->callback_url,
                   .callers = order->callers,
                   .always_defer = order->always_defer,
                   .is_dv = order->is_dv};
    if (order->certificate.len > 0)
        CVC_TRY(ca_peer_seal(act->session, order->certificate, order->key, &row));
    CVC_TRY(db_peer_insert(act->db, &row));
    ca_act_note(act, "address %s", order->url);
    *id = row.id;
    return CVC_OK;
}

static cvc_result show_sealed(cvc_bytes certificate, cvc_bytes token_id, cvc_bytes sealed,
                              ca_peer *peer)
{
    hsm_key sealing = {.id = token_id};
    HSM_SECRET(key);
    CVC_TRY(ca_token(peer->session->ca, &sealing.token));
    CVC_TRY(hsm_unseal(&sealing, sealed, &key));
    CVC_TRY(cvc_pem_write("CERTIFICATE", certificate, &peer->certificate));
    return cvc_pem_write("PRIVATE KEY", hsm_secret_bytes(&key), &peer->key);
}

static cvc_result show_files(const char *path, const char *key_path, ca_peer *peer)
{
    CVC_TRY(cvc_file_read(path, 1 << 20, &peer->certificate));
    return cvc_file_read(key_path, 1 << 20, &peer->key);
}

cvc_result ca_peer_open_row(ca_session *session, const db_peer *row, ca_peer *peer)
{
    const config *settings = ca_settings(session->ca);
    peer->row = *row;
    peer->session = session;
    CVC_TRY(ca_dialect_parse(row->dialect, &peer->dialect));
    CVC_TRY(cvc_pem_write("CERTIFICATE", row->ca, &peer->ca));
    if (row->certificate.len > 0)
        return show_sealed(row->certificate, row->token_id, row->sealed_key, peer);
    if (ca_dialect_is_spoc(peer->dialect))
        return show_files(settings->spoc.client_certificate, settings->spoc.client_key, peer);

    db_tls_formers formers;
    CVC_TRY(db_tls_former_list(session->db, row->shows_from, ca_now(), &formers));
    if (formers.count == 0)
        return show_files(settings->tls.certificate, settings->tls.key, peer);
    const db_tls_former *former = formers.items;
    peer->former_id = former->id;
    return show_sealed(former->certificate, former->token_id, former->sealed_key, peer);
}

cvc_result ca_peer_open(ca_session *session, int64_t id, ca_peer *peer)
{
    db_peer row;
    CVC_TRY(db_peer_find(session->db, id, &row));
    return row.id ? ca_peer_open_row(session, &row, peer)
                  : CVC_FAIL(CVC_E_NOT_FOUND, "no address is registered for this peer");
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
    CVC_OWNED(X509_STACK) chain = NULL;
    CVC_TRY(cvc_x509_parse(shown, &cert));
    CVC_TRY(cvc_x509_parse_all(session->caller.chain, &chain));
    CVC_TRY(cvc_x509_parse_all(row.ca, &anchors));
    *is_caller =
        names_host(cert, row.url) && cvc_x509_verify(cert, chain, anchors, ca_now()) == CVC_OK;
    return CVC_OK;
}
