/* How authorities and sectors stand, for commands and for the console. */
#ifndef CLI_STANDING_H
#define CLI_STANDING_H

#include "cli/output.h"
#include "db/list_state.h"
#include "db/sector.h"

/* Appends a row for each authority under each of its CVCAs. */
CVC_CHECKED cvc_result cli_json_branches(ca_session *session, json_t *rows);
CVC_CHECKED cvc_result cli_describe_sector(ca_session *session, const db_sector *sector,
                                           cli_report *report);

/* How a CVCA's list arrives here and how old it is; nothing for people unless it is a copy. */
void cli_describe_copy(const db_list_state *copy, cli_report *report);

/* For people: the age of each copy, and the longest wait of a sector, whether or not it is too
 * long.
 */
CVC_CHECKED cvc_result cli_print_list_ages(cli *c);

#endif
