/* Shared between the library's own files. */
#ifndef SRC_INTERNAL_H
#define SRC_INTERNAL_H

#include <openssl/types.h>

#include <cvc/description.h>
#include <cvc/extension.h>

#include "support/tlv.h"

/* The objects of Table 27 that follow the identifier. */
CVC_CHECKED cvc_result cvc_ec_fields_parse(cvc_bytes in, cvc_domain *domain, cvc_bytes *point);
void cvc_ec_fields_write(const cvc_domain *domain, cvc_bytes point, cvc_buf *out);

/* A 7F21 object, be it a certificate or a request. */
CVC_CHECKED cvc_result cvc_signed_parse(cvc_bytes encoded, cvc_cert *cert);

/* Appends a signature over everything from offset `start` on, and wraps both in `tag`. */
CVC_CHECKED cvc_result cvc_signed_finish(cvc_buf *out, size_t start, uint32_t tag,
                                         const cvc_signer *signer);

/* Appends the objects that the bodies of certificates and requests begin with. */
CVC_CHECKED cvc_result cvc_body_begin(const cvc_ref *car, const cvc_key *key, bool with_domain,
                                      const cvc_ref *chr, cvc_buf *out);

/* `key`, with the parameters of the curve that its point lies on if it has none of its own. */
cvc_key cvc_key_guess_domain(const cvc_key *key);

/* A quick way to the public key of a sound point on a known curve; NULL for anything else. */
EVP_PKEY *cvc_known_pkey(const cvc_domain *domain, cvc_bytes point);

CVC_CHECKED cvc_result cvc_extensions_check(cvc_bytes extensions);

typedef struct {
    const char *name;
    const char *title;
    const char *oid;
    size_t chat_len;
} cvc_type_row;

typedef struct {
    const char *name;
    const char *oid; /* of the extension */
    cvc_type type;
    size_t len; /* that its named rights need */
} cvc_field_row;

const cvc_type_row *cvc_type_info(cvc_type type);
const cvc_field_row *cvc_field_info(cvc_field field);

/* The field that an authorization extension holds; CVC_FIELD_CHAT for any other extension. */
cvc_field cvc_extension_field(const cvc_extension *extension);

cvc_mask cvc_mask_decode(cvc_bytes octets);
void cvc_mask_encode(const cvc_mask *mask, cvc_buf *out);

/* The bits of a field that have a name. */
cvc_mask cvc_mask_named(cvc_type type, cvc_field field);

/* Calls `fault` for each text of a description that is outside the character set of its field. */
void cvc_description_check_texts(const cvc_description *description,
                                 void (*fault)(void *context, const char *message), void *context);

/* The order of the elements of a DER SET OF OCTET STRING. */
int cvc_octet_string_order(cvc_bytes a, cvc_bytes b);

cvc_oid_string cvc_sector_oid(bool ec, cvc_hash hash);

/* A CMS object in BER without a length. It is taken to reach to the end of its file. */
bool cvc_is_indefinite_cms(cvc_bytes objects);

#endif
