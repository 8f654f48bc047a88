/* A model of how a chip without a clock takes certificates: Part 3 2.5, 2.6 and A.6.2, and ICAO
 * Doc 9303-11 7.1.4.3. The chip holds views into the certificates that it was given. */
#ifndef CVC_CHIP_H
#define CVC_CHIP_H

#include <cvc/cert.h>

#define CVC_CHIP_TRUST_POINTS 2
#define CVC_EF_CVCA_SIZE 36

/* An imported key with its metadata (A.6.2.3). */
typedef struct {
    cvc_ref chr;
    cvc_key key;
    cvc_role role;
    cvc_bytes type_oid;
    cvc_rights rights; /* effective */
    cvc_date effective;
    cvc_date expiry;
} cvc_chip_key;

typedef struct {
    cvc_date date;

    /* The most recent first. Once expired, a trust point verifies links only. */
    cvc_chip_key trust_points[CVC_CHIP_TRUST_POINTS];
    size_t trust_point_count;

    /* The DV or terminal key of this session. Only a terminal's rights are granted. */
    bool has_temporary;
    cvc_chip_key temporary;
} cvc_chip;

/* Adds a root or a link to a chip that starts as {.date = the day of personalisation}. */
CVC_API CVC_CHECKED cvc_result cvc_chip_personalise(cvc_chip *chip, const cvc_cert *trust_point);

/* Presents one certificate. A refusal leaves the chip as it was. */
CVC_API CVC_CHECKED cvc_result cvc_chip_import(cvc_chip *chip, const cvc_cert *cert);

/* Told of each certificate that was presented; on a refusal, cvc_reason() says why. */
typedef void (*cvc_chip_observer)(void *context, const cvc_cert *cert, cvc_result outcome,
                                  const cvc_chip *after);

/* Presents `certs` in the order that a terminal would: the links from the newest trust point on,
 * then a DV's certificate, then a terminal's. Of several it prefers one that the chip accepts, one
 * that leads further, and the most recent. Roots and earlier links are passed over.
 *
 * Fails at the first refusal, or if the chain does not connect to the chip. `observe` may be NULL.
 */
CVC_API CVC_CHECKED cvc_result cvc_chip_replay(cvc_chip *chip, const cvc_certs *certs,
                                               cvc_chip_observer observe, void *context);

/* The references of the trust points, as the chip publishes them (A.6.2.4). */
CVC_API CVC_CHECKED cvc_result cvc_chip_ef_cvca(const cvc_chip *chip,
                                                uint8_t file[CVC_EF_CVCA_SIZE]);

#endif
