/* libcvc's objects as reports. */
#ifndef CLI_DESCRIBE_H
#define CLI_DESCRIBE_H

#include <cvc/lint.h>

#include "cli/output.h"
#include "db/request.h"

/* "root certificate", "DV certificate" and so on. */
const char *cli_cert_title(const cvc_body *body);

void cli_describe_cert(cli_report *report, const cvc_cert *cert);
void cli_describe_request(cli_report *report, const cvc_request *request);
void cli_describe_description(cli_report *report, const cvc_description *description);
CVC_CHECKED cvc_result cli_describe_sector_key(cli_report *report, const cvc_sector_key *key);

/* `chr`, `car`, `role`, `effective` and `expiry`, for lists. */
json_t *cli_cert_summary(const cvc_body *body);

/* Prints a certificate under a heading that starts with `verb`. */
void cli_print_issued(const cli *c, const char *verb, const cvc_cert *cert);

json_t *cli_queued_summary(const db_request *r);

#endif
