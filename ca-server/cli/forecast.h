/* The result of `cvca rollover --dry-run`. */
#ifndef CLI_FORECAST_H
#define CLI_FORECAST_H

#include "cli/cli.h"
#include "core/forecast.h"

void cli_print_forecast(const cli *c, const ca_forecast *forecast);

/* A link that has been issued, with the same `stops` as in its forecast. */
void cli_print_link(const cli *c, const cvc_cert *link, const ca_stops *stops);

#endif
