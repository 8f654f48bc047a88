#include "pki.h"

cert_spec root_spec(void)
{
    const test_key *key = usual_key(ROOT_KEY);
    return (cert_spec){"00",         "UTCVCA00001", full_key(key), "UTCVCA00001", ID_AT,
                       "C0000000FF", "240102",      "261130",      NULL,          key};
}

cert_spec link_spec(unsigned n)
{
    cert_spec spec = root_spec();
    spec.car = text("UTCVCA%05u", n - 1);
    spec.chr = text("UTCVCA%05u", n);
    spec.key = full_key(usual_key(ROOT_KEY + n - 1));
    spec.signer = usual_key(ROOT_KEY + n - 2);
    spec.from = text("%u0102", 22 + 2 * n);
    spec.until = text("%u1130", 24 + 2 * n);
    return spec;
}

cert_spec dv_spec(void)
{
    return (cert_spec){"00",
                       "UTCVCA00001",
                       bare_key(usual_key(DV_KEY)),
                       "UTDV00001",
                       ID_AT,
                       "800000000F",
                       "240304",
                       "240531",
                       NULL,
                       usual_key(ROOT_KEY)};
}

cert_spec terminal_spec(void)
{
    return (cert_spec){"00",
                       "UTDV00001",
                       bare_key(usual_key(TERMINAL_KEY)),
                       "UTTERM00001",
                       ID_AT,
                       "0000000005",
                       "240405",
                       "240430",
                       NULL,
                       usual_key(DV_KEY)};
}

cert_spec request_spec(void)
{
    const test_key *key = usual_key(TERMINAL_KEY);
    return (cert_spec){.profile = "00",
                       .car = "UTDV00001",
                       .key = full_key(key),
                       .chr = "UTTERM00001",
                       .signer = key};
}

static const char *date_object(const char *tag, const char *d)
{
    return d ? text("%s{0%c0%c0%c0%c0%c0%c}", tag, d[0], d[1], d[2], d[3], d[4], d[5]) : "";
}

const char *body_of(cert_spec spec)
{
    return text("7F4E{5F29{%s} %s %s 5F20{'%s'} %s %s %s %s}", spec.profile,
                spec.car ? text("42{'%s'}", spec.car) : "", spec.key, spec.chr,
                spec.chat ? text("7F4C{06{%s} 53{%s}}", spec.type, spec.chat) : "",
                date_object("5F25", spec.from), date_object("5F24", spec.until),
                spec.extensions ? text("65{%s}", spec.extensions) : "");
}

cvc_bytes signed_body(const char *body, const test_key *signer)
{
    return der("7F21{%s 5F37{%s}}", body, hex(sign(signer, der("%s", body))));
}

cvc_bytes encode(cert_spec spec)
{
    return signed_body(body_of(spec), spec.signer);
}

cvc_bytes authenticated(cvc_bytes request, const char *outer_car, const test_key *signer)
{
    const cvc_bytes covered = der("%s 42{'%s'}", hex(request), outer_car);
    return der("67{%s 5F37{%s}}", hex(covered), hex(sign(signer, covered)));
}

cvc_bytes description_with(const char *more)
{
    return der("30{06{" ID_DESCRIPTION "01} A1{0C{'Issuer'}} A3{0C{'Subject'}} A5{0C{'Terms'}} %s}",
               more);
}

const char *ec_sector_contents(unsigned long secret)
{
    const test_key *key = usual_key(secret);
    return text("06{" ID_RI "0203} %s 86{%s} 87{01}", domain_of(key->group), point_of(key));
}

/* A safe prime of RFC 2409, whose squares have the order (p - 1) / 2. */
const char *dh_sector_contents(const char *public_value)
{
    const BIGNUM *p = keep(BN_get_rfc2409_prime_1024(NULL));
    BIGNUM *q = keep(BN_new());
    NEED(BN_rshift1(q, p));
    return text("06{" ID_RI "0103} 81{%s} 82{%s} 83{04} 84{%s}", integer(p, 0), integer(q, 0),
                public_value);
}
