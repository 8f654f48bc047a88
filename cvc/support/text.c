#include "support/text.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool cvc_utf8_next(cvc_bytes *in, uint32_t *character)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t first = in->data[0];
    const size_t len = first < 0x80   ? 1
                       : first < 0xC0 ? 0
                       : first < 0xE0 ? 2
                       : first < 0xF0 ? 3
                                      : 4;
    bool valid = len > 0 && len <= in->len && first < 0xF8;
    uint32_t value = len == 1 ? first : first & (0x7FU >> len);
    for (size_t i = 1; valid && i < len; i++) {
        valid = (in->data[i] & 0xC0) == 0x80;
        value = value << 6 | (in->data[i] & 0x3FU);
    }
    valid = valid && value >= least[len] && value <= 0x10FFFF && (value < 0xD800 || value > 0xDFFF);
    *character = valid ? value : first;
    *in = cvc_bytes_from(*in, valid ? len : 1);
    return valid;
}

void cvc_utf8_put(cvc_buf *out, uint32_t character)
{
    static const uint8_t lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    unsigned more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    cvc_buf_byte(out, (uint8_t)(lead[more] | character >> (6 * more)));
    while (more-- > 0)
        cvc_buf_byte(out, (uint8_t)(0x80 | (character >> (6 * more) & 0x3F)));
}

bool cvc_utf8_valid(cvc_bytes text)
{
    uint32_t character = 0;
    while (text.len > 0) {
        if (!cvc_utf8_next(&text, &character))
            return false;
    }
    return true;
}

void cvc_utf8_repair(cvc_bytes text, cvc_buf *out)
{
    while (text.len > 0) {
        uint32_t character = 0;
        const bool valid = cvc_utf8_next(&text, &character);
        cvc_utf8_put(out, valid ? character : 0xFFFD);
    }
}

static bool starts_with(cvc_bytes file, const char *mark)
{
    return file.len >= strlen(mark) && memcmp(file.data, mark, strlen(mark)) == 0;
}

bool cvc_text_is_utf16(cvc_bytes file)
{
    if (starts_with(file, "\xFF\xFE") || starts_with(file, "\xFE\xFF"))
        return true;
    if (file.len < 8 || file.len % 2 != 0)
        return false;
    const size_t high = file.data[0] == 0 ? 0 : 1;
    for (size_t i = 0; i < 8; i++) {
        if ((file.data[i] == 0) != (i % 2 == high))
            return false;
    }
    return true;
}

static cvc_result decode_utf16(cvc_bytes file, cvc_buf *out)
{
    const size_t high = file.data[0] == 0 || starts_with(file, "\xFE\xFF") ? 0 : 1;
    uint32_t pending = 0;
    size_t at = 0;
    for (; at + 1 < file.len; at += 2) {
        const uint32_t unit = (uint32_t)file.data[at + high] << 8 | file.data[at + 1 - high];
        const bool second_half = (unit & 0xFC00) == 0xDC00;
        if (second_half != (pending != 0))
            break;
        if (second_half)
            cvc_utf8_put(out, 0x10000 + ((pending & 0x3FF) << 10 | (unit & 0x3FF)));
        pending = (unit & 0xFC00) == 0xD800 ? unit : 0;
        if (!second_half && !pending && (at > 0 || unit != 0xFEFF))
            cvc_utf8_put(out, unit);
    }
    if (at != file.len || pending)
        return CVC_FAIL(CVC_E_MALFORMED, "the UTF-16 text is broken at byte %zu", at);
    return cvc_buf_check(out);
}

cvc_result cvc_text_decode(cvc_bytes file, cvc_buf *out)
{
    if (cvc_text_is_utf16(file))
        return decode_utf16(file, out);
    cvc_buf_append(out, cvc_bytes_from(file, starts_with(file, "\xEF\xBB\xBF") ? 3 : 0));
    return cvc_buf_check(out);
}

bool cvc_text_next_line(cvc_bytes *in, cvc_bytes *line)
{
    if (in->len == 0)
        return false;
    size_t len = 0;
    while (len < in->len && in->data[len] != '\n' && in->data[len] != '\r')
        len++;
    *line = (cvc_bytes){in->data, len};
    *in = cvc_bytes_from(*in, len + (starts_with(cvc_bytes_from(*in, len), "\r\n") ? 2 : 1));
    return true;
}

cvc_bytes cvc_text_trim(cvc_bytes text)
{
    while (text.len > 0 && (text.data[0] == ' ' || text.data[0] == '\t'))
        text = cvc_bytes_from(text, 1);
    while (text.len > 0 && (text.data[text.len - 1] == ' ' || text.data[text.len - 1] == '\t'))
        text.len--;
    return text;
}

static bool steers_terminal(uint32_t c)
{
    return c < 0x20 || (c >= 0x7F && c <= 0x9F) || c == 0x061C || c == 0x200E || c == 0x200F ||
           (c >= 0x2028 && c <= 0x202E) || (c >= 0x2066 && c <= 0x2069);
}

enum {
    ESCAPE_LEN = 6
};

void cvc_text_escape_into(cvc_bytes text, char *out, size_t size)
{
    size_t used = 0;
    while (text.len > 0) {
        const cvc_bytes before = text;
        uint32_t character = 0;
        const bool plain = cvc_utf8_next(&text, &character) && !steers_terminal(character);
        const size_t len = plain ? before.len - text.len : ESCAPE_LEN;
        if (used + len >= size)
            break;
        if (plain)
            memcpy(out + used, before.data, len);
        else
            snprintf(out + used, size - used, "\\u%04" PRIX32, character);
        used += len;
    }
    out[used] = '\0';
}

void cvc_text_escape(cvc_bytes text, cvc_buf *out)
{
    const size_t start = out->len;
    char *added = (char *)cvc_buf_extend(out, ESCAPE_LEN * text.len);
    if (added) {
        cvc_text_escape_into(text, added, ESCAPE_LEN * text.len + 1);
        cvc_buf_truncate(out, start + strlen(added));
    }
}

cvc_result cvc_number_parse(const char *text, int64_t least, int64_t most, int64_t *number)
{
    char *end = NULL;
    errno = 0;
    const long long value = strtoll(text, &end, 10);
    if (text[0] < '0' || text[0] > '9' || *end != '\0' || errno != 0 || value < least ||
        value > most)
        return CVC_FAIL(CVC_E_INVALID, "\"%s\" is not a whole number from %" PRId64 " to %" PRId64,
                        text, least, most);
    *number = value;
    return CVC_OK;
}

cvc_result cvc_name_find(const char *what, const char *name, const char *const *names, size_t count,
                         size_t *index)
{
    for (*index = 0; *index < count; (*index)++) {
        if (names[*index] && strcasecmp(name, names[*index]) == 0)
            return CVC_OK;
    }
    CVC_BUF(known);
    for (size_t i = 0; i < count; i++) {
        if (names[i])
            cvc_buf_list(&known, names[i]);
    }
    return CVC_FAIL(CVC_E_INVALID, "unknown %s \"%s\"; use one of %s", what, name,
                    cvc_buf_text(&known));
}

bool cvc_text_convert(const char *charset, cvc_bytes text, cvc_buf *out)
{
    /* No character set spends more than four octets of UTF-8 on one of its own. */
    CVC_BUF(copy);
    cvc_buf_append(&copy, text);
    const size_t start = out->len;
    size_t out_left = 4 * text.len;
    char *in = (char *)copy.data;
    char *to = (char *)cvc_buf_extend(out, out_left);
    iconv_t converter = iconv_open("UTF-8", charset);
    const bool opened = (intptr_t)converter != -1;
    const bool whole =
        opened && in && to && iconv(converter, &in, &text.len, &to, &out_left) != (size_t)-1;
    if (opened)
        iconv_close(converter);
    cvc_buf_truncate(out, whole ? out->len - out_left : start);
    return whole;
}
