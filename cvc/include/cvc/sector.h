/* Sector public keys for Restricted Identification (A.5, C.3.2, D.3). */
#ifndef CVC_SECTOR_H
#define CVC_SECTOR_H

#include <cvc/algorithm.h>

typedef struct {
    cvc_bytes encoded;  /* under tag 7F49, or A0 as in a command to the chip */
    cvc_bytes contents; /* without that tag */
    cvc_bytes oid;
    cvc_hash hash; /* the one that makes sector-specific identifiers */
    bool ec;

    /* DH uses p, order and generator. */
    cvc_domain domain;
    cvc_bytes public_value;
} cvc_sector_key;

CVC_API CVC_CHECKED cvc_result cvc_sector_key_parse(cvc_bytes encoded, cvc_sector_key *key);

/* Fails with CVC_E_DOMAIN_PARAMETERS unless the public value lies in the group of the generator. */
CVC_API CVC_CHECKED cvc_result cvc_sector_key_check(const cvc_sector_key *key);

/* The hash in a terminal certificate, which is taken under tag 7F49 however the key was tagged. */
CVC_API CVC_CHECKED cvc_result cvc_sector_key_hash(const cvc_sector_key *key, cvc_hash hash,
                                                   cvc_digest *digest);

/* Whether `id` is that hash under any of the five functions. If so, `digest` receives it. */
CVC_API bool cvc_sector_key_has_id(const cvc_sector_key *key, cvc_bytes id, cvc_digest *digest);

#endif
