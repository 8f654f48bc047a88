/* The options that say where a peer is, and how we show ourselves to it. */
#ifndef CLI_PEER_OPTIONS_H
#define CLI_PEER_OPTIONS_H

#include "cli/cli.h"
#include "core/peer.h"

#define CLI_PEER_OPTIONS                                                                     \
    {"--dialect", "1.4|1.1", 0, "The dialect that we call it in; 1.4 by default"},           \
        {"--credentials", "DIR", 0,                                                          \
         "client.pem, client.key and ca.pem, as from `holder credentials`"},                 \
    {                                                                                        \
        "--ca", "FILE", CLI_REPEATED,                                                        \
            "The CA of its TLS certificate; without --credentials, we show the server's own" \
    }

typedef struct {
    ca_peer_order order;
    cvc_buf ca, certificate, key, callers;
} cli_peer;

void cli_peer_free(cli_peer *peer);
#define CLI_PEER(name) __attribute__((cleanup(cli_peer_free))) cli_peer name = {0}

/* Both read client.pem and client.key, the second also ca.pem unless the peer has its CA already.
 */
CVC_CHECKED cvc_result cli_peer_read_identity(const char *directory, cli_peer *peer);
CVC_CHECKED cvc_result cli_peer_read_credentials(const char *directory, cli_peer *peer);

/* `order` becomes NULL if --url is absent or "none". */
CVC_CHECKED cvc_result cli_peer_read(const cli *c, ca_dialect usual, cli_peer *peer,
                                     const ca_peer_order **order);

#endif
