/* CV certificates (C.1).
 *
 * Reading is as lenient as real certificates require, and cvc/lint.h reports what was tolerated.
 * Signatures are checked over the bytes as they were read. Writing is strict. */
#ifndef CVC_CERT_H
#define CVC_CERT_H

#include <cvc/date.h>
#include <cvc/key.h>
#include <cvc/reference.h>
#include <cvc/rights.h>

typedef struct {
    cvc_bytes oid;  /* contents */
    cvc_bytes bits; /* role and rights; absent in most requests */
    cvc_type type;
    cvc_role role;
} cvc_chat;

/* What is signed, in a certificate or a request. */
typedef struct {
    cvc_bytes encoded; /* with tag and length */
    uint8_t profile;
    cvc_ref car;
    cvc_key key;
    cvc_ref chr;
    cvc_chat chat;
    bool has_dates;
    cvc_date effective;
    cvc_date expiry;      /* the last day of validity */
    cvc_bytes extensions; /* the templates, for cvc_extension_next() */
} cvc_body;

typedef struct {
    cvc_bytes encoded;
    cvc_body body;
    cvc_bytes signature;
} cvc_cert;

/* Both read exactly one object: trailing bytes are an error. */
CVC_API CVC_CHECKED cvc_result cvc_body_parse(cvc_bytes encoded, cvc_body *body);
CVC_API CVC_CHECKED cvc_result cvc_cert_parse(cvc_bytes encoded, cvc_cert *cert);

/* The rights that the CHAT and the authorization extensions state, before any AND. */
CVC_API cvc_rights cvc_body_rights(const cvc_body *body);

/* Whether the CAR equals the CHR, as in a root. */
CVC_API bool cvc_body_self_issued(const cvc_body *body);

/* `issuer` needs its domain parameters, and its algorithm is the one that counts. */
CVC_API CVC_CHECKED cvc_result cvc_cert_verify(const cvc_cert *cert, const cvc_key *issuer);

/* Tags under which an authorization extension may hold its mask. */
#define CVC_MASK_TAG_CONTEXT 0x80
#define CVC_MASK_TAG_DISCRETIONARY 0x53

typedef struct {
    cvc_ref car;
    cvc_ref chr;
    cvc_key key; /* its domain parameters are written for the CVCA role alone */
    cvc_role role;
    cvc_rights rights;
    uint8_t mask_tag; /* 0 for CVC_MASK_TAG_CONTEXT */
    cvc_date effective;
    cvc_date expiry;
    cvc_bytes extensions; /* templates other than authorization extensions */
} cvc_cert_fields;

/* Writing takes two steps, so that a body can be linted and recorded before it is signed. */
CVC_API CVC_CHECKED cvc_result cvc_cert_write_body(const cvc_cert_fields *fields, cvc_buf *body);
CVC_API CVC_CHECKED cvc_result cvc_cert_sign(cvc_bytes body, const cvc_signer *signer,
                                             cvc_buf *cert);

/* A list that owns the bytes of its certificates; start it as {0}. */
typedef struct {
    cvc_cert *items;
    size_t count;
} cvc_certs;

#define CVC_CERTS(name) __attribute__((cleanup(cvc_certs_free))) cvc_certs name = {0}

/* Appends a copy, unless the list has these bytes already. Pointers into `items` do not survive
 * this call; copies of an item, and the views in them, last until the list is freed. */
CVC_API CVC_CHECKED cvc_result cvc_certs_add(cvc_certs *certs, cvc_bytes encoded);
CVC_API void cvc_certs_free(cvc_certs *certs);

/* The key of `cert` with the domain parameters that it inherits, going by the issuers' names in
 * `certs`, or else those of the curve that its point lies on. Nothing is verified. */
CVC_API cvc_key cvc_certs_resolve_key(const cvc_certs *certs, const cvc_cert *cert);

#endif
