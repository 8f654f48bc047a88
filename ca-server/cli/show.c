/* `show` and `rights`. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/list_file.h"

static cvc_result describe_list(cli_report *report, const cli_object *object)
{
    __attribute__((cleanup(cli_list_file_close))) cli_list_file file = {0};
    cvc_bytes rest = object->encoded;
    cvc_source source = cvc_source_of_bytes(&rest);
    if (rest.len == 0)
        CVC_TRY(cli_list_file_open(&file, object->path, &source));
    const cvc_passive_kind kind = cvc_passive_kind_of(rest.len > 0 ? rest : file.first);
    const bool passive = kind != CVC_PASSIVE_KINDS;
    cli_heading(report, "%s: %s", object->path, passive ? cvc_passive_title(kind) : "block list");
    return passive ? cli_describe_passive(report, source, kind)
                   : cli_describe_list(report, source, &(cli_list_query){0});
}

static cvc_result describe(cli_report *report, const cli_object *object)
{
    union {
        cvc_cert cert;
        cvc_request request;
        cvc_description description;
        cvc_sector_key sector;
    } parsed;
    switch (object->kind) {
    case CVC_KIND_CERTIFICATE:
        CVC_TRY(cvc_cert_parse(object->encoded, &parsed.cert));
        cli_heading(report, "%s: %s", object->path, cli_cert_title(&parsed.cert.body));
        cli_describe_cert(report, &parsed.cert);
        return CVC_OK;
    case CVC_KIND_REQUEST:
    case CVC_KIND_AUTHENTICATED_REQUEST:
        CVC_TRY(cvc_request_parse(object->encoded, &parsed.request));
        cli_heading(report, "%s: certificate request", object->path);
        cli_describe_request(report, &parsed.request);
        return CVC_OK;
    case CVC_KIND_DESCRIPTION:
        CVC_TRY(cvc_description_parse(object->encoded, &parsed.description));
        cli_heading(report, "%s: certificate description", object->path);
        cli_describe_description(report, &parsed.description);
        return CVC_OK;
    case CVC_KIND_SECTOR_KEY:
        CVC_TRY(cvc_sector_key_parse(object->encoded, &parsed.sector));
        cli_heading(report, "%s: sector public key", object->path);
        return cli_describe_sector_key(report, &parsed.sector);
    case CVC_KIND_CMS:
        return describe_list(report, object);

    default:
        return cli_wrong_kind(object,
                              "a CV certificate, request, description, sector key or block list");
    }
}

static cvc_result show_object(cli *c, const cli_object *object, void *shown)
{
    CLI_REPORT(report, c);
    if (*(size_t *)shown > 0)
        cli_heading(&report, "%s", "");
    cli_field(&report, "file", NULL, cli_json_text(object->path));
    CVC_TRY(describe(&report, object));
    cli_print(&report);
    ++*(size_t *)shown;
    return CVC_OK;
}

static cvc_result show(cli *c)
{
    size_t shown = 0;
    CVC_TRY(cli_visit(c, c->operands, show_object, &shown));
    return shown > 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_NOT_FOUND, "there is nothing to show in %s", c->operands.items[0]);
}

const cli_command cli_show_command = {
    "show",
    "FILE...",
    "Explain certificates, requests, descriptions, sector keys and lists",
    CLI_NEEDS_NOTHING,
    show,
    NULL};

static cvc_result list_rights(cli *c)
{
    static const char *const lists[] = {"all", "eid-access:all", "special-functions:all",
                                        "specific-attributes:all"};
    static const char *const places[] = {"chat", "eid-access", "special-functions",
                                         "specific-attributes"};
    cvc_type type;
    CVC_TRY(cli_usage("TYPE", cvc_type_parse(c->operands.items[0], &type)));
    CLI_REPORT(report, c);
    cli_heading(&report, "Rights of %ss", cvc_type_title(type));
    for (size_t i = 0; i < (type == CVC_TYPE_AT ? CVC_COUNT(lists) : 1); i++) {
        cvc_rights rights;
        CVC_TRY(cvc_rights_parse(type, lists[i], NULL, &rights));
        cli_heading(&report, "%s", places[i]);
        cli_field(&report, places[i], "", cli_json_rights(&rights));
    }
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_rights_command = {
    "rights",          "TYPE",      "List the names of the rights of a terminal type: is, at or st",
    CLI_NEEDS_NOTHING, list_rights, NULL};
