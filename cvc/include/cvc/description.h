/* Certificate descriptions (C.3.1): what an eID client shows the holder of a card. */
#ifndef CVC_DESCRIPTION_H
#define CVC_DESCRIPTION_H

#include <cvc/cert.h>

typedef enum {
    CVC_TERMS_OTHER,
    CVC_TERMS_PLAIN, /* UTF-8 */
    CVC_TERMS_HTML,  /* ASCII */
    CVC_TERMS_PDF,
} cvc_terms_format;

/* Text is as it was read: it may be invalid UTF-8 and may hold control characters. */
typedef struct {
    cvc_bytes encoded;  /* what a certificate's extension hashes; unused when writing */
    cvc_bytes oid;      /* contents; unused when writing */
    bool implicit_tags; /* unused when writing */
    cvc_terms_format format;
    cvc_bytes issuer_name, issuer_url, subject_name, subject_url, terms, redirect_url;
    cvc_bytes tls_hashes; /* a series of OCTET STRINGs */
} cvc_description;

CVC_API const char *cvc_terms_format_name(cvc_terms_format format);

/* Reads explicit and implicit tags alike. */
CVC_API CVC_CHECKED cvc_result cvc_description_parse(cvc_bytes encoded,
                                                     cvc_description *description);

/* Appends DER with explicit tags. Fails if a text does not fit the character set of its field. */
CVC_API CVC_CHECKED cvc_result cvc_description_write(const cvc_description *description,
                                                     cvc_buf *out);

/* Appends the hash of a DER X.509 certificate to a series for `tls_hashes`. */
CVC_API CVC_CHECKED cvc_result cvc_description_add_tls(cvc_hash hash, cvc_bytes x509,
                                                       cvc_buf *tls_hashes);

/* Takes the first hash off `tls_hashes`; false at their end. */
CVC_API bool cvc_description_next_tls(cvc_bytes *tls_hashes, cvc_bytes *digest);

/* Each fails with CVC_E_INVALID unless, in turn: the TLS hashes have the length of `hash`; the
 * terminal certificate holds the hash of this description; the description lists the DER X.509
 * certificate. `hash` is the one that signs the terminal certificate. */
CVC_API CVC_CHECKED cvc_result cvc_description_check_hash(const cvc_description *description,
                                                          cvc_hash hash);
CVC_API CVC_CHECKED cvc_result cvc_description_check_cert(const cvc_description *description,
                                                          const cvc_cert *cert);
CVC_API CVC_CHECKED cvc_result cvc_description_check_tls(const cvc_description *description,
                                                         cvc_hash hash, cvc_bytes x509);

#endif
