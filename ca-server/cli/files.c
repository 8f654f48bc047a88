#include "cli/files.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "cli/describe.h"
#include "cli/list_file.h"

const char *cli_file_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

cvc_result cli_read_objects(const char *path, cvc_buf *objects)
{
    CVC_BUF(file);
    CVC_TRY(cvc_file_read(path, CLI_MAX_FILE, &file));
    CVC_TRY_ABOUT(cli_file_name(path), cvc_input_decode(cvc_buf_bytes(&file), objects));
    return CVC_OK;
}

cvc_result cli_wrong_kind(const cli_object *object, const char *needed)
{
    return CVC_FAIL(CVC_E_MALFORMED, "this is %s, not %s", cvc_kind_title(object->kind), needed);
}

cvc_result cli_read_kind(const char *path, cvc_kind kind, bool only_one, cvc_buf *objects)
{
    const size_t start = objects->len;
    CVC_TRY(cli_read_objects(path, objects));
    size_t count = 0;
    for (cvc_bytes rest = cvc_bytes_from(cvc_buf_bytes(objects), start), one;
         cvc_input_next(&rest, &one); count++) {
        const cli_object object = {.kind = cvc_kind_of(one)};
        if (object.kind != kind)
            CVC_TRY_ABOUT(cli_file_name(path), cli_wrong_kind(&object, cvc_kind_title(kind)));
    }
    if (only_one && count > 1)
        return CVC_FAIL(CVC_E_INVALID, "%s holds %zu objects, and one is needed",
                        cli_file_name(path), count);
    return CVC_OK;
}

cvc_result cli_read_last_cert(const char *path, cvc_buf *storage, cvc_cert *cert)
{
    CVC_TRY(cli_read_kind(path, CVC_KIND_CERTIFICATE, false, storage));
    *cert = (cvc_cert){.body.chat.role = CVC_ROLE_CVCA};
    for (cvc_bytes rest = cvc_buf_bytes(storage), one; cvc_input_next(&rest, &one);) {
        cvc_cert next;
        CVC_TRY_ABOUT(cli_file_name(path), cvc_cert_parse(one, &next));
        if (next.body.chat.role == CVC_ROLE_TERMINAL && cert->body.chat.role == CVC_ROLE_TERMINAL &&
            !cvc_bytes_equal(next.encoded, cert->encoded))
            return CVC_FAIL(CVC_E_INVALID,
                            "%s holds several terminal certificates, and one is needed",
                            cli_file_name(path));
        if (next.body.chat.role <= cert->body.chat.role)
            *cert = next;
    }
    return CVC_OK;
}

cvc_result cli_read_x509(const char *path, cvc_buf *der)
{
    CVC_BUF(objects);
    CVC_TRY(cli_read_objects(path, &objects));
    cvc_bytes chosen = {0};
    cli_object other = {0};
    bool end_entity = false;
    for (cvc_bytes rest = cvc_buf_bytes(&objects), one;
         !end_entity && cvc_input_next(&rest, &one);) {
        other.kind = cvc_kind_of(one);
        if (other.kind != CVC_KIND_X509_CERTIFICATE)
            continue;
        CVC_OWNED(X509) cert = NULL;
        CVC_TRY_ABOUT(cli_file_name(path), cvc_x509_parse(one, &cert));
        end_entity = (X509_get_extension_flags(cert) & EXFLAG_CA) == 0;
        if (end_entity || chosen.len == 0)
            chosen = one;
    }
    if (chosen.len == 0)
        CVC_TRY_ABOUT(cli_file_name(path),
                      cli_wrong_kind(&other, cvc_kind_title(CVC_KIND_X509_CERTIFICATE)));
    cvc_buf_append(der, chosen);
    return cvc_buf_check(der);
}

/* Explicit curve parameters, which OpenSSL writes before a key, have the outline of one. */
cvc_result cli_read_private_key(const char *path, EVP_PKEY **key)
{
    CVC_BUF(objects);
    CVC_TRY(cli_read_objects(path, &objects));
    cli_object object = {0};
    bool seen = false;
    *key = NULL;
    for (cvc_bytes rest = cvc_buf_bytes(&objects);
         !*key && cvc_input_next(&rest, &object.encoded);) {
        object.kind = cvc_kind_of(object.encoded);
        if (object.kind != CVC_KIND_PRIVATE_KEY)
            continue;
        seen = true;
        const uint8_t *next = object.encoded.data;
        *key = d2i_AutoPrivateKey(NULL, &next, (long)object.encoded.len);
        ERR_clear_error();
    }
    if (!seen)
        CVC_TRY_ABOUT(cli_file_name(path), cli_wrong_kind(&object, "a private key"));
    return *key ? CVC_OK
                : CVC_FAIL(CVC_E_MALFORMED, "%s: the private key is encrypted or damaged",
                           cli_file_name(path));
}

typedef struct {
    cli *c;
    cli_visitor visit;
    void *context;
    cvc_result first;
} tour;

static void tell(tour *t, cvc_result outcome)
{
    if (outcome == CVC_OK)
        return;
    cli_print_failure(t->c, outcome);
    t->c->failure_told = true;
    if (t->first == CVC_OK)
        t->first = outcome;
}

static bool is_certificate_name(const char *path)
{
    const char *extension = strrchr(path, '.');
    return extension && strncasecmp(extension, ".cv", 3) == 0;
}

static bool is_cv_object(cvc_kind kind)
{
    return kind == CVC_KIND_CERTIFICATE || kind == CVC_KIND_REQUEST ||
           kind == CVC_KIND_AUTHENTICATED_REQUEST || kind == CVC_KIND_DESCRIPTION ||
           kind == CVC_KIND_SECTOR_KEY;
}

static void visit_object(tour *t, const cli_object *object)
{
    if (!object->named && !is_cv_object(object->kind)) {
        cli_note("cvpki: passed over: %s: this is %s", object->path, cvc_kind_title(object->kind));
        return;
    }
    const cvc_result result = t->visit(t->c, object, t->context);
    tell(t, result == CVC_OK
                ? result
                : CVC_FAIL(result, "%s: %s", cli_file_name(object->path), cvc_reason()));
}

static void visit_file(tour *t, const char *path, bool named)
{
    cli_object object = {.path = path, .kind = CVC_KIND_CMS, .named = named};
    if (cli_is_binary_cms(path)) {
        visit_object(t, &object);
        return;
    }
    CVC_BUF(objects);
    const cvc_result read = cli_read_objects(path, &objects);
    if (read != CVC_OK && (named || is_certificate_name(path)))
        tell(t, read);
    else if (read != CVC_OK)
        cli_note("cvpki: passed over: %s", cvc_reason());
    for (cvc_bytes rest = cvc_buf_bytes(&objects);
         read == CVC_OK && cvc_input_next(&rest, &object.encoded);) {
        object.kind = cvc_kind_of(object.encoded);
        visit_object(t, &object);
    }
}

static void visit_folder(tour *t, const char *folder)
{
    struct dirent **entries = NULL;
    const int count = scandir(folder, &entries, NULL, alphasort);
    if (count < 0)
        tell(t, CVC_FILE_FAIL("read", folder));
    for (int i = 0; i < count; i++) {
        const cvc_path path = cvc_path_join(folder, entries[i]->d_name);
        struct stat status;
        if (entries[i]->d_name[0] != '.' && stat(path.text, &status) == 0 &&
            S_ISREG(status.st_mode))
            visit_file(t, path.text, false);
        free(entries[i]);
    }
    free(entries);
}

cvc_result cli_visit(cli *c, cli_words paths, cli_visitor visit, void *context)
{
    tour t = {c, visit, context, CVC_OK};
    for (size_t i = 0; i < paths.count; i++) {
        struct stat status;
        if (stat(paths.items[i], &status) == 0 && S_ISDIR(status.st_mode))
            visit_folder(&t, paths.items[i]);
        else
            visit_file(&t, paths.items[i], true);
    }
    return t.first;
}

cvc_result cli_read_certs(cli *c, cli_words paths, cvc_certs *certs)
{
    CVC_TRY(cli_visit(c, paths, cli_collect, certs));
    if (paths.count > 0 && certs->count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "there is no certificate in %s", paths.items[0]);
    return CVC_OK;
}

cvc_result cli_collect(cli *c, const cli_object *object, void *certs)
{
    (void)c;
    if (object->kind == CVC_KIND_CERTIFICATE)
        return cvc_certs_add(certs, object->encoded);
    return object->named ? cli_wrong_kind(object, cvc_kind_title(CVC_KIND_CERTIFICATE)) : CVC_OK;
}

/* A reference may hold any printable character, a slash too. */
static void put_file_name(const cvc_ref *ref, cvc_buf *out)
{
    for (const char *c = ref->text; *c; c++)
        cvc_buf_printf(out, strchr("/\\%", *c) ? "%%%02X" : "%c", *c);
}

cvc_result cli_write_certs(const char *directory, const cvc_certs *certs, json_t *paths)
{
    CVC_TRY(cvc_directory_make(directory, 0777));
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        CVC_BUF(name);
        put_file_name(&cert->body.car, &name);
        cvc_buf_byte(&name, '_');
        put_file_name(&cert->body.chr, &name);
        cvc_buf_printf(&name, ".cvcert");
        CVC_TRY(cvc_buf_check(&name));
        const cvc_path path = cvc_path_join(directory, cvc_buf_text(&name));
        CVC_TRY(cvc_file_write(path.text, CVC_FILE_PUBLIC, cert->encoded));
        json_array_append_new(paths, cli_json_text(path.text));
    }
    return CVC_OK;
}

cvc_result cli_export_certs(const cli *c, const cvc_certs *certs)
{
    CLI_ROWS(paths);
    CLI_ROWS(rows);
    CVC_TRY(cli_write_certs(cli_value(c, "-o"), certs, paths));
    for (size_t i = 0; i < certs->count; i++) {
        json_t *row = cli_cert_summary(&certs->items[i].body);
        json_object_set(row, "file", json_array_get(paths, i));
        json_array_append_new(rows, row);
    }
    cli_print_table(c, rows, "chr role effective expiry file", "");
    return CVC_OK;
}

static bool holds_private_key(const char *path, const struct stat *status)
{
    enum {
        LARGEST_KEY_FILE = 1 << 20
    };
    CVC_BUF(objects);
    if (status->st_size > LARGEST_KEY_FILE || cli_read_objects(path, &objects) != CVC_OK)
        return false;
    for (cvc_bytes rest = cvc_buf_bytes(&objects), one; cvc_input_next(&rest, &one);) {
        if (cvc_kind_of(one) == CVC_KIND_PRIVATE_KEY)
            return true;
    }
    return false;
}

cvc_result cli_protect_inputs(const cli *c)
{
    const char *output = cli_value(c, "-o");
    struct stat target;
    if (!output || stat(output, &target) != 0 || !S_ISREG(target.st_mode))
        return CVC_OK;
    for (size_t i = 0; i < c->operands.count + c->option_count; i++) {
        const char *other =
            i < c->operands.count ? c->operands.items[i] : c->option_values[i - c->operands.count];
        struct stat source;
        if (other != output && stat(other, &source) == 0 && source.st_dev == target.st_dev &&
            source.st_ino == target.st_ino)
            return CVC_FAIL(CVC_E_USAGE, "-o would write over %s, which this command needs", other);
    }
    if (holds_private_key(output, &target))
        return CVC_FAIL(CVC_E_EXISTS, "-o would write over the private key in %s", output);
    return CVC_OK;
}

cvc_result cli_read_all(const cli *c, const char *option, cvc_kind kind, cvc_buf *objects)
{
    const cli_words paths = cli_values(c, option);
    for (size_t i = 0; i < paths.count; i++)
        CVC_TRY(cli_read_kind(paths.items[i], kind, false, objects));
    return CVC_OK;
}

cvc_result cli_output_open(const cli *c, cvc_file *file)
{
    return cli_value(c, "-o") ? cvc_file_open(file, cli_value(c, "-o"), CVC_FILE_PUBLIC) : CVC_OK;
}

cvc_result cli_output_finish(cvc_file *file, cvc_bytes contents)
{
    if (!file->path)
        return CVC_OK;
    CVC_TRY(cvc_file_append(file, contents));
    return cvc_file_commit(file);
}
