/* The lint's entry points, and the checks that concern an object as a whole. */
#include "linter.h"

#include <stdio.h>
#include <string.h>

#include "support/text.h"

const char *cvc_severity_name(cvc_severity severity)
{
    static const char *const names[] = {"notice", "warning", "error"};
    return names[severity];
}

void cvc_lint_report(linter *lint, cvc_severity severity, const char *code, const char *clause,
                     const char *format, ...)
{
    /* Longer than `message`, so that the cut falls between characters. */
    char raw[520];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    char message[512];
    cvc_text_escape_into(cvc_bytes_of_text(raw), message, sizeof message);
    if (severity == CVC_ERROR && !lint->first_error[0])
        snprintf(lint->first_error, sizeof lint->first_error, "%s (%s)", message, clause);
    if (lint->options->report)
        lint->options->report(lint->options->context,
                              &(cvc_finding){severity, code, clause, message});
}

void cvc_lint_require(linter *lint, cvc_result result, const char *code, const char *clause)
{
    if (result == CVC_OK)
        return;
    /* A reason ends with its clause, which a finding holds apart. */
    const char *reason = cvc_reason();
    const char *cited = strrchr(reason, '(');
    const size_t len = cited && cited > reason && reason[strlen(reason) - 1] == ')'
                           ? (size_t)(cited - reason) - 1
                           : strlen(reason);
    cvc_lint_report(lint, CVC_ERROR, code, clause, "%.*s", (int)len, reason);
}

static linter begin(const cvc_lint_options *options)
{
    static const cvc_lint_options defaults;
    return (linter){.options = options ? options : &defaults};
}

static cvc_result finish(const linter *lint)
{
    return lint->first_error[0] ? CVC_FAIL(CVC_E_LINT, "%s", lint->first_error) : CVC_OK;
}

static void lint_common(linter *lint, const cvc_body *body, const cvc_key *key)
{
    if (body->profile != 0)
        cvc_lint_report(lint, CVC_ERROR, "profile", "C.1.1",
                        "the profile identifier is %u instead of 0", body->profile);
    if (body->car.text[0])
        cvc_lint_reference(lint, &body->car, "CAR", "odd-car");
    cvc_lint_reference(lint, &body->chr, "CHR", "odd-chr");
    cvc_lint_integers(lint, &body->key);
    cvc_lint_key(lint, key);
    cvc_lint_extensions(lint, body);
}

static void lint_domain_presence(linter *lint, const cvc_body *body)
{
    if (!cvc_key_is_ec(&body->key))
        return;
    const bool present = cvc_key_has_domain(&body->key);
    if (body->chat.role != CVC_ROLE_CVCA && (present || body->key.domain.cofactor.len > 0))
        cvc_lint_report(lint, CVC_ERROR, "domain-parameters-present", "D.3.3",
                        "a DV or terminal certificate carries domain parameters");
    if (cvc_body_self_issued(body) && !present)
        cvc_lint_report(lint, CVC_ERROR, "domain-parameters-missing", "D.3.3",
                        "a self-signed certificate has no domain parameters, and no issuer to "
                        "inherit them from");
}

static void lint_against_issuer(linter *lint, const cvc_body *body, const cvc_key *key,
                                const cvc_body *issuer)
{
    const char *name = issuer->chr.text;
    const bool link = body->chat.role == CVC_ROLE_CVCA;
    if (!cvc_ref_equal(&body->car, &issuer->chr))
        cvc_lint_report(lint, CVC_ERROR, "car-differs", "C.1.2",
                        "the CAR is %s, and the issuer is %s", body->car.text, name);
    if (!cvc_role_may_certify(issuer->chat.role, body->chat.role))
        cvc_lint_report(lint, CVC_ERROR, "role", "2.6",
                        "the issuer %s is a %s and cannot certify a %s", name,
                        cvc_role_name(issuer->chat.role), cvc_role_name(body->chat.role));
    if (!link && (!cvc_key_is_ec(&issuer->key) || cvc_key_has_domain(&issuer->key)))
        cvc_lint_require(lint, cvc_key_match(key, &issuer->key), "key-differs-from-issuer", "2.3");
    if (body->effective < issuer->effective || (!link && body->effective > issuer->expiry))
        cvc_lint_report(lint, CVC_ERROR, "outside-issuer-validity", "2.4",
                        "it takes effect on %s, when its issuer %s is not valid",
                        cvc_date_format(body->effective).text, name);
    else if (!link && body->expiry > issuer->expiry)
        cvc_lint_report(lint, CVC_WARNING, "outlives-issuer", "2.2",
                        "it expires on %s, after its issuer %s", cvc_date_format(body->expiry).text,
                        name);
    if (body->chat.role == CVC_ROLE_DV_DOMESTIC && body->chat.type != CVC_TYPE_ST &&
        strncmp(body->chr.text, name, 2) != 0)
        cvc_lint_report(lint, CVC_WARNING, "domestic-abroad", "2.6.2",
                        "a DV of another country has the domestic role, which lets its terminals "
                        "set the date of chips");

    if (!cvc_bytes_equal(body->chat.oid, issuer->chat.oid)) {
        cvc_lint_report(
            lint, CVC_ERROR, "type-differs-from-issuer", "2.6.1",
            "the terminal type is %s, and that of the issuer %s is %s, so a chip grants nothing",
            cvc_type_name(body->chat.type), name, cvc_type_name(issuer->chat.type));
        return;
    }
    const cvc_rights own = cvc_body_rights(body);
    const cvc_rights granted = cvc_body_rights(issuer);
    const cvc_rights beyond = cvc_rights_minus(&own, &granted);
    if (!cvc_rights_empty(&beyond)) {
        CVC_BUF(names);
        cvc_rights_format(&beyond, &names);
        cvc_lint_report(lint, CVC_WARNING, "rights-beyond-issuer", "2.6",
                        link ? "rights that %s lacks will not reach chips already issued: %s"
                             : "rights that %s lacks have no effect: %s",
                        name, cvc_buf_text(&names));
    }
}

static void lint_certificate_body(linter *lint, const cvc_body *body)
{
    const cvc_body *issuer = cvc_body_self_issued(body) ? NULL : lint->options->issuer;
    const cvc_key inherited = issuer ? cvc_key_inherit(&body->key, &issuer->key) : body->key;
    const cvc_key key = cvc_key_guess_domain(&inherited);
    lint_common(lint, body, &key);
    if (!body->car.text[0] || body->chat.bits.len == 0 || !body->has_dates) {
        cvc_lint_report(lint, CVC_ERROR, "incomplete", "C.1",
                        "a certificate has a CAR, a CHAT and two dates");
        return;
    }
    lint_domain_presence(lint, body);
    cvc_lint_chat(lint, body);
    if (body->expiry < body->effective)
        cvc_lint_report(lint, CVC_ERROR, "dates", "C.1.6",
                        "it expires on %s, before it takes effect",
                        cvc_date_format(body->expiry).text);
    if (cvc_body_self_issued(body) && body->chat.role != CVC_ROLE_CVCA)
        cvc_lint_report(lint, CVC_ERROR, "role", "C.1.2", "a %s names itself as its issuer",
                        cvc_role_name(body->chat.role));
    if (issuer)
        lint_against_issuer(lint, body, &key, issuer);
    cvc_lint_policy_body(lint, body, &key);
}

cvc_result cvc_lint_body(const cvc_body *body, const cvc_lint_options *options)
{
    linter lint = begin(options);
    cvc_lint_lengths(&lint, body->encoded);
    lint_certificate_body(&lint, body);
    return finish(&lint);
}

cvc_result cvc_lint_cert(const cvc_cert *cert, const cvc_lint_options *options)
{
    linter lint = begin(options);
    cvc_lint_lengths(&lint, cert->encoded);
    lint_certificate_body(&lint, &cert->body);
    const cvc_body *issuer = cvc_body_self_issued(&cert->body) ? &cert->body : lint.options->issuer;
    const cvc_result verified = issuer ? cvc_cert_verify(cert, &issuer->key) : CVC_OK;
    if (verified == CVC_E_SIGNATURE)
        cvc_lint_require(&lint, verified, "signature", "C.1.8");
    return finish(&lint);
}

cvc_result cvc_lint_request(const cvc_request *request, const cvc_lint_options *options)
{
    linter lint = begin(options);
    const cvc_body *body = &request->inner.body;
    const cvc_key key = cvc_key_guess_domain(&body->key);
    cvc_lint_lengths(&lint, request->encoded);
    lint_common(&lint, body, &key);
    if (cvc_request_authenticated(request))
        cvc_lint_reference(&lint, &request->outer_car, "outer CAR", "odd-outer-car");
    if (!body->car.text[0])
        cvc_lint_report(&lint, CVC_WARNING, "car-missing", "C.2.2",
                        "the request does not name the key that it expects to be signed with");
    if (body->chat.bits.len > 0 || body->has_dates)
        cvc_lint_report(&lint, CVC_ERROR, "request-fields", "C.2",
                        "a request has no CHAT and no dates");
    if (cvc_key_is_ec(&body->key) && !cvc_key_has_domain(&body->key))
        cvc_lint_report(&lint, CVC_ERROR, "domain-parameters-missing", "D.3.3",
                        "the request has no domain parameters");
    const cvc_result verified = cvc_request_verify_inner(request);
    if (verified == CVC_E_INNER_SIGNATURE)
        cvc_lint_require(&lint, verified, "signature", "C.2.6");
    if (lint.options->issuer)
        cvc_lint_require(&lint, cvc_key_match(&key, &lint.options->issuer->key),
                         "key-differs-from-issuer", "2.3");
    cvc_lint_policy_request(&lint, request);
    return finish(&lint);
}

static void report_text(void *lint, const char *message)
{
    cvc_lint_report(lint, CVC_ERROR, "character-set", "C.3.1", "%s", message);
}

cvc_result cvc_lint_description(const cvc_description *description, const cvc_lint_options *options)
{
    linter lint = begin(options);
    cvc_lint_lengths(&lint, description->encoded);
    cvc_description_check_texts(description, report_text, &lint);
    if (description->format == CVC_TERMS_OTHER)
        cvc_lint_report(&lint, CVC_WARNING, "description-type", "C.3.1",
                        "the type %s is not plain text, HTML or PDF",
                        cvc_oid_format(description->oid).text);
    if (description->implicit_tags)
        cvc_lint_report(&lint, CVC_WARNING, "implicit-tags", "C.3.1",
                        "the fields have implicit tags, and eID clients expect explicit ones");

    bool ordered = true;
    bool one_length = true;
    cvc_bytes previous = {0};
    for (cvc_bytes rest = description->tls_hashes, digest; cvc_description_next_tls(&rest, &digest);
         previous = digest) {
        ordered = ordered && cvc_octet_string_order(previous, digest) <= 0;
        one_length = one_length && (previous.len == 0 || previous.len == digest.len);
    }
    if (!ordered)
        cvc_lint_report(&lint, CVC_WARNING, "set-order", "D.1",
                        "the TLS certificate hashes are not in DER order, so a reader that "
                        "re-encodes gets another hash");
    if (!one_length)
        cvc_lint_report(&lint, CVC_ERROR, "hash-length", "C.3.1",
                        "the TLS certificate hashes differ in length");
    return finish(&lint);
}

cvc_result cvc_lint_sector_key(const cvc_sector_key *key, const cvc_lint_options *options)
{
    linter lint = begin(options);
    cvc_lint_lengths(&lint, key->encoded);
    cvc_lint_integers(&lint, &(cvc_key){.domain = key->domain});
    if (!key->ec) {
        cvc_lint_integer(&lint, "generator", key->domain.generator);
        cvc_lint_integer(&lint, "public value", key->public_value);
    }
    cvc_lint_require(&lint, cvc_sector_key_check(key), "invalid-point", "D.3");
    if (!cvc_tlv_peek(key->encoded, TAG_PUBLIC_KEY))
        cvc_lint_report(
            &lint, CVC_NOTICE, "sector-tag", "C.3.2",
            "the key is tagged as in a command to the chip; its hash is taken under tag 7F49");
    return finish(&lint);
}
