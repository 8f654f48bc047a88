/* The options of `holder add` and `holder update`. */
#ifndef CLI_HOLDER_CHANGE_H
#define CLI_HOLDER_CHANGE_H

#include "cli/cli.h"
#include "core/holder.h"

#define CLI_HOLDER_OPTIONS(required)                                                               \
    {"--role", "ROLE", required, "terminal, dv-domestic or dv-foreign"},                           \
        {"--rights", "LIST", required,                                                             \
         "Names from `cvpki rights`, none, or all that the issuer has"},                           \
        {"--days", "N", required, "Days of validity of each certificate, the first included"},     \
        {"--initial", "auto|approve", 0,                                                           \
         "Approve one initial request in advance, or each by hand (default)"},                     \
        {"--tls-cert", "FILE", CLI_REPEATED, "Bind a TLS client certificate"},                     \
        {"--request-signer", "FILE|none", CLI_REPEATED,                                            \
         "X.509 certificates whose keys may sign its requests"},                                   \
        {"--countersigner", "FILE|none", CLI_REPEATED,                                             \
         "Roots of its own CVCA, which may sign an initial request"},                              \
        {"--description", "FILE|none", 0,                                                          \
         "The certificate description to hash into its certificates"},                             \
        {"--next-description", "FILE", 0,                                                          \
         "The same for another hash, which its DV is going to sign with"},                         \
        {"--sector", "NAME|none", CLI_REPEATED, "Its first and second sector"},                    \
        {"--sector-key", "FILE", CLI_REPEATED,                                                     \
         "Or their public keys, for sectors that are kept elsewhere"},                             \
        {"--client", "NAME", 0, "standard, or eidas-middleware for all that this client needs"},   \
        {"--list-version", "1|2", 0, "The version of the block lists that it gets; 2 by default"}, \
    {                                                                                              \
        "--extension", "OID=HEX|none", CLI_REPEATED, "A custom extension: encoded data objects"    \
    }

/* A change, and the buffers that it points into. */
typedef struct {
    ca_holder_change change;
    cvc_buf description, next_description, sector_keys, extensions, request_signers, countersigners,
        bind, unbind;
} cli_holder_change;

void cli_holder_change_free(cli_holder_change *read);
CVC_CHECKED cvc_result cli_holder_change_read(const cli *c, cli_holder_change *read);

#endif
