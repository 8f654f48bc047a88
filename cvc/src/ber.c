#include "ber.h"

enum {
    CONSTRUCTED = 0x20,
    INDEFINITE = 0x80,
};

static cvc_result read_bytes(void *context, cvc_bytes *bytes)
{
    cvc_bytes *rest = context;
    *bytes = *rest;
    *rest = (cvc_bytes){0};
    return CVC_OK;
}

cvc_source cvc_source_of_bytes(cvc_bytes *rest)
{
    return (cvc_source){read_bytes, rest};
}

static uint64_t limit_of(const ber *in)
{
    return in->depth > 0 ? in->open[in->depth - 1].end : UINT64_MAX;
}

static cvc_result fill(ber *in)
{
    if (in->buffered.len == 0)
        CVC_TRY(in->source.read(in->source.context, &in->buffered));
    if (in->buffered.len == 0 || in->position >= limit_of(in))
        return CVC_FAIL(CVC_E_MALFORMED, "it is cut short after %llu octets",
                        (unsigned long long)in->position);
    return CVC_OK;
}

static void advance(ber *in, size_t len)
{
    in->buffered = cvc_bytes_from(in->buffered, len);
    in->position += len;
}

static cvc_result next_octet(ber *in, uint8_t *octet)
{
    CVC_TRY(fill(in));
    *octet = in->buffered.data[0];
    advance(in, 1);
    return CVC_OK;
}

cvc_result cvc_ber_peek(ber *in, uint8_t *tag)
{
    *tag = 0;
    if (in->depth > 0 && !in->open[in->depth - 1].indefinite && in->position == limit_of(in))
        return CVC_OK;
    CVC_TRY(fill(in));
    *tag = in->buffered.data[0];
    return CVC_OK;
}

static cvc_result read_length(ber *in, const char *what, bool *indefinite, uint64_t *len)
{
    uint8_t first = 0;
    CVC_TRY(next_octet(in, &first));
    *indefinite = first == INDEFINITE;
    *len = first < INDEFINITE ? first : 0;
    if (first > INDEFINITE + 7)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s has a length of more than seven octets", what);
    for (int more = first - INDEFINITE; more > 0; more--) {
        uint8_t octet = 0;
        CVC_TRY(next_octet(in, &octet));
        *len = *len << 8 | octet;
    }
    if (*len > limit_of(in) - in->position)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s is longer than what holds it", what);
    return CVC_OK;
}

cvc_result cvc_ber_enter(ber *in, uint8_t tag, const char *what)
{
    uint8_t found = 0;
    CVC_TRY(cvc_ber_peek(in, &found));
    if (found != tag || tag == 0 || (tag & 0x1F) == 0x1F)
        return CVC_FAIL(CVC_E_MALFORMED, "expected the %s (tag %02X) and found tag %02X", what, tag,
                        found);
    advance(in, 1);
    bool indefinite = false;
    uint64_t len = 0;
    CVC_TRY(read_length(in, what, &indefinite, &len));
    if (!(tag & CONSTRUCTED)) {
        in->remaining = len;
        return indefinite ? CVC_FAIL(CVC_E_MALFORMED, "the %s is primitive and has no length", what)
                          : CVC_OK;
    }
    if (in->depth == BER_MAX_DEPTH)
        return CVC_FAIL(CVC_E_MALFORMED, "its objects are nested too deeply");
    in->open[in->depth].end = indefinite ? limit_of(in) : in->position + len;
    in->open[in->depth++].indefinite = indefinite;
    return CVC_OK;
}

cvc_result cvc_ber_leave(ber *in, const char *what)
{
    bool ended = in->position == limit_of(in);
    if (in->open[in->depth - 1].indefinite) {
        uint8_t marks[2] = {0};
        CVC_TRY(next_octet(in, &marks[0]));
        CVC_TRY(next_octet(in, &marks[1]));
        ended = marks[0] == 0 && marks[1] == 0;
    }
    in->depth--;
    return ended ? CVC_OK
                 : CVC_FAIL(CVC_E_MALFORMED, "there is more in the %s than belongs there", what);
}

cvc_result cvc_ber_take(ber *in, cvc_bytes *piece)
{
    *piece = (cvc_bytes){0};
    if (in->remaining == 0)
        return CVC_OK;
    CVC_TRY(fill(in));
    *piece =
        (cvc_bytes){in->buffered.data,
                    in->buffered.len < in->remaining ? in->buffered.len : (size_t)in->remaining};
    in->remaining -= piece->len;
    advance(in, piece->len);
    return CVC_OK;
}

static cvc_result append_value(ber *in, const char *what, size_t limit, cvc_buf *out)
{
    if (out->len > limit || in->remaining > limit - out->len)
        return CVC_FAIL(CVC_E_MALFORMED, "the %s has more than %zu octets", what, limit);
    while (in->remaining > 0) {
        cvc_bytes piece;
        CVC_TRY(cvc_ber_take(in, &piece));
        cvc_buf_append(out, piece);
    }
    return cvc_buf_check(out);
}

cvc_result cvc_ber_value(ber *in, uint8_t tag, const char *what, size_t limit, cvc_buf *value)
{
    cvc_buf_truncate(value, 0);
    CVC_TRY(cvc_ber_enter(in, tag, what));
    return append_value(in, what, limit, value);
}

cvc_result cvc_ber_copy(ber *in, size_t limit, cvc_buf *out)
{
    static const char what[] = "CMS object";
    struct {
        size_t start;
        uint8_t tag;
    } open[BER_MAX_DEPTH];
    size_t depth = 0;
    do {
        uint8_t tag = 0;
        CVC_TRY(cvc_ber_peek(in, &tag));
        if (tag == 0 && depth > 0) {
            CVC_TRY(cvc_ber_leave(in, what));
            depth--;
            cvc_tlv_wrap(out, open[depth].start, open[depth].tag);
            continue;
        }
        const size_t start = out->len;
        CVC_TRY(cvc_ber_enter(in, tag, what));
        CVC_TRY(append_value(in, what, limit, out));
        if (tag & CONSTRUCTED) {
            open[depth].start = start;
            open[depth++].tag = tag;
        } else {
            cvc_tlv_wrap(out, start, tag);
        }
    } while (depth > 0);
    return cvc_buf_check(out);
}

cvc_result cvc_ber_end(ber *in, const char *what)
{
    if (in->buffered.len == 0)
        CVC_TRY(in->source.read(in->source.context, &in->buffered));
    return in->buffered.len == 0
               ? CVC_OK
               : CVC_FAIL(CVC_E_MALFORMED, "there are trailing bytes after the %s", what);
}
