/* The site with /metrics, /healthz and /readyz. */
#ifndef CLI_MONITOR_H
#define CLI_MONITOR_H

#include "core/probe.h"
#include "http/server.h"

typedef struct {
    ca_probe *database, *token, *gauges, *inventory;
} cli_monitor;

#define CLI_MONITOR(name) __attribute__((cleanup(cli_monitor_stop))) cli_monitor name = {0}

/* Starts nothing if the site is off. */
CVC_CHECKED cvc_result cli_monitor_start(ca *installation, cli_monitor *monitor);
void cli_monitor_stop(cli_monitor *monitor);

http_site cli_monitor_site(const config *settings, cli_monitor *monitor);

#endif
