/* The thread of `serve` that renews the server's TLS certificate, and records what its listeners
 * show. It is no job, because any one node takes a job, and each node may have files of its own. */
#ifndef CORE_TLS_KEEPER_H
#define CORE_TLS_KEEPER_H

#include "core/ca.h"

typedef struct ca_tls_keeper ca_tls_keeper;

/* A certificate that is due is renewed before this returns. Stop it even after a failure. */
CVC_CHECKED cvc_result ca_tls_keeper_start(ca *installation, ca_tls_keeper **keeper);
void ca_tls_keeper_stop(ca_tls_keeper *keeper);

/* The listener at this address and port shows this chain, in DER, from now on. For any thread. */
void ca_tls_keeper_note(ca_tls_keeper *keeper, const char *address, bool is_spoc, cvc_bytes chain);

#endif
