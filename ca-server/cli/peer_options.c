#include "cli/peer_options.h"

#include <string.h>

#include "cli/files.h"

CVC_DEFINE_OWNED(PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free)

void cli_peer_free(cli_peer *peer)
{
    cvc_buf_free(&peer->ca);
    cvc_buf_free(&peer->certificate);
    cvc_buf_free(&peer->key);
    cvc_buf_free(&peer->callers);
}

cvc_result cli_peer_read_identity(const char *directory, cli_peer *peer)
{
    CVC_OWNED(EVP_PKEY) key = NULL;
    CVC_TRY(cli_read_x509(cvc_path_join(directory, "client.pem").text, &peer->certificate));
    CVC_TRY(cli_read_private_key(cvc_path_join(directory, "client.key").text, &key));
    CVC_OWNED(PKCS8_PRIV_KEY_INFO) info = EVP_PKEY2PKCS8(key);
    const int len = info ? i2d_PKCS8_PRIV_KEY_INFO(info, NULL) : 0;
    uint8_t *room = len > 0 ? cvc_buf_extend(&peer->key, (size_t)len) : NULL;
    if (!room || i2d_PKCS8_PRIV_KEY_INFO(info, &room) != len)
        return CVC_OUT_OF_MEMORY();
    return CVC_OK;
}

cvc_result cli_peer_read_credentials(const char *directory, cli_peer *peer)
{
    CVC_TRY(cli_peer_read_identity(directory, peer));
    return peer->ca.len > 0 ? CVC_OK
                            : cli_read_kind(cvc_path_join(directory, "ca.pem").text,
                                            CVC_KIND_X509_CERTIFICATE, false, &peer->ca);
}

cvc_result cli_peer_read(const cli *c, ca_dialect usual, cli_peer *peer,
                         const ca_peer_order **order)
{
    const char *url = cli_value(c, "--url");
    *order = NULL;
    if (!url &&
        (cli_value(c, "--ca") || cli_value(c, "--credentials") || cli_value(c, "--dialect")))
        return CVC_FAIL(CVC_E_USAGE, "an address is given as a whole, with --url");
    if (!url || strcmp(url, "none") == 0)
        return CVC_OK;
    CVC_TRY(CLI_PARSE(c, "--dialect", ca_dialect_parse, &usual));
    CVC_TRY(cli_read_all(c, "--caller", CVC_KIND_X509_CERTIFICATE, &peer->callers));
    CVC_TRY(cli_read_all(c, "--ca", CVC_KIND_X509_CERTIFICATE, &peer->ca));
    if (cli_value(c, "--credentials"))
        CVC_TRY(cli_peer_read_credentials(cli_value(c, "--credentials"), peer));
    if (peer->ca.len == 0)
        return CVC_FAIL(CVC_E_USAGE, "an address needs --credentials DIR or --ca FILE");
    peer->order = (ca_peer_order){url,
                                  cvc_buf_bytes(&peer->ca),
                                  cvc_buf_bytes(&peer->certificate),
                                  cvc_buf_bytes(&peer->key),
                                  usual,
                                  cli_value(c, "--callback"),
                                  cvc_buf_bytes(&peer->callers),
                                  cli_value(c, "--always-defer") != NULL,
                                  false};
    *order = &peer->order;
    return CVC_OK;
}
