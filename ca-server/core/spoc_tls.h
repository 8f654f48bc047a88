/* The TLS certificates of other states' SPOCs (ICAO Doc 9303-12 7.2.1, TR-03139 C.2). */
#ifndef CORE_SPOC_TLS_H
#define CORE_SPOC_TLS_H

#include "core/ca.h"

typedef enum {
    CA_SPOC_CLIENT,
    CA_SPOC_SERVER,
} ca_spoc_side;

/* Fails with CVC_E_NOT_AUTHORIZED unless one of `cas` has issued it, for this country and side, and
 * a current CRL does not list it. Call it outside a transaction, as it may fetch that CRL. */
CVC_CHECKED cvc_result ca_spoc_check_certificate(ca_session *session, cvc_bytes certificate,
                                                 cvc_bytes cas, const char *country,
                                                 ca_spoc_side side);

/* Unix times. Both are 0 unless a registered CA has signed the CRL. */
typedef struct {
    int64_t issued, next_update;
} ca_spoc_crl;

/* Reads a CRL as it was fetched. If one of `cas` has signed it, appends it in DER. */
CVC_CHECKED cvc_result ca_spoc_read_crl(cvc_bytes encoded, cvc_bytes cas, ca_spoc_crl *summary,
                                        cvc_buf *der);

/* The country in its subject; empty if there is none. */
CVC_CHECKED cvc_result ca_spoc_country(cvc_bytes certificate, char country[3]);

#endif
