/* Audit events as CSV (RFC 4180, UTF-8) in which a spreadsheet finds no formula. */
#ifndef CLI_AUDIT_CSV_H
#define CLI_AUDIT_CSV_H

#include "db/audit.h"
#include "support/buf.h"

/* Each appends one line. */
void cli_audit_csv_header(cvc_buf *out);
void cli_audit_csv_row(const db_event *event, cvc_buf *out);

#endif
