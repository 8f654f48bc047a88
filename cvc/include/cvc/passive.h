/* The lists for Passive Authentication: master lists (ICAO Doc 9303-12 9) and defect lists
 * (TR-03129-3 A). Their entries are counted, and left for whoever applies them to judge. */
#ifndef CVC_PASSIVE_H
#define CVC_PASSIVE_H

#include <cvc/blocklist.h>

typedef enum {
    CVC_MASTER_LIST,
    CVC_DEFECT_LIST,
    CVC_PASSIVE_KINDS,
} cvc_passive_kind;

CVC_API const char *cvc_passive_name(cvc_passive_kind kind);  /* "master-list" */
CVC_API const char *cvc_passive_title(cvc_passive_kind kind); /* "master list" */
CVC_API const char *cvc_passive_oid(cvc_passive_kind kind);

/* What a CMS object that starts like this sets out to be; CVC_PASSIVE_KINDS if it is neither. */
CVC_API cvc_passive_kind cvc_passive_kind_of(cvc_bytes start);

typedef struct {
    cvc_passive_kind kind;
    int version; /* as on the wire */
    int64_t entries;
    cvc_list envelope; /* without a header */
} cvc_passive;

CVC_API void cvc_passive_free(cvc_passive *list);
#define CVC_PASSIVE(name) __attribute__((cleanup(cvc_passive_free))) cvc_passive name = {0}

/* Reads DER or BER to its end, without judging the signature. */
CVC_API CVC_CHECKED cvc_result cvc_passive_read(cvc_source source, cvc_passive_kind kind,
                                                cvc_passive *list);

/* As cvc_list_verify(), but `anchors` may not be empty, and a signer whose certificate names
 * another purpose fails with CVC_E_CHAIN. */
CVC_API CVC_CHECKED cvc_result cvc_passive_verify(const cvc_passive *list, cvc_bytes anchors,
                                                  int64_t now);

#endif
