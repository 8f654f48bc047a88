#include <cvc/blocklist.h>

#include <string.h>

#include "cms.h"

enum {
    MAX_ENTRY = 1024 /* twice the largest DH value */
};

const char *cvc_list_type_name(cvc_list_type type)
{
    static const char *const names[] = {"complete", "added", "removed"};
    return names[type];
}

cvc_bytes cvc_list_id_bytes(const cvc_list_id *id)
{
    return (cvc_bytes){id->data, id->len};
}

cvc_list_id cvc_list_id_of_number(int64_t number)
{
    cvc_list_id id = {.len = 1};
    while (id.len < sizeof number && (uint64_t)number >> (8 * id.len - 1) != 0)
        id.len++;
    for (size_t i = 0; i < id.len; i++)
        id.data[i] = (uint8_t)((uint64_t)number >> (8 * (id.len - 1 - i)));
    return id;
}

int64_t cvc_list_id_number(cvc_bytes id)
{
    if (id.len == 0 || cvc_bytes_bits(id) > 63)
        return -1;
    uint64_t number = 0;
    for (size_t i = 0; i < id.len; i++)
        number = number << 8 | id.data[i];
    return (int64_t)number;
}

static size_t object_size(size_t len)
{
    size_t size = 2 + len;
    for (size_t rest = len < 0x80 ? 0 : len; rest > 0; rest >>= 8)
        size++;
    return size;
}

static size_t entries_size(const cvc_list_sector *sector)
{
    return sector->count * object_size(sector->entry_size);
}

static size_t sector_size(const cvc_list_sector *sector)
{
    return object_size(sector->id.len) + object_size(entries_size(sector));
}

static void put_integer(int64_t number, cvc_buf *out)
{
    const cvc_list_id octets = cvc_list_id_of_number(number);
    cvc_tlv_put(out, TAG_INTEGER, cvc_list_id_bytes(&octets));
}

void cvc_list_write_head(const cvc_list_header *header, const cvc_list_sector *sectors,
                         size_t count, cvc_buf *out)
{
    CVC_BUF(fields);
    put_integer(header->version - 1, &fields);
    put_integer(header->type, &fields);
    cvc_tlv_put(&fields, TAG_OCTET_STRING, cvc_list_id_bytes(&header->id));
    if (header->type != CVC_LIST_COMPLETE)
        cvc_tlv_put(&fields, TAG_OCTET_STRING, cvc_list_id_bytes(&header->base));
    if (header->version > 1 && header->final_entries >= 0)
        put_integer(header->final_entries, &fields);
    size_t content = 0;
    for (size_t i = 0; i < count; i++)
        content += object_size(sector_size(&sectors[i]));

    out->failed = out->failed || fields.failed;
    cvc_tlv_put_header(out, TAG_SEQUENCE, fields.len + object_size(content));
    cvc_buf_append(out, cvc_buf_bytes(&fields));
    cvc_tlv_put_header(out, TAG_SEQUENCE, content);
}

void cvc_list_write_sector(const cvc_list_sector *sector, cvc_buf *out)
{
    cvc_tlv_put_header(out, TAG_SEQUENCE, sector_size(sector));
    cvc_tlv_put(out, TAG_OCTET_STRING, sector->id);
    cvc_tlv_put_header(out, TAG_SEQUENCE, entries_size(sector));
}

void cvc_list_write_entry(cvc_bytes entry, cvc_buf *out)
{
    cvc_tlv_put(out, TAG_OCTET_STRING, entry);
}

static cvc_result read_number(ber *in, const char *what, int64_t most, int64_t *number)
{
    CVC_BUF(octets);
    CVC_TRY(cvc_ber_value(in, TAG_INTEGER, what, sizeof *number, &octets));
    *number = cvc_list_id_number(cvc_buf_bytes(&octets));
    if (*number < 0 || *number > most || octets.data[0] >= 0x80)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is out of range (TR-03129-3 B.1)", what);
    return CVC_OK;
}

static cvc_result read_id(ber *in, const char *what, cvc_list_id *id)
{
    CVC_BUF(octets);
    CVC_TRY(cvc_ber_value(in, TAG_OCTET_STRING, what, CVC_LIST_ID_MAX, &octets));
    id->len = octets.len;
    memcpy(id->data, cvc_buf_text(&octets), octets.len);
    return CVC_OK;
}

static cvc_result read_header(ber *in, cvc_list_header *header)
{
    int64_t version = 0;
    int64_t type = 0;
    uint8_t tag = 0;
    CVC_TRY(read_number(in, "version", 1, &version));
    CVC_TRY(read_number(in, "type of list", CVC_LIST_REMOVED, &type));
    *header = (cvc_list_header){
        .version = (int)version + 1, .type = (cvc_list_type)type, .final_entries = -1};
    CVC_TRY(read_id(in, "list ID", &header->id));
    CVC_TRY(cvc_ber_peek(in, &tag));
    if (tag == TAG_OCTET_STRING)
        CVC_TRY(read_id(in, "delta base", &header->base));
    CVC_TRY(cvc_ber_peek(in, &tag));
    return tag == TAG_INTEGER
               ? read_number(in, "number of final entries", INT64_MAX, &header->final_entries)
               : CVC_OK;
}

typedef struct {
    const cvc_list_visitor *visitor;
    cvc_list_header *header;
} reading;

static cvc_result read_sector(ber *in, const reading *r)
{
    const cvc_list_visitor *visitor = r->visitor;
    CVC_BUF(value);
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, "sector"));
    CVC_TRY(cvc_ber_value(in, TAG_OCTET_STRING, "sector ID", MAX_ENTRY, &value));
    if (visitor->sector)
        CVC_TRY(visitor->sector(visitor->context, r->header, cvc_buf_bytes(&value)));
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, "entries"));
    for (;;) {
        uint8_t tag = 0;
        CVC_TRY(cvc_ber_peek(in, &tag));
        if (tag == 0)
            break;
        CVC_TRY(cvc_ber_value(in, TAG_OCTET_STRING, "entry", MAX_ENTRY, &value));
        if (visitor->entry)
            CVC_TRY(visitor->entry(visitor->context, cvc_buf_bytes(&value)));
    }
    CVC_TRY(cvc_ber_leave(in, "entries"));
    return cvc_ber_leave(in, "sector");
}

static cvc_result read_list(ber *in, void *context)
{
    const reading *r = context;
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, "block list"));
    CVC_TRY(read_header(in, r->header));
    CVC_TRY(cvc_ber_enter(in, TAG_SEQUENCE, "sectors"));
    for (;;) {
        uint8_t tag = 0;
        CVC_TRY(cvc_ber_peek(in, &tag));
        if (tag == 0)
            break;
        CVC_TRY(read_sector(in, r));
    }
    CVC_TRY(cvc_ber_leave(in, "sectors"));
    return cvc_ber_leave(in, "block list");
}

cvc_result cvc_list_read(cvc_source source, const cvc_list_visitor *visitor, cvc_list *list)
{
    static const cvc_list_visitor nobody;
    reading r = {visitor ? visitor : &nobody, &list->header};
    return cvc_cms_read(source, CVC_OID_BLOCK_LIST, read_list, &r, list);
}

void cvc_list_free(cvc_list *list)
{
    cvc_buf_free(&list->signed_data);
}
