/* CMS SignedData with attached content of any length (RFC 5652). */
#ifndef SRC_CMS_H
#define SRC_CMS_H

#include "ber.h"

#define OID_SIGNED_DATA "1.2.840.113549.1.7.2"
#define OID_LIST_DESCRIPTION "0.4.0.127.0.7.3.1.6"

/* Has `parse` read the content, which has to be of the type `oid`, to its end. Fills in all of
 * `list` but its header. */
CVC_CHECKED cvc_result cvc_cms_read(cvc_source source, const char *oid,
                                    cvc_result (*parse)(ber *content, void *context), void *context,
                                    cvc_list *list);

/* Fails unless `start` is the beginning of a SignedData with content of the type `oid`. */
CVC_CHECKED cvc_result cvc_cms_expect(cvc_bytes start, const char *oid);

#endif
