#include "cli/text_file.h"

#include "support/text.h"

cvc_result cli_read_text_blocks(cvc_input_file *file, cli_text_visitor visit, void *context)
{
    CVC_BUF(raw);
    cvc_bytes mark = {0};
    for (bool first = true, more = true; more; first = false) {
        cvc_bytes block;
        CVC_TRY(cvc_input_file_next(file, &block));
        more = block.len > 0;
        cvc_buf_append(&raw, block);
        CVC_TRY(cvc_buf_check(&raw));
        if (first && cvc_text_is_utf16(cvc_buf_bytes(&raw)))
            mark = cvc_bytes_of_text(raw.data[0] == 0 || raw.data[0] == 0xFE ? "\xFE\xFF"
                                                                             : "\xFF\xFE");

        /* A block of UTF-16 is decoded as a file of its own, less a first half of a pair at its
         * end. */
        const bool split = more && mark.len > 0 && raw.len >= 2 &&
                           (raw.data[raw.len - (mark.data[0] == 0xFE ? 2 : 1)] & 0xFC) == 0xD8;
        const cvc_bytes whole = {raw.data, raw.len - (split ? 2 : 0)};
        CVC_BUF(text);
        if (first || mark.len > 0)
            CVC_TRY(cvc_text_decode(whole, &text));
        else
            cvc_buf_append(&text, whole);
        CVC_TRY(cvc_buf_check(&text));
        CVC_TRY(visit(context, cvc_buf_bytes(&text)));

        const uint8_t half[2] = {split ? raw.data[raw.len - 2] : 0,
                                 split ? raw.data[raw.len - 1] : 0};
        cvc_buf_truncate(&raw, 0);
        cvc_buf_append(&raw, mark);
        cvc_buf_append(&raw, (cvc_bytes){half, split ? 2 : 0});
    }
    return CVC_OK;
}
