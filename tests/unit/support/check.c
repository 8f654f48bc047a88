#include "check.h"

#include <stdlib.h>
#include <string.h>

#include "support/openssl.h"

void check_failed(const char *file, int line, const char *message)
{
    cr_assert_fail("%s:%d: %s", file, line, message);
    abort();
}

void check_result(const char *file, int line, cvc_result actual, cvc_result expected,
                  const char *words)
{
    if (actual != expected || (words && !strstr(cvc_reason(), words)))
        check_failed(file, line,
                     text("got %s (%s), expected %s (%s)", cvc_result_name(actual),
                          actual == CVC_OK ? "" : cvc_reason(), cvc_result_name(expected),
                          words ? words : ""));
}

void check_text(const char *file, int line, const char *actual, const char *expected)
{
    if (!actual || strcmp(actual, expected) != 0)
        check_failed(file, line,
                     text("got \"%s\", expected \"%s\"", actual ? actual : "NULL", expected));
}

const cvc_cert *parsed(cvc_bytes encoded)
{
    cvc_cert *cert = kept_zeros(sizeof *cert);
    OK(cvc_cert_parse(encoded, cert));
    return cert;
}

const cvc_cert *cert_of(cert_spec spec)
{
    return parsed(encode(spec));
}

const cvc_request *request_of(cvc_bytes encoded)
{
    cvc_request *request = kept_zeros(sizeof *request);
    OK(cvc_request_parse(encoded, request));
    return request;
}

const cvc_key *key_of(const char *notation)
{
    cvc_key *key = kept_zeros(sizeof *key);
    OK(cvc_key_parse(der("%s", notation), key));
    return key;
}

const cvc_signer *signer_of(const test_key *key)
{
    cvc_signer *signer = kept_zeros(sizeof *signer);
    OK(cvc_pkey_signer(pkey_of(key), key_of(bare_key(key))->algorithm, kept_zeros(sizeof(cvc_buf)),
                       signer));
    return signer;
}

const cvc_ref *ref_of(const char *name)
{
    cvc_ref *ref = kept_zeros(sizeof *ref);
    OK(cvc_ref_parse(name, ref));
    return ref;
}

cvc_date day(const char *iso)
{
    cvc_date date = 0;
    OK(cvc_date_parse(iso, &date));
    return date;
}

const cvc_rights *rights_of(cvc_type type, const char *list)
{
    cvc_rights *rights = kept_zeros(sizeof *rights);
    OK(cvc_rights_parse(type, list, NULL, rights));
    return rights;
}

const char *names_of(cvc_rights rights)
{
    CVC_BUF(names);
    cvc_rights_format(&rights, &names);
    return text("%s", cvc_buf_text(&names));
}

cvc_cert_fields terminal_fields(void)
{
    return (cvc_cert_fields){.car = *ref_of("UTDV00001"),
                             .chr = *ref_of("UTTERM00001"),
                             .key = *key_of(full_key(usual_key(TERMINAL_KEY))),
                             .role = CVC_ROLE_TERMINAL,
                             .rights = *rights_of(CVC_TYPE_AT, "age-verification,restricted-id"),
                             .effective = day("2024-04-05"),
                             .expiry = day("2024-04-30")};
}

const cvc_certs *certs_of(const cert_spec *specs, size_t count)
{
    cvc_certs *certs = kept_zeros(sizeof *certs);
    for (size_t i = 0; i < count; i++)
        OK(cvc_certs_add(certs, encode(specs[i])));
    return certs;
}

static const char *collected = "";

static void collect(void *context, const cvc_finding *finding)
{
    (void)context;
    collected = text("%s%s%s %s", collected, collected[0] ? "," : "",
                     cvc_severity_name(finding->severity), finding->code);
}

cvc_lint_options collecting(void)
{
    return (cvc_lint_options){.report = collect};
}

const char *findings(cvc_result result)
{
    const char *found = collected;
    collected = "";
    CHECK(result == (strstr(found, "error ") ? CVC_E_LINT : CVC_OK));
    return found;
}
