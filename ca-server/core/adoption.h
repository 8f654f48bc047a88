/* Taking over a CVCA or a DV that other software has run; or, on hold after a restore, the later
 * keys of one that runs here. */
#ifndef CORE_ADOPTION_H
#define CORE_ADOPTION_H

#include "core/key.h"
#include "hsm/adoption.h"

typedef struct {
    const cvc_certs *certs;      /* in any order; those of lower roles are passed over */
    const EVP_PKEY *private_key; /* of the newest certificate; NULL if it is in the token */
    hsm_key_filter filter;
    const char *policy;         /* NULL for the terminal type's default */
    const char *sequence_style; /* NULL for the one that the certificates show */

    /* For a DV under a CVCA of this installation. NULL and 0 keep what is registered, or else what
     * its newest certificate has. */
    const char *rights;
    int32_t days;
} ca_adoption_order;

typedef struct {
    const char *name;
    const char *cvca;
    const char *policy;
    const char *sequence_style;
    cvc_cert cert; /* of the key that signs; a view into the order's certificates or the session */
    size_t key_count;
    cvc_bytes token_id;
} ca_adopted;

/* The history starts with a root, and has every link from there on. */
CVC_CHECKED cvc_result ca_cvca_adopt(ca_session *session, const ca_adoption_order *order,
                                     ca_adopted *adopted);

/* One DV under one CVCA, which is of this installation or trusted. */
CVC_CHECKED cvc_result ca_dv_adopt(ca_session *session, const ca_adoption_order *order,
                                   ca_adopted *adopted);

/* The rest is shared by the two. */

/* An authority under one CVCA, as its certificates show it. */
typedef struct {
    db_authority authority;
    db_branch branch;
    const cvc_policy *policy;
    cvc_cert *certs; /* one for each key, from the oldest; verified, and with domain parameters */
    size_t count;
    const char *used_up; /* NULL, or a CHR after the newest that a lost key has taken */
} ca_lineage;

/* Verifies the order's certificates and records everything but the keys. */
typedef cvc_result (*ca_lineage_recorder)(ca_act *act, const ca_adoption_order *order,
                                          ca_lineage *lineage);

CVC_CHECKED cvc_result ca_adopt(ca_session *session, const char *action, ca_lineage_recorder record,
                                const ca_adoption_order *order, ca_adopted *adopted);

/* Makes the holder of `chr` the authority's name and the act's subject, and takes its lock. */
CVC_CHECKED cvc_result ca_lineage_name(ca_act *act, const cvc_ref *chr, ca_lineage *lineage);

/* Sets the policy, terminal type and mask tag that the order and the newest certificate come to. */
CVC_CHECKED cvc_result ca_lineage_settle(const ca_adoption_order *order, ca_lineage *lineage);

/* Chooses the sequence style, and saves the authority and its branch. */
CVC_CHECKED cvc_result ca_lineage_save(ca_act *act, const ca_adoption_order *order,
                                       ca_lineage *lineage);

/* On hold, finds the branch that the lineage continues, and takes its settings. Otherwise, or if
 * there is none, `branch` becomes NULL. */
CVC_CHECKED cvc_result ca_lineage_resume(ca_act *act, const ca_adoption_order *order,
                                         ca_lineage *lineage, const ca_branch **branch);

/* Keeps the certificates that are later than the branch's own, and fails if there is none. */
CVC_CHECKED cvc_result ca_lineage_keep_later(ca_lineage *lineage, const ca_branch *branch);

#endif
