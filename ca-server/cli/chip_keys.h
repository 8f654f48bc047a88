/* Chips' Restricted Identification public keys, from the command line or from a table. */
#ifndef CLI_CHIP_KEYS_H
#define CLI_CHIP_KEYS_H

#include "core/revocation.h"

/* The `supply` of a ca_revocation_order, whose context is the `cli`. It reads --key, or the second
 * operand, and takes --reference and --reason where a row has none. */
CVC_CHECKED cvc_result cli_supply_chip_keys(void *command, ca_staging *staging);

#endif
