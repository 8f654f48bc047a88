/* Running PostgreSQL's own programs on the embedded cluster. */
#ifndef DB_PROGRAM_H
#define DB_PROGRAM_H

#include "db/embedded.h"

/* The cluster's directory, as those programs see it. */
#define DB_PROGRAM_HOME "/proc/self/fd/9"

/* Runs arguments[0] as the owner of the directory, with its output in the cluster's log. */
CVC_CHECKED cvc_result db_program_run(const db_embedded *cluster, const char *const *arguments);

#endif
