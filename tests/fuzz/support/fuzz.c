#include "fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CERTS = 6 /* signatures are slow */
};

void broken(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not true: %s\nlatest reason: %s\n", file, line, condition,
            cvc_reason());
    abort();
}

bool accepted(cvc_result result)
{
    if (result == CVC_OK)
        return true;
    const cvc_class kind = cvc_result_class(result);
    REQUIRE(kind == CVC_CLASS_INPUT || kind == CVC_CLASS_POLICY);
    REQUIRE(cvc_reason()[0] && printable(cvc_reason()));
    return false;
}

bool printable(const char *text)
{
    for (cvc_bytes rest = cvc_bytes_of_text(text); rest.len > 0;) {
        uint32_t c = 0;
        if (!cvc_utf8_next(&rest, &c) || c < 0x20 || (c >= 0x7F && c <= 0x9F))
            return false;
    }
    return true;
}

bool inside(cvc_bytes view, cvc_bytes whole)
{
    const uintptr_t offset = (uintptr_t)view.data - (uintptr_t)whole.data;
    return view.len == 0 || (offset <= whole.len && view.len <= whole.len - offset);
}

bool same_rights(const cvc_rights *a, const cvc_rights *b)
{
    for (size_t field = 0; field < CVC_FIELD_COUNT; field++) {
        if (memcmp(a->masks[field].octets, b->masks[field].octets, CVC_MASK_MAX) != 0)
            return false;
    }
    return a->type == b->type;
}

static bool error_found;

static void check_finding(void *context, const cvc_finding *finding)
{
    (void)context;
    REQUIRE(finding->code[0] && finding->clause[0] && finding->message[0]);
    REQUIRE(printable(finding->message));
    error_found = error_found || finding->severity == CVC_ERROR;
}

cvc_lint_options strict_lint(const cvc_body *issuer)
{
    static const cvc_policy policy = {.name = "strict",
                                      .clause = "1",
                                      .cvca = {{.months = 6}, {.months = 36}},
                                      .dv = {{.days = 14}, {.months = 3}},
                                      .strong_keys = true,
                                      .strict_foreign = true,
                                      .country_sequence = true};
    return (cvc_lint_options){&policy, issuer, true, check_finding, NULL};
}

void check_lint(cvc_result result)
{
    REQUIRE(accepted(result) != error_found);
    error_found = false;
}

void read_certs(cvc_bytes input, cvc_certs *certs)
{
    for (cvc_bytes object; certs->count < MAX_CERTS && cvc_input_next(&input, &object);)
        accepted(cvc_certs_add(certs, object));
}
