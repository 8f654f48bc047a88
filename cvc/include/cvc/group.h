/* The arithmetic of Restricted Identification (2.7, A.5), on a curve or in a DH group.
 *
 * A *value* is an element at full width: an uncompressed point, or an integer as long as the prime.
 * An *agreement* is what key agreement yields: the x coordinate, or that same integer. Both come
 * packed, one after another. A point and its opposite lead to the same identifiers, so the one with
 * the even y stands for both. */
#ifndef CVC_GROUP_H
#define CVC_GROUP_H

#include <cvc/sector.h>

/* For one thread at a time. */
typedef struct cvc_group cvc_group;

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration, not a product */
#define CVC_GROUP(name) __attribute__((cleanup(cvc_group_free))) cvc_group *name = NULL

/* A curve of Table 4, or one of its DH groups: dh-1024-160, dh-2048-224 or dh-2048-256. */
CVC_API CVC_CHECKED cvc_result cvc_group_named(const char *name, cvc_group **group);

/* Checks the key too. */
CVC_API CVC_CHECKED cvc_result cvc_group_of_key(const cvc_sector_key *key, cvc_group **group);
CVC_API void cvc_group_free(cvc_group **group);

CVC_API bool cvc_group_is_ec(const cvc_group *group);
CVC_API bool cvc_group_is_standardized(const cvc_group *group); /* in Table 4 */
CVC_API const cvc_domain *cvc_group_domain(const cvc_group *group);
CVC_API size_t cvc_group_value_size(const cvc_group *group);
CVC_API size_t cvc_group_agreement_size(const cvc_group *group);

/* Fails with CVC_E_DOMAIN_PARAMETERS unless each value lies in the generator's subgroup. */
CVC_API CVC_CHECKED cvc_result cvc_group_check(cvc_group *group, cvc_bytes values);

/* Checks one element, which may be a compressed point or an integer of any width, and appends the
 * value that stands for it. */
CVC_API CVC_CHECKED cvc_result cvc_group_normalise(cvc_group *group, cvc_bytes element,
                                                   cvc_buf *value);

/* Appends the value for each agreement. */
CVC_API CVC_CHECKED cvc_result cvc_group_lift(cvc_group *group, cvc_bytes agreements,
                                              cvc_buf *values);

/* Appends a value whose private key nobody knows. docs/revocation.md gives the procedure. */
CVC_API CVC_CHECKED cvc_result cvc_group_from_seed(cvc_group *group, cvc_bytes seed,
                                                   cvc_buf *value);

/* Appends a sector public key object for this value. */
CVC_API CVC_CHECKED cvc_result cvc_group_write_key(const cvc_group *group, cvc_hash hash,
                                                   cvc_bytes value, cvc_buf *out);

/* Fills in a new private key, which is as long as the group's order. */
CVC_API CVC_CHECKED cvc_result cvc_group_random_secret(const cvc_group *group, uint8_t *secret);

/* Checks the values, and appends their agreements with a private key. */
CVC_API CVC_CHECKED cvc_result cvc_group_agree(cvc_group *group, cvc_bytes secret, cvc_bytes values,
                                               cvc_buf *agreements);

/* Appends the sector-specific identifier of each agreement (A.5.3, A.5.4). */
CVC_API CVC_CHECKED cvc_result cvc_group_identify(const cvc_group *group, cvc_hash hash,
                                                  cvc_bytes agreements, cvc_buf *identifiers);

typedef struct {
    cvc_bytes secret;
    cvc_hash hash;
    cvc_buf *identifiers;
} cvc_batch_sector;

/* How cvc_group_batch() computes, the fastest first. The first two are for curves of cofactor 1
 * whose prime and order have 256 bits. */
typedef enum {
    CVC_BATCH_IFMA, /* needs a processor with AVX-512 IFMA */
    CVC_BATCH_PORTABLE,
    CVC_BATCH_OPENSSL,
} cvc_batch_path;

/* A group takes the fastest path that fits it and this processor, from `fastest` on. */
CVC_API void cvc_group_limit_path(cvc_group *group, cvc_batch_path fastest);
CVC_API cvc_batch_path cvc_group_path(const cvc_group *group);
CVC_API const char *cvc_batch_path_name(cvc_batch_path path);
CVC_API CVC_CHECKED cvc_result cvc_batch_path_parse(const char *name, cvc_batch_path *path);

/* The work of a revocation list: appends to each sector the identifiers of all the values, or on
 * failure none. Sectors that come in one call share most of the work. On the first two paths,
 * libcrypto recomputes a random one of every 2048 for each sector, and a difference fails with
 * CVC_E_INTERNAL. */
CVC_API CVC_CHECKED cvc_result cvc_group_batch(cvc_group *group, const cvc_batch_sector *sectors,
                                               size_t count, cvc_bytes values);

#endif
