#include "cli/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static double seconds_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* A terminal gets one line that is rewritten, and a log a line now and then. */
static void report(void *context, int64_t done, int64_t total)
{
    cli_meter *meter = context;
    const bool terminal = isatty(STDERR_FILENO);
    const double now = seconds_now();
    if (done <= 0 ||
        (done < total && meter->shown > 0 && now - meter->shown < (terminal ? 0.25 : 5)))
        return;
    if (done >= total && meter->shown == 0 && now - meter->started < 1)
        return;
    fprintf(stderr, "%s%" PRId64 " of %" PRId64 " %s (%" PRId64 "%%)", terminal ? "\r" : "", done,
            total, meter->unit, 100 * done / total);

    /* What came before the first line, such as reading a file, says nothing about the rate. */
    if (meter->shown == 0 && done < total) {
        meter->started = now;
        meter->done_at_start = done;
    } else if (done > meter->done_at_start) {
        const int64_t left = (int64_t)((now - meter->started) * (double)(total - done) /
                                           (double)(done - meter->done_at_start) +
                                       0.5);
        fprintf(stderr, ", %" PRId64 ":%02" PRId64 ":%02" PRId64 " left", left / 3600,
                left / 60 % 60, left % 60);
    }
    fputc(terminal && done < total ? ' ' : '\n', stderr);
    meter->shown = now;
}

ca_progress cli_progress(cli_meter *meter, const char *unit)
{
    *meter = (cli_meter){.unit = unit, .started = seconds_now()};
    return (ca_progress){report, meter};
}
