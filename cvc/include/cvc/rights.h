/* Terminal types, roles and rights: Part 3 C.4, and Part 4 Tables 2 and 4 to 7. */
#ifndef CVC_RIGHTS_H
#define CVC_RIGHTS_H

#include <cvc/bytes.h>

typedef enum {
    CVC_TYPE_OTHER, /* a vendor's template, whose bits have no names */
    CVC_TYPE_IS,
    CVC_TYPE_AT,
    CVC_TYPE_ST,
} cvc_type;

CVC_API CVC_CHECKED cvc_result cvc_type_parse(const char *name, cvc_type *type);
CVC_API const char *cvc_type_name(cvc_type type);  /* "AT" */
CVC_API const char *cvc_type_title(cvc_type type); /* "authentication terminal" */

/* The values are the top two bits of the CHAT. */
typedef enum {
    CVC_ROLE_TERMINAL,
    CVC_ROLE_DV_FOREIGN,
    CVC_ROLE_DV_DOMESTIC,
    CVC_ROLE_CVCA,
} cvc_role;

CVC_API CVC_CHECKED cvc_result cvc_role_parse(const char *name, cvc_role *role);
CVC_API const char *cvc_role_name(cvc_role role);
CVC_API bool cvc_role_is_dv(cvc_role role);

/* A CVCA certifies CVCAs and DVs, a DV certifies terminals, and a terminal certifies nothing. */
CVC_API bool cvc_role_may_certify(cvc_role issuer, cvc_role subject);

/* The places in a certificate that hold rights: the CHAT and the authorization extensions. */
typedef enum {
    CVC_FIELD_CHAT,
    CVC_FIELD_EID_ACCESS,
    CVC_FIELD_SPECIAL_FUNCTIONS,
    CVC_FIELD_SPECIFIC_ATTRIBUTES,
    CVC_FIELD_LDS2_TRAVEL_RECORDS,
    CVC_FIELD_LDS2_VISA_RECORDS,
    CVC_FIELD_LDS2_BIOMETRICS,
    CVC_FIELD_COUNT,
} cvc_field;

#define CVC_MASK_MAX 32

/* Masks grow to the left, so octets[0] is the last octet on the wire. Octets past `len` are zero,
 * and an absent extension has length 0. A longer mask keeps its CVC_MASK_MAX rightmost octets. */
typedef struct {
    uint8_t octets[CVC_MASK_MAX];
    size_t len;
} cvc_mask;

/* The role bits of the CHAT are not among them. */
typedef struct {
    cvc_type type;
    cvc_mask masks[CVC_FIELD_COUNT];
} cvc_rights;

/* Reads a list separated by commas or spaces, in any case. An item is the name of a right, `none`,
 * `all` (every named right of the CHAT), FIELD:all or FIELD:HEX. If `within` is given, `all` in
 * either form stands for as much as that holds. */
CVC_API CVC_CHECKED cvc_result cvc_rights_parse(cvc_type type, const char *list,
                                                const cvc_rights *within, cvc_rights *rights);

/* Appends the list that cvc_rights_parse() reads back: names in the order of their bits, and
 * FIELD:HEX for the bits that have none. */
CVC_API void cvc_rights_format(const cvc_rights *rights, cvc_buf *out);

/* What `rights` leaves when it is used under `issuer` (2.6). A missing extension counts as zero,
 * and different terminal types leave nothing. */
CVC_API cvc_rights cvc_rights_and(const cvc_rights *rights, const cvc_rights *issuer);

/* What either holds. Both have one terminal type. */
CVC_API cvc_rights cvc_rights_or(const cvc_rights *rights, const cvc_rights *other);

/* What `rights` holds and `other` lacks. */
CVC_API cvc_rights cvc_rights_minus(const cvc_rights *rights, const cvc_rights *other);
CVC_API bool cvc_rights_empty(const cvc_rights *rights);

#endif
