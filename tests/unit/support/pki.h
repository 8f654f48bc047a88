/* A small, correct PKI of authentication terminals, for tests to spoil one thing in. */
#ifndef SUPPORT_PKI_H
#define SUPPORT_PKI_H

#include "keys.h"

#define ID_IS "04007F000703010201"
#define ID_AT "04007F000703010202"
#define ID_ST "04007F000703010203"
#define ID_DESCRIPTION "04007F000703010301"
#define ID_SECTOR "04007F000703010302"
#define ID_RI "04007F0007020205"

/* The secrets of its keys, for usual_key(). */
enum {
    ROOT_KEY = 11,
    LINK_KEY, /* and one more for each further link */
    DV_KEY = 21,
    TERMINAL_KEY,
    OTHER_KEY,
};

/* A member that is NULL is left out of the body. */
typedef struct {
    const char *profile; /* hex */
    const char *car;     /* ISO 8859-1 */
    const char *key;     /* the whole object */
    const char *chr;
    const char *type, *chat;  /* hex */
    const char *from, *until; /* YYMMDD */
    const char *extensions;   /* templates */
    const test_key *signer;
} cert_spec;

/* UTCVCA00001, 2024-01-02 to 2026-11-30, with every right of the last octet. */
cert_spec root_spec(void);

/* UTCVCA0000n from its predecessor, for n from 2: 2026-01-02 to 2028-11-30, then two years on each.
 */
cert_spec link_spec(unsigned n);

/* UTDV00001 under the root: domestic, 2024-03-04 to 2024-05-31, rights 0F. */
cert_spec dv_spec(void);

/* UTTERM00001 under the DV: 2024-04-05 to 2024-04-30, rights 05. */
cert_spec terminal_spec(void);

/* The terminal's request. */
cert_spec request_spec(void);

const char *body_of(cert_spec spec);
cvc_bytes signed_body(const char *body, const test_key *signer);
cvc_bytes encode(cert_spec spec);
cvc_bytes authenticated(cvc_bytes request, const char *outer_car, const test_key *signer);

/* Plain terms with explicit tags; `more` follows them. */
cvc_bytes description_with(const char *more);

/* What stands inside the 7F49 or A0 of a sector key. */
const char *ec_sector_contents(unsigned long secret);
const char *dh_sector_contents(const char *public_value);

#endif
