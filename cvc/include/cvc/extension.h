/* Certificate extensions (C.3). An unknown one is never a reason to reject a certificate. */
#ifndef CVC_EXTENSION_H
#define CVC_EXTENSION_H

#include <cvc/algorithm.h>

#define CVC_OID_DESCRIPTION "0.4.0.127.0.7.3.1.3.1"
#define CVC_OID_SECTOR "0.4.0.127.0.7.3.1.3.2"

typedef struct {
    cvc_bytes oid;     /* contents */
    cvc_bytes objects; /* everything after the identifier */
} cvc_extension;

/* Takes the first template off a body's `extensions`; false at their end. */
CVC_API bool cvc_extension_next(cvc_bytes *extensions, cvc_extension *extension);
CVC_API bool cvc_extension_find(cvc_bytes extensions, const char *oid, cvc_extension *extension);

/* The value of the first object with this tag; empty if there is none. */
CVC_API cvc_bytes cvc_extension_value(const cvc_extension *extension, uint32_t tag);

/* Such as "description" or "eid-access"; NULL for an unknown extension. */
CVC_API const char *cvc_extension_name(const cvc_extension *extension);

/* Each appends one template. `objects` is a series of encoded data objects. `hash` is the hash that
 * will sign the certificate, and `second` may be empty. */
CVC_API CVC_CHECKED cvc_result cvc_extension_write(const char *oid, cvc_bytes objects,
                                                   cvc_buf *out);
CVC_API CVC_CHECKED cvc_result cvc_extension_write_description(cvc_hash hash, cvc_bytes description,
                                                               cvc_buf *out);
CVC_API CVC_CHECKED cvc_result cvc_extension_write_sector(cvc_hash hash, cvc_bytes first,
                                                          cvc_bytes second, cvc_buf *out);

#endif
