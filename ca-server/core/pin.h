/* A peer for which we have no credentials is shown the server's own certificate, and may know us by
 * that very one. So a certificate that the server replaces is kept, and shown to the peers of its
 * time until it expires or they refuse it. */
#ifndef CORE_PIN_H
#define CORE_PIN_H

#include "core/act.h"
#include "core/tls_server.h"

/* Keeps the certificate if it is valid and a peer may have pinned it. It calls the token and
 * commits, so it comes before any lock is taken, and before the files change. */
CVC_CHECKED cvc_result ca_pin_keep(ca_act *act, const ca_tls_files *server);

#endif
