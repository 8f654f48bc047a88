/* The inside of a cvc_group. */
#ifndef SRC_GROUP_H
#define SRC_GROUP_H

#include <cvc/group.h>

#include "batch/kernel.h"
#include "support/openssl.h"

struct cvc_group {
    cvc_buf key; /* an object for the generator, which backs `domain` */
    cvc_domain domain;
    size_t width;    /* of the prime */
    BN_CTX *context; /* for public numbers */
    BN_CTX *secret_context;
    BIGNUM *p, *order;
    EC_GROUP *curve; /* NULL for DH */
    cvc_batch_path fastest;

    /* The element last loaded. */
    EC_POINT *point;
    BIGNUM *number;
};

/* Checks an element, and leaves it in the group's `point` or `number`. */
CVC_CHECKED cvc_result cvc_group_load(cvc_group *group, cvc_bytes element);

/* A private key, from 1 to the order less 1. The caller frees it even after a failure. */
CVC_CHECKED cvc_result cvc_group_scalar(cvc_group *group, cvc_bytes secret, BIGNUM **scalar);

/* For a group whose path is not CVC_BATCH_OPENSSL. */
CVC_CHECKED cvc_result cvc_group_batch_curve(cvc_group *group, batch_curve *curve);

#endif
