/* Creating and renewing a DV whose CVCA is in this installation. Its requests pass the same checks
 * as anyone's. */
#ifndef CORE_DV_H
#define CORE_DV_H

#include "core/key.h"

typedef struct {
    const char *name;
    const char *parent;
    bool further_parent; /* the DV exists, under another CVCA */
    const char *role;    /* NULL for domestic if the countries are equal, and foreign if not */
    const char *rights;
    int32_t days;
    const char *policy; /* under a CVCA elsewhere; NULL for the terminal type's default */
    ca_numbering numbering;
} ca_dv_order;

CVC_CHECKED cvc_result ca_dv_create(ca_session *session, const ca_dv_order *order, cvc_cert *cert);

/* A new key under the CVCA's current one, with its algorithm and parameters. `cvca` may be NULL if
 * the DV has only one. If another renewal is under way, `cert` is the certificate of that one. */
CVC_CHECKED cvc_result ca_dv_renew(ca_session *session, const char *name, const char *cvca,
                                   cvc_cert *cert);

/* Fails unless the order may go ahead. `row` is the DV as it would be new, and becomes the existing
 * one if there is one. `earlier` is its branch under this parent from an attempt that got no
 * certificate, or NULL. */
CVC_CHECKED cvc_result ca_dv_check_new_branch(ca_session *session, const ca_dv_order *order,
                                              db_authority *row, const ca_branch **earlier);

/* Sets the branch's style. Under a foreign or further CVCA, numbers start with its country's code
 * unless the order says otherwise, which keeps a DV's CHRs apart (TR-03139 3.1). */
CVC_CHECKED cvc_result ca_dv_numbering(const ca_dv_order *order, const cvc_policy *policy,
                                       db_branch *branch, cvc_sequence *first);

#endif
