/* Sequence numbers (A.6.1). */
#include <cvc/reference.h>

#include <string.h>

#include "support/text.h"

static const char digits[] = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";

static const char *const names[] = {"numeric", "alphanumeric", "country", "country-alphanumeric"};

static const struct {
    size_t prefix;
    uint32_t base;
    const char *shape;
} styles[] = {
    [CVC_SEQUENCE_NUMERIC] = {0, 10, "five digits"},
    [CVC_SEQUENCE_ALPHANUMERIC] = {0, 36, "five digits or capitals"},
    [CVC_SEQUENCE_COUNTRY] = {2, 10, "a country code and three digits"},
    [CVC_SEQUENCE_COUNTRY_ALPHANUMERIC] = {2, 36, "a country code and three digits or capitals"},
};

cvc_result cvc_sequence_style_parse(const char *name, cvc_sequence_style *style)
{
    size_t index = 0;
    CVC_TRY(cvc_name_find("sequence style", name, names, CVC_COUNT(names), &index));
    *style = (cvc_sequence_style)index;
    return CVC_OK;
}

const char *cvc_sequence_style_name(cvc_sequence_style style)
{
    return names[style];
}

/* The place of `number` in its sequence, and the length of that sequence. */
static bool locate(cvc_sequence_style style, const char *number, uint32_t *place, uint32_t *length)
{
    if (strlen(number) != CVC_SEQUENCE_CHARS || strspn(number, digits + 10) < styles[style].prefix)
        return false;
    *place = 0;
    *length = 1;
    for (size_t i = styles[style].prefix; i < CVC_SEQUENCE_CHARS; i++) {
        const char *digit = memchr(digits, number[i], styles[style].base);
        if (!digit)
            return false;
        *place = *place * styles[style].base + (uint32_t)(digit - digits);
        *length *= styles[style].base;
    }
    return true;
}

static const cvc_sequence_style narrowest_first[] = {
    CVC_SEQUENCE_COUNTRY, CVC_SEQUENCE_COUNTRY_ALPHANUMERIC, CVC_SEQUENCE_NUMERIC,
    CVC_SEQUENCE_ALPHANUMERIC};

cvc_sequence_style cvc_sequence_style_of(const char *number)
{
    uint32_t place = 0;
    uint32_t length = 0;
    for (size_t i = 0; i < CVC_COUNT(narrowest_first); i++) {
        if (locate(narrowest_first[i], number, &place, &length))
            return narrowest_first[i];
    }
    return CVC_SEQUENCE_ALPHANUMERIC;
}

cvc_sequence cvc_sequence_first(cvc_sequence_style style, const char *issuer)
{
    cvc_sequence first = {"00001"};
    memcpy(first.text, issuer, strnlen(issuer, styles[style].prefix));
    return first;
}

cvc_result cvc_sequence_check(cvc_sequence_style style, const char *number)
{
    uint32_t place = 0;
    uint32_t length = 0;
    if (!locate(style, number, &place, &length))
        return CVC_FAIL(CVC_E_INVALID, "the sequence number \"%s\" is not %s (A.6.1)", number,
                        styles[style].shape);
    return CVC_OK;
}

cvc_result cvc_sequence_next(cvc_sequence_style style, const char *number, cvc_sequence *next,
                             bool *wrapped)
{
    CVC_TRY(cvc_sequence_check(style, number));
    uint32_t place = 0;
    uint32_t length = 0;
    locate(style, number, &place, &length);
    *wrapped = place + 1 == length;
    place = *wrapped ? 1 : place + 1;

    cvc_sequence made = cvc_sequence_first(style, number);
    for (size_t i = CVC_SEQUENCE_CHARS; i-- > styles[style].prefix; place /= styles[style].base)
        made.text[i] = digits[place % styles[style].base];
    *next = made;
    return CVC_OK;
}

int32_t cvc_sequence_steps(cvc_sequence_style style, const char *from, const char *to)
{
    uint32_t start = 0;
    uint32_t end = 0;
    uint32_t length = 0;
    if (!locate(style, from, &start, &length) || !locate(style, to, &end, &length) ||
        strncmp(from, to, styles[style].prefix) != 0)
        return -1;
    return (int32_t)(end >= start ? end - start : length - 1 - start + end);
}

bool cvc_sequence_wrapped(const char *before, const char *after)
{
    for (size_t i = 0; i < CVC_COUNT(narrowest_first); i++) {
        const cvc_sequence_style style = narrowest_first[i];
        uint32_t from = 0;
        uint32_t to = 0;
        uint32_t length = 0;
        if (locate(style, before, &from, &length) && locate(style, after, &to, &length) &&
            strncmp(before, after, styles[style].prefix) == 0)
            return from > to && from - to > length / 2;
    }
    return false;
}
