/* The inventory, in the one form that commands print and the webhook receives. */
#ifndef CLI_CONCERNS_H
#define CLI_CONCERNS_H

#include "cli/output.h"
#include "core/inventory.h"

json_t *cli_json_concerns(const ca_concerns *concerns);
json_t *cli_json_holding(const ca_holding *holding);

/* Fails with CVC_E_NETWORK unless the reply has a status of 2xx. */
CVC_CHECKED cvc_result cli_post_concerns(const char *url, const ca_concerns *concerns);

#endif
