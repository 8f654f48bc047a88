#include "support/check.h"

#include "support/tlv.h"

Test(tlv, lengths_at_each_boundary)
{
    static const struct {
        size_t len;
        const char *octets;
    } rows[] = {{0, "00"},       {127, "7F"},       {128, "8180"},      {255, "81FF"},
                {256, "820100"}, {65535, "82FFFF"}, {65536, "83010000"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        const char *value = repeat("AB", rows[i].len);
        CVC_BUF(out);
        cvc_buf_append(&out, der("EE %s", value));
        cvc_tlv_wrap(&out, 1, 0x7F21);
        WROTE(out, der("EE 7F21 %s %s", rows[i].octets, value));
        cvc_bytes in = cvc_bytes_from(cvc_buf_bytes(&out), 1);
        cvc_tlv tlv;
        OK(cvc_tlv_read(&in, &tlv));
        CHECK(tlv.tag == 0x7F21 && tlv.minimal && tlv.value.len == rows[i].len && in.len == 0);
    }
}

Test(tlv, broken_headers)
{
    static const char *const rows[][2] = {{"7F", "cut short"},
                                          {"42", "cut short"},
                                          {"42 82 01", "cut short"},
                                          {"42 84 FFFFFFFF 00", "cut short"},
                                          {"30 80 0000", "indefinite"},
                                          {"42 85 0000000001 00", "four octets"},
                                          {"7F 81 81 01 00", "three octets"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(cvc_tlv_series(der("%s", rows[i][0])), CVC_E_MALFORMED, rows[i][1]);
}

Test(tlv, identifier_padded_or_unfinished)
{
    static const char *const rows[] = {"06{2A 80 01}", "06{2A 81}", "06{80 01}"};
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        cvc_bytes in = der("%s", rows[i]);
        cvc_bytes oid;
        FAILS(cvc_tlv_oid(&in, "type", &oid), CVC_E_MALFORMED, "not a valid object identifier");
    }
}

Test(tlv, identifier_not_in_dotted_form)
{
    static const char *const rows[] = {"", "1", "sha256", "1.2.", "1..2", "1.02", "3.1", "1.40"};
    CVC_BUF(out);
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(cvc_tlv_put_oid(&out, rows[i]), CVC_E_INVALID, "dotted form");
}
