/* Progress on standard error, with the time left. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "core/ca.h"

typedef struct {
    const char *unit;
    double started, shown;
    int64_t done_at_start;
} cli_meter;

/* Starts the clock. The result borrows `meter`. */
ca_progress cli_progress(cli_meter *meter, const char *unit);

#endif
