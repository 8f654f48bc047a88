/* A holder as a report, for commands and for the console. */
#ifndef CLI_DESCRIBE_HOLDER_H
#define CLI_DESCRIBE_HOLDER_H

#include "cli/output.h"
#include "db/holder.h"

/* The first is what a list shows, and the second is everything. */
CVC_CHECKED cvc_result cli_describe_terms(ca_session *session, const db_holder *holder,
                                          cli_report *report);
CVC_CHECKED cvc_result cli_describe_holder(ca_session *session, const db_holder *holder,
                                           cli_report *report);

#endif
