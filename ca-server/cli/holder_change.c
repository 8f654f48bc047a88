#include "cli/holder_change.h"

#include <string.h>

#include <cvc/extension.h>

#include "cli/files.h"
#include "support/text.h"

void cli_holder_change_free(cli_holder_change *read)
{
    cvc_buf *buffers[] = {&read->description,     &read->sector_keys,     &read->extensions,
                          &read->request_signers, &read->countersigners,  &read->bind,
                          &read->unbind,          &read->next_description};
    for (size_t i = 0; i < CVC_COUNT(buffers); i++)
        cvc_buf_free(buffers[i]);
}

static cvc_result read_description(const char *path, cvc_buf *out)
{
    return cli_read_kind(path, CVC_KIND_DESCRIPTION, true, out);
}

static cvc_result read_sector_keys(const char *path, cvc_buf *out)
{
    return cli_read_kind(path, CVC_KIND_SECTOR_KEY, false, out);
}

static cvc_result read_certificates(const char *path, cvc_buf *out)
{
    return cli_read_kind(path, CVC_KIND_CERTIFICATE, false, out);
}

static cvc_result read_extension(const char *text, cvc_buf *out)
{
    const char *equals = strchr(text, '=');
    CVC_BUF(oid);
    CVC_BUF(objects);
    if (!equals || cvc_hex_decode(cvc_bytes_of_text(equals + 1), &objects) != CVC_OK)
        return CVC_FAIL(CVC_E_USAGE, "--extension takes OID=HEX, such as 2.999.1=8001FF");
    cvc_buf_printf(&oid, "%.*s", (int)(equals - text), text);
    return cli_usage("--extension",
                     cvc_extension_write(cvc_buf_text(&oid), cvc_buf_bytes(&objects), out));
}

/* A fingerprint, or the certificate itself. */
static cvc_result read_fingerprint(const char *text, cvc_buf *out)
{
    CVC_BUF(bytes);
    if (cvc_hex_decode(cvc_bytes_of_text(text), &bytes) == CVC_OK &&
        bytes.len == cvc_hash_size(CVC_SHA256)) {
        cvc_buf_append(out, cvc_buf_bytes(&bytes));
        return cvc_buf_check(out);
    }
    CVC_BUF(der);
    cvc_digest digest;
    CVC_TRY(cli_read_x509(text, &der));
    CVC_TRY(cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&der), &digest));
    cvc_buf_append(out, cvc_digest_bytes(&digest));
    return cvc_buf_check(out);
}

static cvc_result read_all(const cli *c, const char *option,
                           cvc_result (*read)(const char *, cvc_buf *), cvc_buf *buf,
                           cvc_bytes *out)
{
    const cli_words values = cli_values(c, option);
    for (size_t i = 0; i < values.count; i++)
        CVC_TRY(read(values.items[i], buf));
    *out = cvc_buf_bytes(buf);
    return CVC_OK;
}

static cvc_result read_replacement(const cli *c, const char *option,
                                   cvc_result (*read)(const char *, cvc_buf *), cvc_buf *buf,
                                   ca_objects *out)
{
    const cli_words values = cli_values(c, option);
    out->given = values.count > 0;
    if (values.count == 1 && strcmp(values.items[0], "none") == 0)
        return CVC_OK;
    return read_all(c, option, read, buf, &out->objects);
}

static cvc_result read_sectors(const cli *c, ca_holder_change *change)
{
    int64_t format = 0;
    CVC_TRY(cli_number(c, "--list-version", 1, 2, &format));
    change->list_format = (int)format;
    const cli_words names = cli_values(c, "--sector");
    if (names.count > 0 && change->sector_keys.given)
        return CVC_FAIL(CVC_E_USAGE, "give --sector or --sector-key, not both");
    if (names.count == 1 && strcmp(names.items[0], "none") == 0) {
        change->sector_keys.given = true;
    } else {
        change->sectors = names.items;
        change->sector_count = names.count;
    }
    return CVC_OK;
}

cvc_result cli_holder_change_read(const cli *c, cli_holder_change *read)
{
    ca_holder_change *change = &read->change;
    change->client = cli_value(c, "--client");
    change->role = cli_value(c, "--role");
    change->rights = cli_value(c, "--rights");
    change->initial = cli_value(c, "--initial");
    CVC_TRY(cli_days(c, &change->days));
    CVC_TRY(read_replacement(c, "--description", read_description, &read->description,
                             &change->description));
    change->next_description.given = cli_value(c, "--next-description") != NULL;
    CVC_TRY(read_all(c, "--next-description", read_description, &read->next_description,
                     &change->next_description.objects));
    CVC_TRY(read_replacement(c, "--sector-key", read_sector_keys, &read->sector_keys,
                             &change->sector_keys));
    CVC_TRY(read_sectors(c, change));
    CVC_TRY(
        read_replacement(c, "--extension", read_extension, &read->extensions, &change->extensions));
    CVC_TRY(read_replacement(c, "--request-signer", cli_read_x509, &read->request_signers,
                             &change->request_signers));
    CVC_TRY(read_replacement(c, "--countersigner", read_certificates, &read->countersigners,
                             &change->countersigners));
    CVC_TRY(read_all(c, "--tls-cert", cli_read_x509, &read->bind, &change->bind));
    return read_all(c, "--unbind", read_fingerprint, &read->unbind, &change->unbind);
}
