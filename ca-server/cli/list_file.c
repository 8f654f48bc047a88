#include "cli/list_file.h"

#include <string.h>

#include "core/act.h"
#include "support/text.h"
#include "support/tlv.h"

void cli_list_file_close(cli_list_file *list)
{
    cvc_input_file_close(&list->file);
    cvc_buf_free(&list->decoded);
}

static bool starts_like_cms(cvc_bytes start)
{
    static const uint8_t signed_data[] = {0x06, 0x09, 0x2A, 0x86, 0x48,
                                          0x86, 0xF7, 0x0D, 0x01, 0x07};
    return start.len > 20 && start.data[0] == TAG_SEQUENCE &&
           memmem(start.data, 20, signed_data, sizeof signed_data);
}

bool cli_is_binary_cms(const char *path)
{
    CVC_INPUT_FILE(file);
    cvc_bytes start;
    return cvc_file_is_regular(path) && cvc_input_file_open(&file, path) == CVC_OK &&
           cvc_input_file_next(&file, &start) == CVC_OK && starts_like_cms(start);
}

static cvc_result read_list(void *context, cvc_bytes *bytes)
{
    cli_list_file *list = context;
    *bytes = list->first;
    list->first = (cvc_bytes){0};
    return bytes->len > 0 ? CVC_OK : cvc_input_file_next(&list->file, bytes);
}

cvc_result cli_list_file_open(cli_list_file *list, const char *path, cvc_source *source)
{
    *source = (cvc_source){read_list, list};
    CVC_TRY(cvc_input_file_open(&list->file, path));
    CVC_TRY(cvc_input_file_next(&list->file, &list->first));
    if (starts_like_cms(list->first))
        return CVC_OK;

    CVC_BUF(text);
    for (cvc_bytes block = list->first; block.len > 0 && text.len <= CLI_MAX_FILE;) {
        cvc_buf_append(&text, block);
        CVC_TRY(cvc_input_file_next(&list->file, &block));
    }
    CVC_TRY_ABOUT(path, cvc_input_decode(cvc_buf_bytes(&text), &list->decoded));
    list->first = cvc_buf_bytes(&list->decoded);
    if (!starts_like_cms(list->first))
        CVC_TRY_ABOUT(
            path, cli_wrong_kind(&(cli_object){.kind = cvc_kind_of(list->first)}, "a block list"));
    return CVC_OK;
}

typedef struct {
    const cli_list_query *query;
    json_t *sectors;
    json_t *sector;
    json_int_t in_sector, total;
} tally;

static void close_sector(const tally *t)
{
    if (t->sector)
        json_object_set_new(t->sector, "entries", json_integer(t->in_sector));
}

static cvc_result on_sector(void *context, const cvc_list_header *header, cvc_bytes id)
{
    (void)header;
    tally *t = context;
    close_sector(t);
    t->sector =
        json_pack("{s:o, s:i, s:n}", "sector_id", cli_json_hex(id), "entries", 0, "first_entry");
    t->in_sector = 0;
    return json_array_append_new(t->sectors, t->sector) == 0 ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result on_entry(void *context, cvc_bytes entry)
{
    tally *t = context;
    if (t->in_sector++ == 0)
        json_object_set_new(t->sector, "first_entry", cli_json_hex(entry));
    t->total++;
    for (size_t i = 0; i < t->query->wanted_count; i++) {
        const cvc_buf *wanted = &t->query->wanted[i];
        if (wanted->len != entry.len)
            continue;
        t->query->comparable[i] = true;

        /* In a CVCA's list, either of the two points with one x stands for a chip. */
        const bool point = entry.len % 2 == 1 && entry.data[0] == 4;
        if (memcmp(entry.data, wanted->data, point ? entry.len / 2 + 1 : entry.len) == 0)
            json_array_set(t->query->found, i, json_object_get(t->sector, "sector_id"));
    }
    return CVC_OK;
}

static void describe_header(cli_report *report, const cvc_list_header *header)
{
    cli_field(report, "kind", NULL, json_string("block-list"));
    cli_field(report, "content_type", NULL, json_string(CVC_OID_BLOCK_LIST));
    cli_field(report, "version", NULL, json_integer(header->version - 1));
    cli_field(report, "format", "Version", json_integer(header->version));
    cli_field(report, "type", NULL, json_integer(header->type));
    cli_field(report, "type_name", "Type", json_string(cvc_list_type_name(header->type)));
    cli_field(report, "list_id", "List ID", cli_json_hex(cvc_list_id_bytes(&header->id)));
    cli_field(report, "delta_base", "Delta base",
              header->base.len > 0 ? cli_json_hex(cvc_list_id_bytes(&header->base)) : json_null());
    cli_field(report, "final_entries", "Final entries",
              header->final_entries >= 0 ? json_integer(header->final_entries) : json_null());
}

static cvc_result describe_signature(cli_report *report, const cvc_list *list,
                                     const cli_list_query *query)
{
    CVC_BUF(signer);
    CVC_BUF(subject);
    CVC_OWNED(X509) cert = NULL;
    const ca_failure verdict =
        ca_failure_save(cvc_list_verify(list, query->anchors, query->now, &signer));
    if (signer.len > 0 && cvc_x509_parse(cvc_buf_bytes(&signer), &cert) == CVC_OK)
        CVC_TRY(cvc_x509_subject(cert, &subject));
    cli_field(report, "digest_algorithm", NULL, json_string(cvc_hash_name(list->hash)));
    cli_field(report, "signer", "Signer", cli_json_bytes(cvc_buf_bytes(&subject)));
    cli_field(report, "signed_on", "Signed on",
              list->signing_time ? cli_json_date(cvc_date_from_time(list->signing_time))
                                 : json_null());
    cli_field(report, "signature_verifies", NULL,
              signer.len > 0 ? json_boolean(verdict.outcome != CVC_E_SIGNATURE) : json_null());
    if (verdict.outcome != CVC_OK)
        cli_line(report, "Signature", "%s: %s", signer.len > 0 ? "WRONG" : "cannot be checked",
                 verdict.reason);
    else
        cli_line(report, "Signature", "verifies, %s",
                 query->anchors.len > 0 ? "and the signer is trusted"
                                        : "but nothing here shows who the signer is");
    return query->anchors.len > 0 ? ca_failure_restore(&verdict) : CVC_OK;
}

cvc_result cli_describe_list(cli_report *report, cvc_source source, const cli_list_query *query)
{
    CLI_ROWS(sectors);
    CVC_LIST(list);
    tally t = {.query = query, .sectors = sectors};
    CVC_TRY(cvc_list_read(source, &(cvc_list_visitor){on_sector, on_entry, &t}, &list));
    close_sector(&t);
    describe_header(report, &list.header);
    for (size_t i = 0; i < json_array_size(sectors); i++) {
        const json_t *sector = json_array_get(sectors, i);
        cli_line(report, "Sector", "%s, entries: %" JSON_INTEGER_FORMAT,
                 json_string_value(json_object_get(sector, "sector_id")),
                 json_integer_value(json_object_get(sector, "entries")));
    }
    cli_field(report, "sectors", NULL, json_incref(sectors));
    cli_field(report, "total_entries", NULL, json_integer(t.total));
    return describe_signature(report, &list, query);
}

cvc_result cli_describe_passive(cli_report *report, cvc_source source, cvc_passive_kind kind)
{
    CVC_PASSIVE(list);
    CVC_TRY(cvc_passive_read(source, kind, &list));
    cli_field(report, "kind", NULL, json_string(cvc_passive_name(kind)));
    cli_field(report, "content_type", NULL, json_string(cvc_passive_oid(kind)));
    cli_field(report, "version", NULL, json_integer(list.version));
    cli_field(report, "entries", kind == CVC_MASTER_LIST ? "Certificates" : "Defects",
              json_integer(list.entries));
    return describe_signature(report, &list.envelope, &(cli_list_query){0});
}
