/* The audit trail as JSON lines, which docs/audit.md describes. */
#ifndef CLI_AUDIT_JSON_H
#define CLI_AUDIT_JSON_H

#include <jansson.h>

#include "db/audit_chain.h"
#include "support/buf.h"

json_t *cli_audit_json_event(const db_event *event);

/* Appends one line. */
CVC_CHECKED cvc_result cli_audit_json_write(const db_trail_entry *entry, cvc_buf *out);

/* Streams a file, or with "-" standard input. An entry lasts until its visit ends. */
CVC_CHECKED cvc_result cli_audit_json_read(const char *path, db_trail_entry_visitor visit,
                                           void *context);

#endif
