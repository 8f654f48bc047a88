#include "core/spoc_tls.h"

#include <stdio.h>
#include <string.h>

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "core/clock.h"
#include "core/peer.h"
#include "db/state.h"
#include "support/x509.h"

CVC_DEFINE_OWNED(X509_CRL, X509_CRL_free)
CVC_DEFINE_OWNED(CRL_DIST_POINTS, CRL_DIST_POINTS_free)
CVC_DEFINE_OWNED(EXTENDED_KEY_USAGE, EXTENDED_KEY_USAGE_free)

enum {
    CRL_REFRESH_SECONDS = 3600
};

/* ICAO's and that of ČSN 36 9791, for each side. */
static const char *const purposes[][2] = {
    [CA_SPOC_CLIENT] = {"2.23.136.1.1.10.1", "1.2.203.7064.1.1.369791.1"},
    [CA_SPOC_SERVER] = {"2.23.136.1.1.10.2", "1.2.203.7064.1.1.369791.2"},
};

cvc_result ca_spoc_country(cvc_bytes certificate, char country[3])
{
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(certificate, &cert));
    char text[4] = "";
    const int len =
        X509_NAME_get_text_by_NID(X509_get_subject_name(cert), NID_countryName, text, sizeof text);
    snprintf(country, 3, "%.2s",
             len == 2 && strspn(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") == 2 ? text : "");
    return CVC_OK;
}

static cvc_result check_purpose(const X509 *cert, ca_spoc_side side)
{
    CVC_OWNED(EXTENDED_KEY_USAGE) usages = X509_get_ext_d2i(cert, NID_ext_key_usage, NULL, NULL);
    for (int i = 0; i < sk_ASN1_OBJECT_num(usages); i++) {
        char oid[64] = "";
        OBJ_obj2txt(oid, sizeof oid, sk_ASN1_OBJECT_value(usages, i), 1);
        if (strcmp(oid, purposes[side][0]) == 0 || strcmp(oid, purposes[side][1]) == 0)
            return CVC_OK;
    }
    return CVC_FAIL(CVC_E_INVALID, "it lacks the extended key usage %s or %s", purposes[side][0],
                    purposes[side][1]);
}

static X509_CRL *parse_crl(cvc_bytes encoded)
{
    const uint8_t *next = encoded.data;
    X509_CRL *crl = encoded.len > 0 ? d2i_X509_CRL(NULL, &next, (long)encoded.len) : NULL;
    if (!crl && encoded.len > 0) {
        CVC_OWNED(BIO) pem = BIO_new_mem_buf(encoded.data, (int)encoded.len);
        crl = pem ? PEM_read_bio_X509_CRL(pem, NULL, NULL, NULL) : NULL;
    }
    (void)cvc_openssl_error();
    return crl;
}

static bool has_signed(X509 *signer, X509_CRL *crl)
{
    const bool signed_it =
        X509_NAME_cmp(X509_CRL_get_issuer(crl), X509_get_subject_name(signer)) == 0 &&
        X509_CRL_verify(crl, X509_get0_pubkey(signer)) == 1;
    (void)cvc_openssl_error();
    return signed_it;
}

static int64_t unix_time(const ASN1_TIME *time)
{
    struct tm parts;
    return time && ASN1_TIME_to_tm(time, &parts) ? timegm(&parts) : 0;
}

cvc_result ca_spoc_read_crl(cvc_bytes encoded, cvc_bytes cas, ca_spoc_crl *summary, cvc_buf *der)
{
    CVC_OWNED(X509_STACK) anchors = NULL;
    CVC_OWNED(X509_CRL) crl = parse_crl(encoded);
    *summary = (ca_spoc_crl){0};
    CVC_TRY(cvc_x509_parse_all(cas, &anchors));
    for (int i = 0; crl && i < sk_X509_num(anchors); i++) {
        if (!has_signed(sk_X509_value(anchors, i), crl))
            continue;
        *summary = (ca_spoc_crl){unix_time(X509_CRL_get0_lastUpdate(crl)),
                                 unix_time(X509_CRL_get0_nextUpdate(crl))};
        const int len = i2d_X509_CRL(crl, NULL);
        uint8_t *room = len > 0 ? cvc_buf_extend(der, (size_t)len) : NULL;
        return room && i2d_X509_CRL(crl, &room) == len ? CVC_OK : CVC_OUT_OF_MEMORY();
    }
    return CVC_OK;
}

/* The CA of one state's certificate. */
typedef struct {
    const char *country;
    X509 *issuer;
    X509_STACK *registered;
} spoc_ca;

/* A CA is its name, and any valid key that is registered under that name may sign its CRL
 * (RFC 5280 6.3.3 b and f). NULL unless one has. */
static X509_CRL *read_crl(cvc_bytes encoded, const spoc_ca *of)
{
    X509_CRL *crl = parse_crl(encoded);
    for (int i = 0; crl && i < sk_X509_num(of->registered); i++) {
        X509 *signer = sk_X509_value(of->registered, i);
        const bool stands_in = X509_subject_name_cmp(signer, of->issuer) == 0 &&
                               (X509_get_key_usage(signer) & KU_CRL_SIGN) &&
                               unix_time(X509_get0_notBefore(signer)) <= ca_now() &&
                               unix_time(X509_get0_notAfter(signer)) >= ca_now();
        if ((signer == of->issuer || stands_in) && has_signed(signer, crl))
            return crl;
    }
    X509_CRL_free(crl);
    return NULL;
}

static bool is_current(const X509_CRL *crl)
{
    const ASN1_TIME *next = crl ? X509_CRL_get0_nextUpdate(crl) : NULL;
    return next && ASN1_TIME_cmp_time_t(next, ca_now()) > 0;
}

/* While its server is down, the stored CRL counts until its next update. An older CRL never
 * replaces a newer one, since it comes over plain HTTP. */
static cvc_result load_crl(ca_session *session, const char *url, const spoc_ca *of, X509_CRL **crl)
{
    db_crl stored;
    CVC_TRY(db_crl_find(session->db, url, &stored));
    *crl = read_crl(stored.encoded, of);
    if (is_current(*crl) && stored.seconds_unchecked < CRL_REFRESH_SECONDS)
        return CVC_OK;

    CVC_BUF(fetched);
    ca_failure failure = ca_failure_save(ca_transport_of(session)->get_crl(url, &fetched));
    X509_CRL *fresh = failure.outcome == CVC_OK ? read_crl(cvc_buf_bytes(&fetched), of) : NULL;
    if (failure.outcome == CVC_OK && !fresh)
        failure = ca_failure_save(CVC_FAIL(
            CVC_E_INVALID, "what it gives is no CRL that a registered key of that CA has signed"));
    const bool newer = fresh && (!*crl || ASN1_TIME_compare(X509_CRL_get0_lastUpdate(fresh),
                                                            X509_CRL_get0_lastUpdate(*crl)) >= 0);
    X509_CRL_free(newer ? *crl : fresh);
    *crl = newer ? fresh : *crl;
    const db_crl row = {.url = url,
                        .country = of->country,
                        .encoded = newer ? cvc_buf_bytes(&fetched) : stored.encoded,
                        .failure = failure.outcome == CVC_OK ? NULL : failure.reason};
    CVC_TRY(db_crl_save(session->db, &row));
    return is_current(*crl) ? CVC_OK
                            : CVC_FAIL(CVC_E_INVALID, "there is no current CRL of its CA at %s%s%s",
                                       url, row.failure ? ": " : "", failure.reason);
}

static cvc_result check_revocation(ca_session *session, X509 *cert, const spoc_ca *of)
{
    CVC_OWNED(CRL_DIST_POINTS) points =
        X509_get_ext_d2i(cert, NID_crl_distribution_points, NULL, NULL);
    cvc_result result = CVC_FAIL(CVC_E_INVALID, "it names no CRL that HTTP can reach");
    for (int i = 0; i < sk_DIST_POINT_num(points); i++) {
        const DIST_POINT_NAME *point = sk_DIST_POINT_value(points, i)->distpoint;
        const GENERAL_NAMES *names = point && point->type == 0 ? point->name.fullname : NULL;
        for (int n = 0; n < sk_GENERAL_NAME_num(names); n++) {
            const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, n);
            const char *url =
                name->type == GEN_URI
                    ? (const char *)ASN1_STRING_get0_data(name->d.uniformResourceIdentifier)
                    : "";
            CVC_OWNED(X509_CRL) crl = NULL;
            X509_REVOKED *entry = NULL;
            if (strncmp(url, "http", 4) != 0 ||
                (result = load_crl(session, url, of, &crl)) != CVC_OK)
                continue;
            return X509_CRL_get0_by_cert(crl, &entry, cert) == 1
                       ? CVC_FAIL(CVC_E_INVALID, "it is revoked")
                       : CVC_OK;
        }
    }
    return result;
}

static cvc_result check(ca_session *session, cvc_bytes certificate, cvc_bytes cas,
                        const char *country, ca_spoc_side side)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_OWNED(X509_STACK) anchors = NULL;
    char named[3];
    CVC_TRY(cvc_x509_parse(certificate, &cert));
    CVC_TRY(cvc_x509_parse_all(cas, &anchors));
    CVC_TRY(cvc_x509_verify(cert, NULL, anchors, ca_now()));
    CVC_TRY(ca_spoc_country(certificate, named));
    if (strcmp(named, country) != 0)
        return CVC_FAIL(CVC_E_INVALID, "its subject's country is \"%s\"", named);
    CVC_TRY(check_purpose(cert, side));
    for (int i = 0; i < sk_X509_num(anchors); i++) {
        X509 *issuer = sk_X509_value(anchors, i);
        if (X509_check_issued(issuer, cert) == X509_V_OK &&
            X509_verify(cert, X509_get0_pubkey(issuer)) == 1)
            return check_revocation(session, cert, &(spoc_ca){country, issuer, anchors});
    }
    return CVC_OPENSSL_FAIL(CVC_E_INVALID, "its issuer is not registered");
}

cvc_result ca_spoc_check_certificate(ca_session *session, cvc_bytes certificate, cvc_bytes cas,
                                     const char *country, ca_spoc_side side)
{
    const cvc_result result = check(session, certificate, cas, country, side);
    return result == CVC_OK || result == CVC_E_DATABASE
               ? result
               : CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                          "the TLS certificate is not that of the SPOC of %s: %s", country,
                          cvc_reason());
}
