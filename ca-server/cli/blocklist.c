/* The `blocklist` commands. */
#include "cli/commands.h"
#include "cli/list_file.h"
#include "cli/progress.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "core/copy.h"
#include "core/follow.h"
#include "core/list_signer.h"
#include "core/team.h"
#include "support/text.h"

static cvc_result write_list(ca_session *session, const ca_view *view, cvc_list_type type,
                             const ca_delta *delta, const char *path)
{
    CVC_FILE(out);
    CVC_SPOOL(spool);
    CVC_TRY(cvc_file_open(&out, path, CVC_FILE_PUBLIC));
    CVC_TRY(ca_view_write(session, view, type, delta, &spool));
    CVC_TRY(cvc_spool_save(&spool, &out));
    return ca_view_exported(session, view);
}

typedef struct {
    const char *directory;
    db_sectors sectors;
    atomic_size_t next, left_out;
} saving;

/* A name may hold any printable text. */
static void file_name(const char *sector, cvc_buf *name)
{
    for (const char *c = sector; *c; c++)
        cvc_buf_printf(name, *c == '/' || *c == '%' || (*c == '.' && c == sector) ? "%%%02X" : "%c",
                       *c);
    cvc_buf_printf(name, ".der");
}

static cvc_result save_next(ca_session *session, void *context, bool leads, bool *more)
{
    (void)leads;
    saving *s = context;
    const size_t i = atomic_fetch_add(&s->next, 1);
    *more = i < s->sectors.count;
    if (!*more)
        return CVC_OK;
    ca_view view;
    CVC_BUF(name);
    file_name(s->sectors.items[i].name, &name);
    const cvc_result viewed = ca_view_of_sector(session, &s->sectors.items[i], &view);
    if (viewed == CVC_E_NOT_READY) {
        cli_warn(cvc_reason());
        s->left_out += s->sectors.items[i].cvca != NULL;
        return CVC_OK;
    }
    CVC_TRY(viewed);
    return write_list(session, &view, CVC_LIST_COMPLETE, NULL,
                      cvc_path_join(s->directory, cvc_buf_text(&name)).text);
}

static cvc_result save_all(cli *c, const ca_authority *dv, const char *directory)
{
    saving s = {.directory = directory};
    ca_list_signer signer;
    CVC_TRY(db_sector_list(c->session.db, &(db_sector){.dv_id = dv->row.id}, &s.sectors));

    /* If the signer is due, it is renewed here and not by each thread. */
    if (s.sectors.count > 0)
        CVC_TRY(ca_list_signer_load(&c->session, dv, &signer));
    CVC_TRY(ca_team_run(&c->session, save_next, &s, true));
    return s.left_out == 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_READY,
                          "the lists of %zu sectors were not written; see `cvpki status`",
                          (size_t)s.left_out);
}

static cvc_result build(cli *c)
{
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load_dv(&c->session, c->operands.items[0], &dv));
    CVC_TRY(ca_allow(&c->session, "blocklist.build", dv->row.name));
    const char *directory = cli_value(c, "-o");
    if (directory)
        CVC_TRY(cvc_directory_make(directory, 0777));

    /* A CVCA that is down is no reason to leave the work in hand undone. */
    ca_failure fetched = {CVC_OK, ""};
    for (size_t i = 0; i < dv->branch_count; i++) {
        const cvc_result result = ca_follow_fetch(&c->session, dv->branches[i].row.cvca, 0);
        if (result != CVC_OK && fetched.outcome == CVC_OK)
            fetched = ca_failure_save(result);
        else if (result != CVC_OK)
            cli_warn(cvc_reason());
    }
    cli_meter meter;
    const ca_progress progress = cli_progress(&meter, "identifiers");
    CVC_TRY(ca_list_build(&c->session, dv, &progress));
    if (directory)
        CVC_TRY(save_all(c, dv, directory));
    CVC_TRY(cli_print_sectors(c, dv));
    return ca_failure_restore(&fetched);
}

const cli_command cli_blocklist_build_command = {
    "blocklist build",
    "DV",
    "Bring all of a DV's sectors up to date now",
    CLI_NEEDS_SESSION,
    build,
    CLI_OPTIONS(
        {"-o", "DIR", 0, "Then write each sector's signed complete list there, as NAME.der"}),
};

static cvc_result waive(cli *c)
{
    CVC_TRY(ca_copy_waive(&c->session, c->operands.items[0]));
    cli_print_done(c,
                   "%s serves its lists as they are. Terminals lose any revoked card that the copy "
                   "here lacks, until its CVCA's next list arrives.",
                   c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_blocklist_waive_command = {
    "blocklist waive",
    "DV",
    "Serve a DV's lists after a restore or a move, without waiting for its CVCA's newest",
    CLI_NEEDS_SESSION,
    waive,
    NULL};

static cvc_result save(cli *c, const ca_view *view, cvc_list_type type, const ca_delta *delta,
                       const char *path)
{
    CVC_TRY(write_list(&c->session, view, type, delta, path));

    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote %s", path);
    cli_field(&report, "file", NULL, cli_json_text(path));
    cli_field(&report, "type_name", "Type", json_string(cvc_list_type_name(type)));
    cli_field(&report, "list_id", "List ID", cli_json_hex(cvc_list_id_bytes(&view->id)));
    cli_field(&report, "entries", "Entries",
              json_integer(!delta                   ? view->parts->version.entries
                           : type == CVC_LIST_ADDED ? delta->parts->added
                                                    : delta->parts->removed));
    cli_print_beside(c, &report);
    return CVC_OK;
}

static cvc_result export_list(cli *c)
{
    const char *path = cli_value(c, "-o");
    int64_t format = 2;
    ca_view view;
    CVC_BUF(base);
    CVC_TRY(cli_number(c, "--list-version", 1, 2, &format));
    CVC_TRY(cli_hex(c, "--since", &base));
    CVC_TRY(ca_view_by_name(&c->session, c->operands.items[0], &view));
    view.format = (int)format;
    if (view.behind)
        cli_warn("newer revocations are not computed yet; `cvpki blocklist build` does that now");
    if (base.len == 0)
        return save(c, &view, CVC_LIST_COMPLETE, NULL, path);

    ca_delta delta;
    CVC_TRY(ca_view_delta(&c->session, &view, cvc_buf_bytes(&base), &delta));
    CVC_TRY(cvc_directory_make(path, 0777));
    CVC_TRY(save(c, &view, CVC_LIST_ADDED, &delta, cvc_path_join(path, "added.der").text));
    return save(c, &view, CVC_LIST_REMOVED, &delta, cvc_path_join(path, "removed.der").text);
}

const cli_command cli_blocklist_export_command = {
    "blocklist export",
    "NAME",
    "Write the signed list of a sector, or of a CVCA",
    CLI_NEEDS_SESSION,
    export_list,
    CLI_OPTIONS({"-o", "PATH", CLI_REQUIRED,
                 "The file; for a delta, a directory for added.der and removed.der"},
                {"--since", "LIST-ID", 0, "Write the delta from this earlier list"},
                {"--list-version", "1|2", 0, "2 by default"}),
};

static cvc_result read_list(cli *c, cli_report *report, cli_list_query *query)
{
    CVC_BUF(anchors);
    cvc_date date = 0;
    CVC_TRY(cli_read_all(c, "--trust", CVC_KIND_X509_CERTIFICATE, &anchors));
    CVC_TRY(cli_date(c, "--at", &date));
    __attribute__((cleanup(cli_list_file_close))) cli_list_file file = {0};
    cvc_source source;
    CVC_TRY(cli_list_file_open(&file, c->operands.items[0], &source));
    cli_list_query whole = *query;
    whole.anchors = cvc_buf_bytes(&anchors);
    whole.now = date ? (int64_t)date * 86400 + 43200 : ca_now();
    CVC_TRY_ABOUT(c->operands.items[0], cli_describe_list(report, source, &whole));
    return CVC_OK;
}

#define AT_OPTION                                                                                 \
    {                                                                                             \
        "--at", "YYYY-MM-DD", 0, "The day to check the signer's certificate on; today by default" \
    }

static cvc_result verify(cli *c)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "%s is verified", c->operands.items[0]);
    CVC_TRY(read_list(c, &report, &(cli_list_query){0}));
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_blocklist_verify_command = {
    "blocklist verify",
    "FILE",
    "Verify a list's signature and signer",
    CLI_NEEDS_NOTHING,
    verify,
    CLI_OPTIONS({"--trust", "FILE", CLI_REQUIRED | CLI_REPEATED,
                 "The X.509 certificate of the signer, or of a CA above it"},
                AT_OPTION),
};

static cvc_result look_up(cli *c, cvc_buf *wanted, bool *comparable, size_t count)
{
    CLI_ROWS(found);
    for (size_t i = 0; i < count; i++) {
        const cvc_bytes text = cvc_bytes_of_text(c->operands.items[1 + i]);
        if (cvc_hex_decode(text, &wanted[i]) != CVC_OK || wanted[i].len == 0)
            return CVC_FAIL(CVC_E_USAGE, "\"%s\" is not an identifier in hex",
                            c->operands.items[1 + i]);
        json_array_append_new(found, json_null());
    }
    CLI_REPORT(list, c);
    CVC_TRY(read_list(
        c, &list,
        &(cli_list_query){
            .wanted = wanted, .comparable = comparable, .wanted_count = count, .found = found}));
    if (!json_is_true(json_object_get(list.object, "signature_verifies")))
        return CVC_FAIL(CVC_E_SIGNATURE, "the signature of %s does not verify",
                        c->operands.items[0]);

    for (size_t i = 0; i < count; i++) {
        if (!comparable[i] && json_integer_value(json_object_get(list.object, "total_entries")) > 0)
            return CVC_FAIL(CVC_E_USAGE, "no entry of this list has %zu octets, as %.16s... has",
                            wanted[i].len, c->operands.items[1 + i]);
    }

    const char *type = json_string_value(json_object_get(list.object, "type_name"));
    size_t absent = 0;
    for (size_t i = 0; i < count; i++) {
        json_t *sector = json_array_get(found, i);
        CLI_REPORT(report, c);
        cli_heading(&report, "%s is %son this %s list", c->operands.items[1 + i],
                    json_is_null(sector) ? "not " : "", type);
        cli_field(&report, "identifier", NULL, cli_json_hex(cvc_buf_bytes(&wanted[i])));
        cli_field(&report, "listed", NULL, json_boolean(!json_is_null(sector)));
        cli_field(&report, "sector_id", "Sector", json_incref(sector));
        cli_print(&report);
        absent += json_is_null(sector);
    }
    c->failure_told = true;
    return absent == 0 ? CVC_OK
                       : CVC_FAIL(CVC_E_NOT_FOUND, "%zu identifiers are not on the list", absent);
}

static cvc_result contains(cli *c)
{
    const size_t count = c->operands.count - 1;
    cvc_buf *wanted = calloc(count, sizeof *wanted);
    bool *comparable = calloc(count, sizeof *comparable);
    const cvc_result result =
        wanted && comparable ? look_up(c, wanted, comparable, count) : CVC_OUT_OF_MEMORY();
    free(comparable);
    for (size_t i = 0; wanted && i < count; i++)
        cvc_buf_free(&wanted[i]);
    free(wanted);
    return result;
}

const cli_command cli_blocklist_contains_command = {
    "blocklist contains",
    "FILE IDENTIFIER...",
    "Say whether identifiers are on a list; exit 1 if one is not",
    CLI_NEEDS_NOTHING,
    contains,
    CLI_OPTIONS({"--trust", "FILE", CLI_REPEATED, "Verify the signer too"}, AT_OPTION),
};
