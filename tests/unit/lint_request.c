#include "support/check.h"

static const char *lint(cvc_bytes encoded, const cvc_body *issuer)
{
    cvc_lint_options options = collecting();
    options.issuer = issuer;
    return findings(cvc_lint_request(request_of(encoded), &options));
}

#define SPOILED(name, member, value, expected)                                \
    Test(lint_request, name)                                                  \
    {                                                                         \
        cert_spec spec = request_spec();                                      \
        spec.type = ID_AT;                                                    \
        spec.member = value;                                                  \
        SAME_TEXT(lint(encode(spec), &cert_of(root_spec())->body), expected); \
    }

SPOILED(nothing_spoiled, extensions, NULL, "")
SPOILED(car_missing, car, NULL, "warning car-missing")
SPOILED(chat_present, chat, "0000000000", "error request-fields")
SPOILED(domain_parameters_missing, key, bare_key(spec.signer), "error domain-parameters-missing")
SPOILED(signed_by_another_key, signer, usual_key(OTHER_KEY), "error signature")

Test(lint_request, curve_differs_from_the_issuer)
{
    cert_spec spec = request_spec();
    spec.signer = ec_key(NID_X9_62_prime256v1, 5, 3);
    spec.key = full_key(spec.signer);
    SAME_TEXT(lint(encode(spec), &cert_of(root_spec())->body), "error key-differs-from-issuer");
}

Test(lint_request, outer_car_of_no_form)
{
    SAME_TEXT(lint(authenticated(encode(request_spec()), "signer", usual_key(OTHER_KEY)), NULL),
              "error odd-outer-car");
}
