#include "core/series.h"

#include <string.h>

cvc_result ca_series_first(const ca_branch *branch, cvc_ref *chr)
{
    cvc_sequence_style style;
    CVC_TRY(cvc_sequence_style_parse(branch->row.sequence_style, &style));
    return cvc_ref_join(branch->authority->row.name,
                        cvc_sequence_first(style, branch->row.cvca).text, chr);
}

int32_t ca_series_steps(const db_branch *branch, const cvc_ref *from, const cvc_ref *to)
{
    cvc_sequence_style style;
    if (cvc_sequence_style_parse(branch->sequence_style, &style) != CVC_OK ||
        strcmp(cvc_ref_holder(from).text, cvc_ref_holder(to).text) != 0)
        return -1;
    return cvc_sequence_steps(style, cvc_ref_sequence(from), cvc_ref_sequence(to));
}

int32_t ca_series_reach(const db_branch *branch)
{
    const char *style = branch->sequence_style;
    return strcmp(style, cvc_sequence_style_name(CVC_SEQUENCE_NUMERIC)) == 0 ||
                   strcmp(style, cvc_sequence_style_name(CVC_SEQUENCE_ALPHANUMERIC)) == 0
               ? 25000
               : 250;
}

/* An adopted branch may have begun in another style. */
static int32_t steps_since_start(const ca_branch *branch, const cvc_ref *last)
{
    int32_t steps = -1;
    cvc_ref chr;
    for (size_t i = branch->keys.count; steps < 0 && i-- > 0;) {
        if (cvc_ref_parse(branch->keys.items[i].chr, &chr) == CVC_OK)
            steps = ca_series_steps(&branch->row, &chr, last);
    }
    return steps;
}

bool ca_series_may_follow(const ca_branch *branch, const cvc_ref *last, const cvc_ref *chr)
{
    const int32_t ahead = ca_series_steps(&branch->row, last, chr);
    if (ahead <= 0)
        return false;
    if (branch->authority->row.is_cvca)
        return strcmp(chr->text, last->text) > 0;
    return ahead <= ca_series_reach(&branch->row) ||
           ca_series_steps(&branch->row, chr, last) > steps_since_start(branch, last);
}

bool ca_series_follows(const ca_branch *branch, const cvc_ref *last, const cvc_ref *chr)
{
    return ca_series_may_follow(branch, last, chr) &&
           (branch->authority->row.is_cvca ||
            ca_series_steps(&branch->row, last, chr) < ca_series_steps(&branch->row, chr, last));
}

bool ca_series_passed(const ca_branch *branch, const cvc_ref *chr)
{
    const char *text = ca_branch_last_chr(branch);
    cvc_ref last;
    if (!text || cvc_ref_parse(text, &last) != CVC_OK)
        return false;
    const int32_t back = ca_series_steps(&branch->row, chr, &last);
    return back >= 0 && back <= steps_since_start(branch, &last);
}
