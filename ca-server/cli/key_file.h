/* Private keys in files that may be encrypted. */
#ifndef CLI_KEY_FILE_H
#define CLI_KEY_FILE_H

#include "support/openssl.h"

#define CLI_PASSPHRASE_VARIABLE "CVPKI_KEY_PASSPHRASE"

/* PKCS#8, SEC 1 or PKCS#1. A passphrase is the first line of `passphrase_file` if that is not NULL,
 * else comes from the environment, else from the terminal. */
CVC_CHECKED cvc_result cli_read_key_file(const char *path, const char *passphrase_file,
                                         EVP_PKEY **key);

#endif
