/* Running PostgreSQL's own programs on the embedded cluster. */
#ifndef DB_PROGRAM_H
#define DB_PROGRAM_H

#include "db/embedded.h"

/* The cluster's directory, as those programs see it. */
#define DB_PROGRAM_HOME "/proc/self/fd/9"

/* Runs arguments[0] as the owner of the directory, with its output in the cluster's log. */
CVC_CHECKED cvc_result db_program_run(const db_embedded *cluster, const char *const *arguments);

/* The same as the calling user, whom the cluster admits. A descriptor that is not -1 becomes its
 * standard input or output. */
CVC_CHECKED cvc_result db_client_run(const db_embedded *cluster, const char *const *arguments,
                                     int input, int output);

#endif
