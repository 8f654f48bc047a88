#include "support/check.h"

static cvc_description *read_back(cvc_bytes encoded)
{
    cvc_description *description = kept_zeros(sizeof *description);
    OK(cvc_description_parse(encoded, description));
    return description;
}

static const char *lint(cvc_bytes encoded)
{
    const cvc_lint_options options = collecting();
    return findings(cvc_lint_description(read_back(encoded), &options));
}

static cvc_bytes in_full(const char *format, const char *terms_tag)
{
    return der("30{06{" ID_DESCRIPTION "%s} A1{0C{'Behörde'}} A2{13{'https://i'}} A3{0C{'S'}}"
               "A4{13{'https://s'}} A5{%s{'T'}} A6{13{'https://r'}} A7{31{04{0102} 04{0201}}}}",
               format, terms_tag);
}

Test(description, each_format_is_written_with_explicit_tags_and_sorted_hashes)
{
    cvc_description description = {.issuer_name = der("'Behörde'"),
                                   .issuer_url = der("'https://i'"),
                                   .subject_name = der("'S'"),
                                   .subject_url = der("'https://s'"),
                                   .terms = der("'T'"),
                                   .redirect_url = der("'https://r'"),
                                   .tls_hashes = der("04{0201} 04{0102} 04{0201}")};
    static const struct {
        cvc_terms_format format;
        const char *arc, *tag;
    } rows[] = {
        {CVC_TERMS_PLAIN, "01", "0C"}, {CVC_TERMS_HTML, "02", "16"}, {CVC_TERMS_PDF, "03", "04"}};
    for (size_t i = 0; i < CVC_COUNT(rows); i++) {
        description.format = rows[i].format;
        CVC_BUF(out);
        OK(cvc_description_write(&description, &out));
        WROTE(out, in_full(rows[i].arc, rows[i].tag));
        SAME_TEXT(lint(in_full(rows[i].arc, rows[i].tag)), "");
    }
}

Test(description, implicit_tags)
{
    const cvc_bytes implicit =
        der("30{06{" ID_DESCRIPTION "01} 81{'Behörde'} 82{'https://i'} 83{'S'} 84{'https://s'}"
            "85{'T'} 86{'https://r'} A7{04{0102} 04{0201}}}");
    SAME_TEXT(lint(implicit), "warning implicit-tags");
    CVC_BUF(out);
    OK(cvc_description_write(read_back(implicit), &out));
    WROTE(out, in_full("01", "0C"));
}

Test(description, subject_missing)
{
    cvc_description description;
    FAILS(cvc_description_parse(der("30{06{2A03} 81{'I'} 85{'T'}}"), &description), CVC_E_MALFORMED,
          "subject name");
}

Test(description, field_twice)
{
    cvc_description description;
    FAILS(cvc_description_parse(description_with("86{'a'} 86{'b'}"), &description), CVC_E_MALFORMED,
          "trailing");
}

Test(description, text_outside_its_character_set)
{
    cvc_description *description = read_back(description_with(""));
    CVC_BUF(out);
    description->terms = der("FF");
    FAILS(cvc_description_write(description, &out), CVC_E_INVALID, "not UTF-8");
    description->terms = der("'ö'");
    description->format = CVC_TERMS_HTML;
    FAILS(cvc_description_write(description, &out), CVC_E_INVALID, "outside ASCII");
    SAME_TEXT(lint(description_with("A6{13{'https://r?a&b'}}")), "error character-set");
}

Test(description, unknown_type)
{
    SAME_TEXT(lint(der("30{06{2A03} A1{0C{'I'}} A3{0C{'S'}} A5{0C{'T'}}}")),
              "warning description-type");
}

Test(description, hashes_out_of_order)
{
    SAME_TEXT(lint(description_with("A7{31{04{02} 04{01}}}")), "warning set-order");
}

Test(description, hashes_of_two_lengths)
{
    SAME_TEXT(lint(description_with("A7{31{04{02} 04{0101}}}")), "error hash-length");
}

Test(description, other_than_the_certificate_names)
{
    const cvc_bytes encoded = description_with("");
    cert_spec spec = terminal_spec();
    FAILS(cvc_description_check_cert(read_back(encoded), cert_of(spec)), CVC_E_INVALID, "has no");
    spec.extensions = text("73{06{" ID_DESCRIPTION "} 80{%s}}", hex(digest_of("SHA256", encoded)));
    CVC_BUF(extension);
    OK(cvc_extension_write_description(CVC_SHA256, encoded, &extension));
    WROTE(extension, der("%s", spec.extensions));
    OK(cvc_description_check_cert(read_back(encoded), cert_of(spec)));
    FAILS(cvc_description_check_cert(read_back(spoil_end(encoded)), cert_of(spec)), CVC_E_INVALID,
          "names the description");
}

Test(description, tls_certificate_not_listed_or_under_another_hash)
{
    const cvc_bytes x509 = der("30{01}");
    const cvc_bytes encoded =
        description_with(text("A7{31{04{%s}}}", hex(digest_of("SHA384", x509))));
    OK(cvc_description_check_tls(read_back(encoded), CVC_SHA384, x509));
    FAILS(cvc_description_check_tls(read_back(encoded), CVC_SHA384, spoil_end(x509)), CVC_E_INVALID,
          "does not list");
    CVC_BUF(extension);
    FAILS(cvc_extension_write_description(CVC_SHA256, encoded, &extension), CVC_E_INVALID,
          "48 octets");
}
