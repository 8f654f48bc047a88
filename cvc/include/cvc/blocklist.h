/* Block lists (TR-03129-3 B), and the CMS SignedData around them (C). Lists may be larger than
 * memory, so both reading and writing go piece by piece. */
#ifndef CVC_BLOCKLIST_H
#define CVC_BLOCKLIST_H

#include <cvc/key.h>

#define CVC_OID_BLOCK_LIST "0.4.0.127.0.7.3.2.2"

typedef enum {
    CVC_LIST_COMPLETE,
    CVC_LIST_ADDED,
    CVC_LIST_REMOVED,
} cvc_list_type;

CVC_API const char *cvc_list_type_name(cvc_list_type type);

#define CVC_LIST_ID_MAX 64

typedef struct {
    uint8_t data[CVC_LIST_ID_MAX];
    size_t len;
} cvc_list_id;

CVC_API cvc_bytes cvc_list_id_bytes(const cvc_list_id *id);

/* An ID as a positive number in minimal two's complement, and back. An ID that is no such number,
 * leading zeros aside, gives -1. */
CVC_API cvc_list_id cvc_list_id_of_number(int64_t number);
CVC_API int64_t cvc_list_id_number(cvc_bytes id);

typedef struct {
    int version; /* 1 or 2, which are 0 and 1 on the wire */
    cvc_list_type type;
    cvc_list_id id;
    cvc_list_id base;      /* of a delta */
    int64_t final_entries; /* in each sector once the list is applied; -1 if absent */
} cvc_list_header;

typedef struct {
    cvc_bytes id;
    size_t count;
    size_t entry_size;
} cvc_list_sector;

/* A list is its head, and then for each sector that sector's head and exactly `count` entries. */
CVC_API void cvc_list_write_head(const cvc_list_header *header, const cvc_list_sector *sectors,
                                 size_t count, cvc_buf *out);
CVC_API void cvc_list_write_sector(const cvc_list_sector *sector, cvc_buf *out);
CVC_API void cvc_list_write_entry(cvc_bytes entry, cvc_buf *out);

typedef struct {
    cvc_signer signer;      /* for ECDSA with SHA-256 */
    cvc_bytes certificates; /* DER X.509: the signer's, then any above it */
    const char *description;
    int64_t time;
} cvc_list_signing;

/* Appends what goes before and after a list of this length and SHA-256 hash to sign it. */
CVC_API CVC_CHECKED cvc_result cvc_list_sign(const cvc_list_signing *signing, size_t len,
                                             cvc_bytes digest, cvc_buf *before, cvc_buf *after);

typedef struct {
    /* Gives the next bytes, valid until its next call; none at the end. */
    cvc_result (*read)(void *context, cvc_bytes *bytes);
    void *context;
} cvc_source;

/* Reads from `*rest`, which it advances. */
CVC_API cvc_source cvc_source_of_bytes(cvc_bytes *rest);

/* These see the contents before the signature is checked. Either may be NULL. */
typedef struct {
    cvc_result (*sector)(void *context, const cvc_list_header *header, cvc_bytes id);
    cvc_result (*entry)(void *context, cvc_bytes entry);
    void *context;
} cvc_list_visitor;

typedef struct {
    cvc_list_header header;
    cvc_hash hash;
    int64_t signing_time; /* 0 if absent */
    cvc_buf signed_data;  /* without the content */
    cvc_digest digest;    /* of the content */
} cvc_list;

#define CVC_LIST(name) __attribute__((cleanup(cvc_list_free))) cvc_list name = {0}

/* Reads DER or BER to its end, without judging the signature. */
CVC_API CVC_CHECKED cvc_result cvc_list_read(cvc_source source, const cvc_list_visitor *visitor,
                                             cvc_list *list);
CVC_API void cvc_list_free(cvc_list *list);

/* Appends the signed ListContentDescription of a list that has been read, if it has one. */
CVC_API CVC_CHECKED cvc_result cvc_list_description(const cvc_list *list, cvc_buf *text);

/* Fails with CVC_E_SIGNATURE unless the list is as its signer signed it. If `anchors`, a series of
 * DER X.509 certificates, is not empty, fails with CVC_E_CHAIN unless the signer is one of them or
 * is certified under one, at the Unix time `now`. `signer` may be NULL, or receives its
 * certificate. */
CVC_API CVC_CHECKED cvc_result cvc_list_verify(const cvc_list *list, cvc_bytes anchors, int64_t now,
                                               cvc_buf *signer);

#endif
