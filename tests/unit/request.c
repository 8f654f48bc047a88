#include "support/check.h"

#include <string.h>

static const cvc_key *outer_key(void)
{
    return key_of(full_key(usual_key(OTHER_KEY)));
}

static void check_both_signatures(cvc_bytes plain)
{
    CHECK(!cvc_request_authenticated(request_of(plain)));
    OK(cvc_request_verify_inner(request_of(plain)));
    const cvc_request *request =
        request_of(authenticated(plain, "UTTERM00000", usual_key(OTHER_KEY)));
    SAME_BYTES(request->inner.encoded, plain);
    OK(cvc_request_verify_inner(request));
    OK(cvc_request_verify_outer(request, outer_key()));
}

Test(request, every_mix_of_optional_fields)
{
    const test_key *key = usual_key(TERMINAL_KEY);
    for (unsigned mix = 0; mix < 32; mix++) {
        cert_spec spec = terminal_spec();
        spec.signer = key;
        spec.key = text("7F49{06{%s} %s 86{%s} %s}", key->oid, domain_of(key->group), point_of(key),
                        mix & 1 ? "87{01}" : "");
        spec.car = mix & 2 ? spec.car : NULL;
        spec.chat = mix & 4 ? spec.chat : NULL;
        spec.extensions = mix & 8 ? "73{06{2A03} 80{01}}" : NULL;
        if (mix & 16)
            spec.from = spec.until = NULL;
        check_both_signatures(encode(spec));
    }
}

Test(request, each_length_not_minimal)
{
    const cert_spec spec = request_spec();
    const char *body = body_of(spec);
    for (const char *open = strchr(body, '{'); open; open = strchr(open + 1, '{')) {
        char *padded = keep(strdup(body));
        char *at = padded + (open - body);
        *at = '[';
        for (int depth = 1; depth > 0; depth += (*at == '{') - (*at == '}'))
            at++;
        *at = ']';
        check_both_signatures(signed_body(padded, spec.signer));
    }
}

Test(request, outer_lengths_not_minimal)
{
    const cvc_bytes covered = der("7F21[%s 5F37[01]] 42['UTTERM00000']", body_of(request_spec()));
    const cvc_bytes whole =
        der("67[%s 5F37[%s]]", hex(covered), hex(sign(usual_key(OTHER_KEY), covered)));
    OK(cvc_request_verify_outer(request_of(whole), outer_key()));
}

Test(request, outer_car_changed_alone)
{
    const cvc_bytes plain = encode(request_spec());
    const cvc_request *sound =
        request_of(authenticated(plain, "UTTERM00000", usual_key(OTHER_KEY)));
    const cvc_request *changed = request_of(
        der("67{%s 42{'UTTERM00009'} 5F37{%s}}", hex(plain), hex(sound->outer_signature)));
    OK(cvc_request_verify_inner(changed));
    FAILS(cvc_request_verify_outer(changed, outer_key()), CVC_E_OUTER_SIGNATURE, "does not verify");
}

Test(request, outer_signature_without_the_car)
{
    const cvc_bytes plain = encode(request_spec());
    const cvc_bytes whole = der("67{%s 42{'UTTERM00000'} 5F37{%s}}", hex(plain),
                                hex(sign(usual_key(OTHER_KEY), plain)));
    FAILS(cvc_request_verify_outer(request_of(whole), outer_key()), CVC_E_OUTER_SIGNATURE,
          "does not verify");
}

Test(request, outer_signature_absent)
{
    FAILS(cvc_request_verify_outer(request_of(encode(request_spec())), outer_key()),
          CVC_E_OUTER_SIGNATURE, "has no outer signature");
}

Test(request, outer_key_of_another_algorithm)
{
    const test_key *older = rsa_key(1024, 1);
    OK(cvc_request_verify_outer(
        request_of(authenticated(encode(request_spec()), "UTX00000", older)),
        key_of(full_key(older))));
}

Test(request, inner_signature_by_another_key)
{
    cert_spec spec = request_spec();
    spec.signer = usual_key(OTHER_KEY);
    FAILS(cvc_request_verify_inner(request_of(encode(spec))), CVC_E_INNER_SIGNATURE, "own key");
}

Test(request, domain_parameters_missing)
{
    cert_spec spec = request_spec();
    spec.key = bare_key(spec.signer);
    FAILS(cvc_request_verify_inner(request_of(encode(spec))), CVC_E_DOMAIN_PARAMETERS, "no domain");
}

/* PKCS#1 v1.5 is deterministic, so the signatures can be compared too. */
Test(request, written_as_in_table_18)
{
    cert_spec spec = request_spec();
    spec.signer = rsa_key(1024, 2);
    spec.key = full_key(spec.signer);
    CVC_BUF(plain);
    OK(cvc_request_write(ref_of(spec.car), ref_of(spec.chr), signer_of(spec.signer), &plain));
    WROTE(plain, encode(spec));
    const test_key *older = rsa_key(1024, 1);
    CVC_BUF(whole);
    OK(cvc_request_authenticate(cvc_buf_bytes(&plain), ref_of("UTX00000"), signer_of(older),
                                &whole));
    WROTE(whole, authenticated(encode(spec), "UTX00000", older));
}
