#include <cvc/result.h>

#include <stdio.h>

#include "support/text.h"

#define ROW(constant, name, kind) [constant] = {name, CVC_CLASS_##kind},
static const struct {
    const char *name;
    cvc_class kind;
} outcomes[] = {CVC_OUTCOMES(ROW)};

static _Thread_local char reason[CVC_REASON_SIZE];

const char *cvc_result_name(cvc_result result)
{
    return outcomes[(size_t)result < CVC_COUNT(outcomes) ? result : CVC_E_INTERNAL].name;
}

cvc_class cvc_result_class(cvc_result result)
{
    return outcomes[(size_t)result < CVC_COUNT(outcomes) ? result : CVC_E_INTERNAL].kind;
}

const char *cvc_reason(void)
{
    return reason;
}

void cvc_reason_set(const char *format, ...)
{
    /* Longer than `reason`, so that the cut falls between characters. */
    char raw[CVC_REASON_SIZE + 8];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    cvc_text_escape_into(cvc_bytes_of_text(raw), reason, sizeof reason);
}
