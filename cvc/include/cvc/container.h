/* The containers that an eID server signs with its request signer certificate (TR-03129-3 4.1).
 * They are CMS SignedData, except that the outer type names the operation and that the signature is
 * plain ECDSA. */
#ifndef CVC_CONTAINER_H
#define CVC_CONTAINER_H

#include <cvc/key.h>

#define CVC_CONTAINER_MAX 65535

typedef enum {
    CVC_CONTAINER_SERVER_CERTIFICATE, /* SendeIDServerCerts */
    CVC_CONTAINER_TLS_REQUEST,        /* RequestPKICommunicationCert */
    CVC_CONTAINER_REQUEST_SIGNER,     /* SendRSCCert */
} cvc_container_kind;

/* It does not borrow its input: the views are into `definite`. */
typedef struct {
    cvc_buf definite; /* the container with definite lengths */
    cvc_buf content;
    cvc_bytes type, content_type; /* contents of object identifiers */
    cvc_bytes certificates;       /* a series, which may be empty */
    cvc_bytes issuer, serial;     /* of the signer's certificate, with their tags */
    cvc_bytes attributes;         /* a series; all that the signature covers */
    cvc_bytes signed_type, signed_digest;
    cvc_bytes signature;
} cvc_container;

#define CVC_CONTAINER(name) __attribute__((cleanup(cvc_container_free))) cvc_container name = {0}
CVC_API void cvc_container_free(cvc_container *container);

/* Reads BER or DER into a zeroed container, and verifies nothing. */
CVC_API CVC_CHECKED cvc_result cvc_container_read(cvc_bytes encoded, cvc_container *container);

/* Fails with CVC_E_CONTENT_TYPE unless both types are those of `kind`. The outer one is not signed,
 * and two kinds share the inner one, so the caller has to look at the content too. */
CVC_API CVC_CHECKED cvc_result cvc_container_check_kind(const cvc_container *container,
                                                        cvc_container_kind kind);

/* Fails with CVC_E_NOT_FOUND if the container names another signer than this DER X.509 certificate,
 * and with CVC_E_OUTER_SIGNATURE if it names this one falsely. Dates are not checked. */
CVC_API CVC_CHECKED cvc_result cvc_container_verify(const cvc_container *container,
                                                    cvc_bytes signer);

#endif
