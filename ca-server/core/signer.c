#include "core/signer.h"

#include <string.h>

#include <cvc/input.h>

#include "core/authority.h"
#include "core/clock.h"
#include "core/state.h"
#include "core/x509.h"
#include "db/certificate.h"
#include "db/eid_server.h"

bool ca_is_request_signer(const X509 *cert)
{
    const X509_NAME *subject = X509_get_subject_name(cert);
    char unit[64] = "";
    char name[64] = "";
    X509_NAME_get_text_by_NID(subject, NID_organizationalUnitName, unit, sizeof unit);
    const int len = X509_NAME_get_text_by_NID(subject, NID_commonName, name, sizeof name);
    const char *suffix = len > CVC_SEQUENCE_CHARS ? name + len - CVC_SEQUENCE_CHARS : "";
    return ca_x509_self_issued(cert) && X509_get_ext_by_NID(cert, NID_subject_alt_name, -1) < 0 &&
           (strcmp(unit, "Request Signer Certificate") == 0 || strncmp(suffix, "RSC", 3) == 0);
}

/* TR-03129-3 asks for the CVCA's curve, and its annex (3.4) knows brainpoolP256r1 alone. */
static cvc_result check_curve(ca_act *act, const db_holder *holder, const db_signer *signer)
{
    const ca_authority *issuer = NULL;
    cvc_key key;
    CVC_TRY(ca_authority_load(act->session, holder->issuer, &issuer));
    CVC_TRY(cvc_key_parse(signer->public_key, &key));
    const cvc_curve *curve = cvc_curve_of_domain(&key.domain);
    bool fits = curve && strcmp(curve->name, "brainpoolP256r1") == 0;
    for (size_t i = 0; curve && !fits && i < issuer->branch_count; i++) {
        const ca_branch *branch = &issuer->branches[i];
        fits = branch->key && cvc_curve_of_point(branch->cert.body.key.point) == curve;
    }
    if (!fits)
        return CVC_FAIL(
            CVC_E_DOMAIN_PARAMETERS,
            "the request signer %s is neither on brainpoolP256r1 nor on the curve of %s",
            signer->name, holder->issuer);
    return CVC_OK;
}

/* The outer CAR is the common name, and the signature is ECDSA with SHA-256 in any chain. */
static cvc_result read_request_signer(cvc_bytes der, cvc_ref *name, cvc_buf *public_key,
                                      db_signer *signer)
{
    CVC_OWNED(X509) cert = NULL;
    CVC_TRY(cvc_x509_parse(der, &cert));
    const X509_NAME *subject = X509_get_subject_name(cert);
    const X509_NAME_ENTRY *entry =
        X509_NAME_get_entry(subject, X509_NAME_get_index_by_NID(subject, NID_commonName, -1));
    unsigned char *common_name = NULL;
    if (!entry || ASN1_STRING_to_UTF8(&common_name, X509_NAME_ENTRY_get_data(entry)) < 0)
        return CVC_FAIL(
            CVC_E_INVALID,
            "a request signer's certificate needs a common name, which is the outer CAR");
    const cvc_result named = cvc_ref_parse((const char *)common_name, name);
    OPENSSL_free(common_name);
    CVC_TRY_ABOUT("the request signer's common name is the outer CAR", named);

    int64_t from = 0;
    int64_t until = 0;
    CVC_TRY(cvc_x509_validity(cert, &from, &until));
    signer->effective = cvc_date_from_time(from);
    signer->expiry = cvc_date_from_time(until);
    const cvc_algorithm *algorithm = NULL;
    CVC_TRY(cvc_algorithm_parse("ecdsa-sha256", &algorithm));
    CVC_TRY_ABOUT(name->text, cvc_key_from_pkey(X509_get0_pubkey(cert), algorithm, public_key));
    CVC_TRY_ABOUT(name->text, ca_x509_check_self_signed(cert));
    return CVC_OK;
}

static cvc_result read_countersigner(cvc_bytes encoded, cvc_ref *name, cvc_buf *public_key,
                                     db_signer *signer)
{
    cvc_cert cert;
    CVC_TRY(cvc_cert_parse(encoded, &cert));
    const cvc_body *body = &cert.body;
    if (body->chat.role != CVC_ROLE_CVCA)
        return CVC_FAIL(CVC_E_INVALID, "%s is a %s, and only a CVCA countersigns", body->chr.text,
                        cvc_role_name(body->chat.role));
    if (cvc_key_check(&body->key) != CVC_OK)
        return CVC_FAIL(CVC_E_INVALID, "%s cannot countersign: %s; give a CVCA's root",
                        body->chr.text, cvc_reason());
    if (cvc_body_self_issued(body))
        CVC_TRY(cvc_cert_verify(&cert, &body->key));
    *name = body->chr;
    signer->effective = body->effective;
    signer->expiry = body->expiry;
    return cvc_key_write(&body->key, true, public_key);
}

cvc_result ca_signers_replace(ca_act *act, const db_holder *holder, bool countersigners,
                              cvc_bytes certificates)
{
    const char *title = countersigners ? "countersigner" : "request signer";
    CVC_TRY(db_signer_clear(act->db, holder->id, countersigners));
    if (certificates.len == 0)
        ca_act_note(act, "no %s", title);
    for (cvc_bytes encoded; cvc_input_next(&certificates, &encoded);) {
        cvc_ref name;
        CVC_BUF(public_key);
        db_signer signer = {.countersigner = countersigners, .name = name.text, .encoded = encoded};
        CVC_TRY((countersigners ? read_countersigner : read_request_signer)(encoded, &name,
                                                                            &public_key, &signer));
        if (countersigners && strncmp(name.text, holder->name, 2) != 0)
            return CVC_FAIL(CVC_E_POLICY,
                            "%s is of another country than %s, and cannot vouch for it", name.text,
                            holder->name);
        signer.public_key = cvc_buf_bytes(&public_key);
        if (!countersigners)
            CVC_TRY(check_curve(act, holder, &signer));
        CVC_TRY(db_signer_add(act->db, holder->id, &signer));
        ca_act_note(act, "%s %s", title, name.text);
    }
    return CVC_OK;
}

cvc_result ca_signer_succeed(ca_act *act, const db_holder *holder, const db_signer *predecessor,
                             cvc_bytes successor)
{
    CVC_OWNED(X509) cert = NULL;
    if (cvc_x509_parse(successor, &cert) != CVC_OK)
        return CVC_FAIL(CVC_E_CONTENT_TYPE, "the content: %s", cvc_reason());
    if (!ca_is_request_signer(cert))
        return CVC_FAIL(
            CVC_E_CONTENT_TYPE,
            "the content is no request signer's certificate: that is self-signed, names "
            "no host, and has a common name ending in RSC and two digits");
    cvc_ref name;
    CVC_BUF(public_key);
    db_signer signer = {.name = name.text, .encoded = successor};
    CVC_TRY(read_request_signer(successor, &name, &public_key, &signer));
    signer.public_key = cvc_buf_bytes(&public_key);
    CVC_TRY(check_curve(act, holder, &signer));

    /* The holder would be left without a signer. */
    if (signer.expiry < ca_today() ||
        signer.effective > cvc_date_from_time(ca_now() + CA_CLOCK_TOLERANCE))
        return CVC_FAIL(CVC_E_POLICY, "%s is valid from %s through %s, and not today", name.text,
                        cvc_date_format(signer.effective).text,
                        cvc_date_format(signer.expiry).text);
    ca_act_note(act, "request signer %s in its place", name.text);
    return db_signer_succeed(act->db, holder->id, predecessor->encoded, &signer);
}

static cvc_result verify_with(const cvc_request *request, cvc_bytes public_key)
{
    cvc_key key;
    CVC_TRY(cvc_key_parse(public_key, &key));
    return cvc_request_verify_outer(request, &key);
}

/* The trusted CVCAs of a registered state vouch for that state's DVs. */
static cvc_result verify_by_state(ca_session *session, cvc_type type, const db_holder *holder,
                                  const cvc_request *request, ca_outer_signer *signer, bool *found)
{
    CVC_CERTS(trusted);
    if (strcmp(holder->role, cvc_role_name(CVC_ROLE_TERMINAL)) != 0)
        CVC_TRY(ca_state_certificates(session, holder->name, type, &trusted));
    for (const cvc_cert *cert = trusted.items; cert < trusted.items + trusted.count; cert++) {
        *found = cvc_ref_equal(&cert->body.chr, &request->outer_car);
        if (!*found)
            continue;
        const cvc_key key = cvc_certs_resolve_key(&trusted, cert);
        *signer = (ca_outer_signer){CA_SIGNED_BY_COUNTERSIGNER, cert->body.effective,
                                    cert->body.expiry, false};
        return cvc_request_verify_outer(request, &key);
    }
    return CVC_OK;
}

cvc_result ca_outer_verify(ca_session *session, cvc_type type, const db_holder *holder,
                           const cvc_request *request, ca_outer_signer *signer)
{
    *signer = (ca_outer_signer){.by = CA_SIGNED_BY_NOBODY};
    if (!cvc_request_authenticated(request))
        return CVC_OK;
    const char *name = request->outer_car.text;

    db_certificate own;
    CVC_TRY(db_certificate_of_chr(session->db, holder->id, name, &own));
    if (own.encoded.len > 0) {
        *signer = (ca_outer_signer){CA_SIGNED_BY_OWN_KEY, own.effective, own.expiry,
                                    own.enrolment != holder->enrolment};
        return verify_with(request, own.public_key);
    }

    bool found = false;
    CVC_TRY(verify_by_state(session, type, holder, request, signer, &found));
    if (found)
        return CVC_OK;

    db_signers registered;
    CVC_TRY(db_signer_list(session->db, holder->id, &registered));
    cvc_result result = CVC_FAIL(CVC_E_OUTER_SIGNATURE,
                                 "the outer signer %s is neither a key that %s certified for %s "
                                 "nor a signer registered for it (C.2.6)",
                                 name, holder->issuer, holder->name);
    for (const db_signer *s = registered.items;
         s < registered.items + registered.count && result != CVC_OK; s++) {
        if (strcmp(s->name, name) != 0)
            continue;
        *signer = (ca_outer_signer){s->countersigner ? CA_SIGNED_BY_COUNTERSIGNER
                                                     : CA_SIGNED_BY_REQUEST_SIGNER,
                                    s->effective, s->expiry, false};
        result = verify_with(request, s->public_key);
    }
    return result;
}

cvc_result ca_outer_check_current(const ca_outer_signer *signer, const cvc_request *request,
                                  cvc_date today)
{
    const char *name = request->outer_car.text;
    if (signer->by == CA_SIGNED_BY_NOBODY)
        return CVC_OK;
    if (signer->superseded)
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE,
                        "the holder's enrolment was reopened after %s was certified, so that key "
                        "signs no more; send an initial request, which a DV or terminal that runs "
                        "cvpki makes with `renew --initial`",
                        name);
    if (signer->effective > today)
        return CVC_FAIL(CVC_E_OUTER_SIGNATURE, "the outer signer %s takes effect only on %s", name,
                        cvc_date_format(signer->effective).text);
    if (signer->expiry < today)
        return CVC_FAIL(
            CVC_E_EXPIRED,
            "the outer signer %s expired on %s; sign with a valid key, or send an initial request",
            name, cvc_date_format(signer->expiry).text);
    return CVC_OK;
}
