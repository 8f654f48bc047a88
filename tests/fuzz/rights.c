/* A list of rights, under each terminal type: it prints as a list that means the same. */
#include "support/fuzz.h"

static void check_list(cvc_type type, const char *list)
{
    cvc_rights rights;
    if (!accepted(cvc_rights_parse(type, list, NULL, &rights)))
        return;
    CVC_BUF(printed);
    cvc_rights_format(&rights, &printed);
    cvc_rights back;
    REQUIRE(cvc_rights_parse(type, cvc_buf_text(&printed), NULL, &back) == CVC_OK);
    REQUIRE(same_rights(&back, &rights));
    for (size_t field = 0; field < CVC_FIELD_COUNT; field++)
        REQUIRE(back.masks[field].len == rights.masks[field].len);

    cvc_rights all;
    REQUIRE(cvc_rights_parse(type, "all", NULL, &all) == CVC_OK);
    const cvc_rights common = cvc_rights_and(&rights, &all);
    const cvc_rights beyond = cvc_rights_minus(&rights, &all);
    const cvc_rights joined = cvc_rights_or(&common, &beyond);
    const cvc_rights overlap = cvc_rights_and(&common, &beyond);
    REQUIRE(same_rights(&joined, &rights) && cvc_rights_empty(&overlap));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    CVC_BUF(list);
    cvc_buf_append(&list, (cvc_bytes){data, size});
    for (cvc_type type = CVC_TYPE_IS; type <= CVC_TYPE_ST; type++)
        check_list(type, cvc_buf_text(&list));
    return 0;
}
