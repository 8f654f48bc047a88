#include "support/check.h"

#include "support/openssl.h"

static void check_file(cvc_bytes file, cvc_bytes expected)
{
    CVC_BUF(objects);
    OK(cvc_input_decode(file, &objects));
    WROTE(objects, expected);
}

static void check_typed(const char *file, const char *expected)
{
    check_file(cvc_bytes_of_text(file), der("%s", expected));
}

static cvc_result decode(const char *file)
{
    CVC_BUF(objects);
    return cvc_input_decode(cvc_bytes_of_text(file), &objects);
}

Test(input, each_kind_in_each_form)
{
    const struct {
        cvc_bytes object;
        const char *kind;
    } rows[] = {
        {encode(root_spec()), "certificate"},
        {encode(request_spec()), "request"},
        {authenticated(encode(request_spec()), "UTX00001", usual_key(5)), "authenticated-request"},
        {description_with(""), "description"},
        {der("A0{%s}", ec_sector_contents(5)), "sector-key"},
        {der("7F49{%s}", ec_sector_contents(5)), "sector-key"},
        {der("%s", bare_key(usual_key(5))), "public-key"},
        {der("31{0500}"), "unknown"},
    };
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        const cvc_bytes object = rows[i].object;
        SAME_TEXT(cvc_kind_name(cvc_kind_of(object)), rows[i].kind);
        check_file(object, object);
        check_typed(hex(object), hex(object));
        check_typed(base64(object), hex(object));
        check_typed(text("-----BEGIN X-----\n%s\n-----END X-----\n", base64(object)), hex(object));
    }
}

Test(input, hex_with_separators)
{
    check_typed(" 7f:21:01:aB\r\n", "7F2101AB");
    check_typed("0x7F, 0x21,0X01 ,0xAB", "7F2101AB");
    check_typed("7F-2\n1\u00A001\tAB", "7F2101AB");
}

Test(input, byte_order_marks)
{
    check_typed("\xEF\xBB\xBF"
                "7F2101AB",
                "7F2101AB");
    check_file(der("FFFE %s", hex(utf16("7F2101AB", false))), der("7F2101AB"));
    check_file(der("FEFF %s", hex(utf16("7F2101AB", true))), der("7F2101AB"));
}

Test(input, armour_with_commentary_headers_and_two_blocks)
{
    check_typed("Dear all,\r\n-----BEGIN CV CERT-----\r\nComment: root\r\n\r\nfyEB\r\nqw==\r\n"
                "-----END CV CERT-----\r\nand\n-----BEGIN-----\n7F2101CD\n-----END-----",
                "7F2101AB 7F2101CD");
}

Test(input, base64_texts_joined)
{
    check_typed("fyEBqw==fyEBzQ==", "7F2101AB 7F2101CD");
}

Test(input, damaged_files)
{
    static const char *const rows[][2] = {
        {"", "empty"},
        {" \n", "empty"},
        {"7F2101A", "one digit"},
        {"7F2101AG", "one digit"},
        {"7F2102AB", "cut short"},
        {"7F2101AB0000", "2 trailing bytes"},
        {"fyEB*w==", "\"*\" is not a character of base64"},
        {"fyEBq", "cut short"},
        {"-----BEGIN X-----\nfyEBqw==\n", "no END line"},
        {"-----BEGIN X-----\nProc-Type: 4,ENCRYPTED\n\nfyEBqw==\n-----END X-----", "encrypted"},
        {"\xFF\xFE"
         "7",
         "UTF-16"},
    };
    for (size_t i = 0; i < CVC_COUNT(rows); i++)
        FAILS(decode(rows[i][0]), CVC_E_MALFORMED, rows[i][1]);
}

#define KIND_OF(i2d, object) (len = i2d(object, &(uint8_t *){room}), kind_in(room, len))

static const char *kind_in(const uint8_t *room, int len)
{
    NEED(len > 0);
    return cvc_kind_name(cvc_kind_of((cvc_bytes){room, (size_t)len}));
}

Test(input, x509_file_by_mistake)
{
    EVP_PKEY *pkey = pkey_of(usual_key(5));
    X509 *cert = keep(X509_new());
    NEED(X509_gmtime_adj(X509_getm_notBefore(cert), 0) &&
         X509_gmtime_adj(X509_getm_notAfter(cert), 1) && X509_set_pubkey(cert, pkey) &&
         X509_sign(cert, pkey, EVP_sha256()));
    X509_CRL *crl = keep(X509_CRL_new());
    NEED(X509_CRL_set1_lastUpdate(crl, X509_get0_notBefore(cert)) &&
         X509_CRL_sign(crl, pkey, EVP_sha256()));

    uint8_t room[1024];
    int len = 0;
    SAME_TEXT(KIND_OF(i2d_X509, cert), "x509-certificate");
    SAME_TEXT(KIND_OF(i2d_X509_REQ, keep(X509_to_X509_REQ(cert, pkey, EVP_sha256()))),
              "x509-request");
    SAME_TEXT(KIND_OF(i2d_X509_CRL, crl), "x509-crl");
    SAME_TEXT(KIND_OF(i2d_PUBKEY, pkey), "x509-public-key");
    SAME_TEXT(KIND_OF(i2d_PrivateKey, pkey), "private-key");
}
