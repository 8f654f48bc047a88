/* `description create` and `description check`. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "support/file.h"
#include "support/text.h"

static bool starts_with(const char *text, const char *word)
{
    return strncasecmp(text, word, strlen(word)) == 0;
}

static const char *skip_space(const char *text)
{
    return text + strspn(text, " \t\r\n");
}

static cvc_result choose_format(const cli *c, const cvc_buf *text, cvc_terms_format *format)
{
    const char *names[] = {NULL, cvc_terms_format_name(CVC_TERMS_PLAIN),
                           cvc_terms_format_name(CVC_TERMS_HTML),
                           cvc_terms_format_name(CVC_TERMS_PDF)};
    const char *path = cli_value(c, "--terms");
    const char *extension = strrchr(path, '.') ? strrchr(path, '.') : "";
    const char *start = skip_space(cvc_buf_text(text));
    const bool pdf = starts_with(start, "%PDF-");
    const bool html = starts_with(extension, ".htm") || starts_with(extension, ".xhtm") ||
                      starts_with(start, "<!DOCTYPE html") || starts_with(start, "<html");
    size_t index = pdf ? CVC_TERMS_PDF : html ? CVC_TERMS_HTML : CVC_TERMS_PLAIN;
    if (cli_value(c, "--format"))
        CVC_TRY(cli_usage("--format", cvc_name_find("format", cli_value(c, "--format"), names,
                                                    CVC_COUNT(names), &index)));
    *format = (cvc_terms_format)index;
    if (!pdf && (*format == CVC_TERMS_PDF || strcasecmp(extension, ".pdf") == 0))
        return CVC_FAIL(CVC_E_INVALID, "%s is not a PDF file", path);
    if (starts_with(start, "{\\rtf") || starts_with(start, "PK\3\4"))
        return CVC_FAIL(CVC_E_INVALID,
                        "%s is a word processor's document; save it as text, HTML or PDF", path);
    return CVC_OK;
}

/* Converts HTML to UTF-8 from the character set that it declares, and leaves it alone if that does
 * not fit. Browsers read ISO 8859-1 as Windows-1252. */
static cvc_result convert_declared(cvc_buf *html)
{
    const char *declared = strcasestr(cvc_buf_text(html), "charset=");
    char name[41];
    if (!declared)
        return CVC_OK;
    declared += strlen("charset=");
    if (sscanf(declared + strspn(declared, "\"' "), "%40[A-Za-z0-9_-]", name) != 1 ||
        starts_with(name, "utf"))
        return CVC_OK;
    CVC_BUF(converted);
    if (cvc_text_convert(strcasecmp(name, "iso-8859-1") == 0 ? "CP1252" : name, cvc_buf_bytes(html),
                         &converted)) {
        cvc_buf_truncate(html, 0);
        cvc_buf_append(html, cvc_buf_bytes(&converted));
    }
    return cvc_buf_check(html);
}

/* HTML terms are IA5String, so other characters become references, which read the same. */
static cvc_result read_terms(const cli *c, cvc_terms_format *format, cvc_buf *terms)
{
    const char *path = cli_value(c, "--terms");
    CVC_BUF(file);
    CVC_BUF(text);
    CVC_TRY(cvc_file_read(path, CLI_MAX_FILE, &file));
    CVC_TRY_ABOUT(path, cvc_text_decode(cvc_buf_bytes(&file), &text));
    CVC_TRY(choose_format(c, &text, format));
    if (*format == CVC_TERMS_PDF) {
        cvc_buf_append(terms, cvc_buf_bytes(&file));
        return cvc_buf_check(terms);
    }
    if (*format == CVC_TERMS_HTML && !cvc_utf8_valid(cvc_buf_bytes(&text)))
        CVC_TRY(convert_declared(&text));
    size_t line = 1;
    for (cvc_bytes rest = cvc_buf_bytes(&text); rest.len > 0;) {
        uint32_t character = 0;
        if (!cvc_utf8_next(&rest, &character) || character == 0)
            return CVC_FAIL(CVC_E_INVALID,
                            "%s:%zu: the byte %02X is not UTF-8 text; save the file as UTF-8", path,
                            line, character);
        line += character == '\n';
        if (*format == CVC_TERMS_HTML && character >= 0x80)
            cvc_buf_printf(terms, "&#%u;", character);
        else
            cvc_utf8_put(terms, character);
    }
    return cvc_buf_check(terms);
}

static cvc_result create(cli *c)
{
    cvc_hash hash = CVC_SHA256;
    CVC_TRY(CLI_PARSE(c, "--hash", cvc_hash_parse, &hash));
    CVC_BUF(hashes);
    const cli_words servers = cli_values(c, "--tls-cert");
    for (size_t i = 0; i < servers.count; i++) {
        CVC_BUF(der);
        CVC_TRY(cli_read_x509(servers.items[i], &der));
        CVC_TRY(cvc_description_add_tls(hash, cvc_buf_bytes(&der), &hashes));
    }
    cvc_description description = {
        .issuer_name = cvc_bytes_of_text(cli_value(c, "--issuer-name")),
        .issuer_url = cvc_bytes_of_text(cli_value(c, "--issuer-url")),
        .subject_name = cvc_bytes_of_text(cli_value(c, "--subject-name")),
        .subject_url = cvc_bytes_of_text(cli_value(c, "--subject-url")),
        .redirect_url = cvc_bytes_of_text(cli_value(c, "--redirect-url")),
        .tls_hashes = cvc_buf_bytes(&hashes),
    };
    CVC_BUF(terms);
    CVC_BUF(encoded);
    CVC_TRY(read_terms(c, &description.format, &terms));
    description.terms = cvc_buf_bytes(&terms);
    CVC_TRY(cvc_description_write(&description, &encoded));
    CVC_TRY(cvc_description_parse(cvc_buf_bytes(&encoded), &description));
    CVC_TRY(cvc_file_write(cli_value(c, "-o"), CVC_FILE_PUBLIC, description.encoded));

    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote the description %s", cli_value(c, "-o"));
    cli_describe_description(&report, &description);
    cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_description_create_command = {
    "description create",
    "",
    "Make a certificate description for an authentication terminal",
    CLI_NEEDS_NOTHING,
    create,
    CLI_OPTIONS(
        {"--issuer-name", "TEXT", CLI_REQUIRED, "The DV's operator"},
        {"--subject-name", "TEXT", CLI_REQUIRED, "The service provider"},
        {"--terms", "FILE", CLI_REQUIRED, "The terms of usage: text, HTML or PDF"},
        {"-o", "FILE", CLI_REQUIRED, "Where to write it"},
        {"--format", "plain|html|pdf", 0, "By default, told from the file"},
        {"--issuer-url", "URL", 0, "The DV operator's address"},
        {"--subject-url", "URL", 0, "The service's address"},
        {"--redirect-url", "URL", 0, "The address for redirects"},
        {"--tls-cert", "FILE", CLI_REPEATED, "A TLS server certificate of the service"},
        {"--hash", "NAME", 0, "The DV's hash, for the TLS certificates; sha256 by default"}),
};

static cvc_result check(cli *c)
{
    CVC_BUF(encoded);
    CVC_BUF(terminal);
    cvc_description description;
    cvc_cert cert;
    CVC_TRY(cli_read_kind(c->operands.items[0], CVC_KIND_DESCRIPTION, true, &encoded));
    CVC_TRY_ABOUT(c->operands.items[0],
                  cvc_description_parse(cvc_buf_bytes(&encoded), &description));
    CVC_TRY(cli_read_last_cert(cli_value(c, "--certificate"), &terminal, &cert));
    CVC_TRY(cvc_description_check_cert(&description, &cert));
    const cvc_hash hash = cert.body.key.algorithm->hash;
    CVC_TRY(cvc_description_check_hash(&description, hash));

    CLI_REPORT(report, c);
    cli_heading(&report, "%s is the description of %s", c->operands.items[0], cert.body.chr.text);
    const cli_words servers = cli_values(c, "--tls-cert");
    for (size_t i = 0; i < servers.count; i++) {
        CVC_BUF(der);
        CVC_TRY(cli_read_x509(servers.items[i], &der));
        CVC_TRY_ABOUT(servers.items[i],
                      cvc_description_check_tls(&description, hash, cvc_buf_bytes(&der)));
        cli_line(&report, "Lists", "%s", servers.items[i]);
    }
    cli_field(&report, "chr", NULL, cli_json_ref(&cert.body.chr));
    cli_field(&report, "matches", NULL, json_true());
    cli_print(&report);
    return CVC_OK;
}

const cli_command cli_description_check_command = {
    "description check",
    "FILE",
    "Check that a description belongs to a terminal certificate",
    CLI_NEEDS_NOTHING,
    check,
    CLI_OPTIONS(
        {"--certificate", "FILE", CLI_REQUIRED, "The terminal certificate"},
        {"--tls-cert", "FILE", CLI_REPEATED, "A TLS certificate that the description has to list"}),
};
