/* The one reader and writer of tag-length-value objects (D). */
#ifndef SUPPORT_TLV_H
#define SUPPORT_TLV_H

#include <cvc/date.h>
#include <cvc/reference.h>

#include "support/buf.h"

enum {
    TAG_INTEGER = 0x02,
    TAG_BIT_STRING = 0x03,
    TAG_OCTET_STRING = 0x04,
    TAG_OID = 0x06,
    TAG_UTF8_STRING = 0x0C,
    TAG_PRINTABLE_STRING = 0x13,
    TAG_IA5_STRING = 0x16,
    TAG_SEQUENCE = 0x30,
    TAG_SET = 0x31,
    TAG_CAR = 0x42,
    TAG_DISCRETIONARY = 0x53,
    TAG_EXTENSIONS = 0x65,
    TAG_AUTHENTICATION = 0x67,
    TAG_TEMPLATE = 0x73,
    TAG_CONTEXT = 0x80,
    TAG_CONTEXT_CONSTRUCTED = 0xA0,
    TAG_CHR = 0x5F20,
    TAG_EXPIRY = 0x5F24,
    TAG_EFFECTIVE = 0x5F25,
    TAG_PROFILE = 0x5F29,
    TAG_SIGNATURE = 0x5F37,
    TAG_CERTIFICATE = 0x7F21,
    TAG_PUBLIC_KEY = 0x7F49,
    TAG_CHAT = 0x7F4C,
    TAG_BODY = 0x7F4E,
};

typedef struct {
    uint32_t tag;
    bool constructed;
    bool context_specific;
    bool minimal; /* the length has its shortest form */
    cvc_bytes value;
    cvc_bytes encoded;
} cvc_tlv;

/* Readers take an object off the front of `in`, and leave `in` alone when they fail. */
CVC_CHECKED cvc_result cvc_tlv_read(cvc_bytes *in, cvc_tlv *tlv);

/* For walking over bytes that were checked before, or whose faults do not matter. It leaves the
 * thread's reason alone. */
bool cvc_tlv_next(cvc_bytes *in, cvc_tlv *tlv);
bool cvc_tlv_peek(cvc_bytes in, uint32_t tag);

/* `what` names the object in errors. An optional object that is absent gives an empty value. */
CVC_CHECKED cvc_result cvc_tlv_expect(cvc_bytes *in, uint32_t tag, const char *what, cvc_tlv *tlv);
CVC_CHECKED cvc_result cvc_tlv_value(cvc_bytes *in, uint32_t tag, const char *what,
                                     cvc_bytes *value);
CVC_CHECKED cvc_result cvc_tlv_optional(cvc_bytes *in, uint32_t tag, const char *what,
                                        cvc_bytes *value);
CVC_CHECKED cvc_result cvc_tlv_end(cvc_bytes in, const char *what);

/* The value of the one object that `in` consists of. */
CVC_CHECKED cvc_result cvc_tlv_only(cvc_bytes in, uint32_t tag, const char *what, cvc_bytes *value);

/* Fails unless `in` is a series of whole objects. */
CVC_CHECKED cvc_result cvc_tlv_series(cvc_bytes in);

CVC_CHECKED cvc_result cvc_tlv_oid(cvc_bytes *in, const char *what, cvc_bytes *oid);
CVC_CHECKED cvc_result cvc_tlv_ref(cvc_bytes *in, uint32_t tag, const char *what, cvc_ref *ref);
CVC_CHECKED cvc_result cvc_tlv_date(cvc_bytes *in, uint32_t tag, const char *what, cvc_date *date);

void cvc_tlv_put(cvc_buf *out, uint32_t tag, cvc_bytes value);
void cvc_tlv_put_header(cvc_buf *out, uint32_t tag, size_t len);
CVC_CHECKED cvc_result cvc_tlv_put_oid(cvc_buf *out, const char *dotted);
CVC_CHECKED cvc_result cvc_tlv_put_ref(cvc_buf *out, uint32_t tag, const cvc_ref *ref);
CVC_CHECKED cvc_result cvc_tlv_put_date(cvc_buf *out, uint32_t tag, cvc_date date);

/* Makes everything from offset `start` on the value of a new object. */
void cvc_tlv_wrap(cvc_buf *out, size_t start, uint32_t tag);

typedef struct {
    char text[256];
} cvc_oid_string;

cvc_oid_string cvc_oid_format(cvc_bytes oid);
bool cvc_oid_is(cvc_bytes oid, const char *dotted);

#endif
