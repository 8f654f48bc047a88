/* A check that may hang, on a thread of its own so that whoever asks does not. Those who ask while
 * it runs share that run, so a hung device costs one thread and one call. */
#ifndef CORE_PROBE_H
#define CORE_PROBE_H

#include "core/ca.h"

#define CA_PROBE_SECONDS 2

typedef struct ca_probe ca_probe;
typedef cvc_result (*ca_probe_check)(ca *installation, cvc_buf *report);

CVC_CHECKED cvc_result ca_probe_start(ca *installation, ca_probe_check check, ca_probe **probe);

/* For a check that may take long in good health. While it runs, the last run's report stands for
 * it. After a slow run it rests, so that it takes a small share of the time however often it is
 * asked. */
CVC_CHECKED cvc_result ca_probe_start_slow(ca *installation, ca_probe_check check,
                                           ca_probe **probe);

/* Waits for a check that is running. Accepts NULL. */
void ca_probe_stop(ca_probe *probe);

/* Starts a run unless there is one, and gives its number. */
uint64_t ca_probe_ask(ca_probe *probe);

/* The run's outcome, or CVC_E_NOT_READY once it is CA_PROBE_SECONDS old. On success, appends its
 * report. */
CVC_CHECKED cvc_result ca_probe_await(ca_probe *probe, uint64_t run, cvc_buf *report);

/* Checks that report nothing. */
CVC_CHECKED cvc_result ca_probe_database(ca *installation, cvc_buf *report);
CVC_CHECKED cvc_result ca_probe_token(ca *installation, cvc_buf *report);

#endif
