/* The inside of a cvc_group. */
#ifndef SRC_GROUP_H
#define SRC_GROUP_H

#include <cvc/group.h>

#include "support/openssl.h"

struct cvc_group {
    cvc_buf key; /* an object for the generator, which backs `domain` */
    cvc_domain domain;
    size_t width; /* of the prime */
    BN_CTX *context;
    BIGNUM *p, *order;
    EC_GROUP *curve; /* NULL for DH */

    /* The element last loaded. */
    EC_POINT *point;
    BIGNUM *number;
};

/* Checks an element, and leaves it in the group's `point` or `number`. */
CVC_CHECKED cvc_result cvc_group_load(cvc_group *group, cvc_bytes element);

#endif
