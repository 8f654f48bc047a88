/* Replacing the server's TLS certificate and the TLS CA, in the files of this node. */
#ifndef CORE_TLS_UPKEEP_H
#define CORE_TLS_UPKEEP_H

#include "core/ca.h"
#include "core/tls.h"

/* Replaces the server's certificate and key. Without hosts, it keeps those that it has. */
CVC_CHECKED cvc_result ca_renew_server(ca_session *session, const char *const *hosts, size_t count,
                                       ca_tls_summary *server);

/* Replaces the certificate alone, if it is from the installation's CA and its time has come. */
CVC_CHECKED cvc_result ca_renew_server_if_due(ca_session *session);

/* The ends of the CAs, as Unix times. */
typedef struct {
    int64_t old_ends, ends;
} ca_tls_succession;

/* Adds the next CA. Unless `again`, it refuses if another node's files have one already. */
CVC_CHECKED cvc_result ca_tls_rollover(ca_session *session, bool again, ca_tls_succession *result);

/* Appends the CAs in PEM, and notes that they are on their way to the clients. */
CVC_CHECKED cvc_result ca_tls_export_ca(ca_session *session, cvc_buf *pem);

/* Gives up the old CA before its end, and the server a certificate and key under the new one.
 * Appends a line for each client that is not known to have the new CA. */
CVC_CHECKED cvc_result ca_tls_retire_ca(ca_session *session, bool dry_run, cvc_buf *stopped);

#endif
