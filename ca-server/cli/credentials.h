/* A folder with a new TLS client's client.pem and client.key, and the server's ca.pem. */
#ifndef CLI_CREDENTIALS_H
#define CLI_CREDENTIALS_H

#include "cli/output.h"
#include "support/file.h"

typedef struct {
    cvc_path key_path;
    cvc_file key_file;
    cvc_buf authority;
    cvc_buf certificate, key; /* in PEM, for the caller to fill */
} cli_credentials;

void cli_credentials_free(cli_credentials *credentials);
#define CLI_CREDENTIALS(name) \
    __attribute__((cleanup(cli_credentials_free))) cli_credentials name = {.key_file.fd = -1}

/* The folder of -o is opened before the client is bound, and finished after. */
CVC_CHECKED cvc_result cli_credentials_open(const cli *c, cli_credentials *credentials);
CVC_CHECKED cvc_result cli_credentials_finish(const cli *c, cli_credentials *credentials,
                                              const char *owner);

#endif
