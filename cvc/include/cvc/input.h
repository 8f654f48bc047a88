/* Files as people send them. */
#ifndef CVC_INPUT_H
#define CVC_INPUT_H

#include <cvc/bytes.h>

/* Appends the binary objects in `file`, one after another.
 *
 * The file may be binary; or text in ASCII, UTF-8 or UTF-16, with or without a byte-order mark,
 * that holds hex (with spaces, colons, commas or 0x), base64, or armoured blocks of any label.
 * It fails unless it comes to one or more whole objects and nothing else. */
CVC_API CVC_CHECKED cvc_result cvc_input_decode(cvc_bytes file, cvc_buf *objects);

/* Takes the first object off what cvc_input_decode() gave; false at the end. */
CVC_API bool cvc_input_next(cvc_bytes *objects, cvc_bytes *object);

typedef enum {
    CVC_KIND_UNKNOWN,
    CVC_KIND_CERTIFICATE,
    CVC_KIND_REQUEST,
    CVC_KIND_AUTHENTICATED_REQUEST,
    CVC_KIND_DESCRIPTION,
    CVC_KIND_SECTOR_KEY,
    CVC_KIND_PUBLIC_KEY,
    CVC_KIND_X509_CERTIFICATE,
    CVC_KIND_X509_REQUEST,
    CVC_KIND_X509_CRL,
    CVC_KIND_X509_PUBLIC_KEY,
    CVC_KIND_PRIVATE_KEY,
    CVC_KIND_CMS,
} cvc_kind;

/* What an object sets out to be; the parser of that kind may still refuse it. */
CVC_API cvc_kind cvc_kind_of(cvc_bytes object);
CVC_API const char *cvc_kind_name(cvc_kind kind);  /* "x509-certificate" */
CVC_API const char *cvc_kind_title(cvc_kind kind); /* "an X.509 certificate" */

#endif
