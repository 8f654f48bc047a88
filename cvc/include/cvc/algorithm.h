/* Hashes, signature algorithms (Tables 14 and 15) and curves (Table 4). */
#ifndef CVC_ALGORITHM_H
#define CVC_ALGORITHM_H

#include <cvc/bytes.h>

typedef enum {
    CVC_SHA1,
    CVC_SHA224,
    CVC_SHA256,
    CVC_SHA384,
    CVC_SHA512,
} cvc_hash;

#define CVC_DIGEST_MAX 64

typedef struct {
    uint8_t data[CVC_DIGEST_MAX];
    size_t len;
} cvc_digest;

CVC_API CVC_CHECKED cvc_result cvc_hash_parse(const char *name, cvc_hash *hash);
CVC_API const char *cvc_hash_name(cvc_hash hash);
CVC_API size_t cvc_hash_size(cvc_hash hash);
CVC_API CVC_CHECKED cvc_result cvc_hash_bytes(cvc_hash hash, cvc_bytes data, cvc_digest *digest);
CVC_API cvc_bytes cvc_digest_bytes(const cvc_digest *digest);

typedef enum {
    CVC_ECDSA,
    CVC_RSA_PKCS1,
    CVC_RSA_PSS, /* MGF1 with the same hash, and a salt as long as the hash (A.6.3.1) */
} cvc_scheme;

typedef struct {
    const char *name; /* such as "ecdsa-sha256" */
    const char *oid;  /* dotted */
    cvc_scheme scheme;
    cvc_hash hash;
} cvc_algorithm;

/* Row `index` of the table, or NULL past its end. Rows are static: compare them by address. */
CVC_API const cvc_algorithm *cvc_algorithm_at(size_t index);
CVC_API CVC_CHECKED cvc_result cvc_algorithm_parse(const char *name,
                                                   const cvc_algorithm **algorithm);

/* Domain parameters of a prime curve (Table 27). The cofactor may be absent. */
typedef struct {
    cvc_bytes p, a, b, generator, order, cofactor;
} cvc_domain;

typedef struct {
    const char *name;
    bool standardized; /* listed in Table 4 */
    unsigned bits;
    cvc_bytes oid; /* contents of the object identifier that names it */
    cvc_domain domain;
} cvc_curve;

/* Row `index` of the table of known curves, or NULL past its end. */
CVC_API const cvc_curve *cvc_curve_at(size_t index);
CVC_API CVC_CHECKED cvc_result cvc_curve_parse(const char *name, const cvc_curve **curve);

/* The known curve that has every one of these parameters, or NULL. */
CVC_API const cvc_curve *cvc_curve_of_domain(const cvc_domain *domain);

/* The only known curve on which `point` lies, or NULL. For keys that inherit their parameters from
 * an issuer which is not at hand. */
CVC_API const cvc_curve *cvc_curve_of_point(cvc_bytes point);

/* The name of the first parameter that differs in value, or NULL if none does. */
CVC_API const char *cvc_domain_difference(const cvc_domain *a, const cvc_domain *b);

#endif
