/* Writing a new installation's file from the annotated example. */
#include "config/config.h"

#include <string.h>

#include "schema/schema.h"
#include "support/text.h"

extern const schema_file config_example[];

static bool line_is(cvc_bytes line, const char *before, const char *name, const char *after)
{
    CVC_BUF(start);
    cvc_buf_printf(&start, "%s%s%s", before, name, after);
    return line.len >= start.len &&
           cvc_bytes_equal((cvc_bytes){line.data, start.len}, cvc_buf_bytes(&start));
}

static const config_choice *choice_for(cvc_bytes section, cvc_bytes line,
                                       const config_choice *choices, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (line_is(section, "[", choices[i].section, "]") &&
            line_is(line, "#", choices[i].key, " ="))
            return &choices[i];
    }
    return NULL;
}

cvc_result config_render(const config_choice *choices, size_t count, cvc_buf *out)
{
    cvc_bytes section = {0};
    for (cvc_bytes rest = cvc_bytes_of_text(config_example[0].text), line;
         cvc_text_next_line(&rest, &line);) {
        if (line.len > 0 && line.data[0] == '[')
            section = line;
        const config_choice *choice = choice_for(section, line, choices, count);
        if (!choice || !choice->value)
            cvc_buf_printf(out, "%.*s\n", (int)line.len, (const char *)line.data);
        else if (strpbrk(choice->value, "\r\n") || strstr(choice->value, " #") ||
                 strstr(choice->value, " ;"))
            return CVC_FAIL(CVC_E_INVALID,
                            "the value for `%s` holds a line break or starts a comment",
                            choice->key);
        else
            cvc_buf_printf(out, "%s = %s\n", choice->key, choice->value);
    }
    return cvc_buf_check(out);
}
