/* Creating and renewing a DV whose CVCA is in this installation. Its requests pass the same checks
 * as anyone's. */
#ifndef CORE_DV_H
#define CORE_DV_H

#include "core/key.h"

typedef struct {
    const char *name;
    const char *parent;
    const char *role; /* NULL for domestic if the countries are equal, and foreign if not */
    const char *rights;
    int32_t days;
    ca_numbering numbering;
} ca_dv_order;

CVC_CHECKED cvc_result ca_dv_create(ca_session *session, const ca_dv_order *order, cvc_cert *cert);

/* A new key under the CVCA's current one, with its algorithm and parameters. */
CVC_CHECKED cvc_result ca_dv_renew(ca_session *session, const char *name, cvc_cert *cert);

#endif
