/* The result of `cvca rollover --dry-run`. */
#ifndef CLI_FORECAST_H
#define CLI_FORECAST_H

#include "cli/cli.h"
#include "core/forecast.h"

void cli_print_forecast(const cli *c, const ca_forecast *forecast);

#endif
