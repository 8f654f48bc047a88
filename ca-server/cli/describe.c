#include "cli/describe.h"

#include <cvc/extension.h>
#include <cvc/input.h>

#include "core/clock.h"
#include "support/text.h"
#include "support/tlv.h"

const char *cli_cert_title(const cvc_body *body)
{
    if (body->chat.role == CVC_ROLE_CVCA)
        return cvc_body_self_issued(body) ? "root certificate" : "link certificate";
    return cvc_role_is_dv(body->chat.role) ? "DV certificate" : "terminal certificate";
}

json_t *cli_cert_summary(const cvc_body *body)
{
    return json_pack("{s:o, s:o, s:s, s:o, s:o}", "chr", cli_json_ref(&body->chr), "car",
                     cli_json_ref(&body->car), "role", cvc_role_name(body->chat.role), "effective",
                     cli_json_date(body->effective), "expiry", cli_json_date(body->expiry));
}

static json_t *json_digest(cvc_result hashed, const cvc_digest *digest)
{
    return hashed == CVC_OK ? cli_json_hex(cvc_digest_bytes(digest)) : json_null();
}

static void describe_file_hash(cli_report *report, const char *label, cvc_bytes encoded)
{
    cvc_digest digest;
    cli_field(report, "sha256", label,
              json_digest(cvc_hash_bytes(CVC_SHA256, encoded, &digest), &digest));
}

static void describe_names(cli_report *report, const cvc_body *body, const char *car_label)
{
    const cvc_ref holder = cvc_ref_holder(&body->chr);
    cvc_ref regular;
    cli_field(report, "profile", body->profile != 0 ? "Profile" : NULL,
              json_integer(body->profile));
    cli_field(report, "car", car_label, cli_json_ref(&body->car));
    cli_field(report, "chr", NULL, cli_json_ref(&body->chr));
    if (cvc_ref_join(holder.text, cvc_ref_sequence(&body->chr), &regular) == CVC_OK)
        cli_line(report, "Holder (CHR)", "%s: country %.2s, mnemonic \"%s\", sequence number %s",
                 body->chr.text, holder.text, holder.text + 2, cvc_ref_sequence(&body->chr));
    else
        cli_line(report, "Holder (CHR)", "%s", body->chr.text);
}

static void describe_key(cli_report *report, const cvc_key *key)
{
    const bool own = cvc_key_has_domain(key);
    const bool rsa = key->algorithm && !cvc_key_is_ec(key);
    const cvc_curve *curve =
        own ? cvc_curve_of_domain(&key->domain) : cvc_curve_of_point(key->point);
    const cvc_oid_string oid = cvc_oid_format(key->oid);
    cli_field(report, "algorithm", NULL, json_string(oid.text));
    cli_field(report, "algorithm_name", NULL,
              cli_json_text(key->algorithm ? key->algorithm->name : NULL));
    cli_field(report, "curve", NULL, cli_json_text(curve ? curve->name : NULL));
    cli_field(report, "rsa_bits", NULL, rsa ? json_integer(cvc_key_bits(key)) : json_null());
    cli_field(report, "domain_parameters", NULL, json_boolean(own));

    if (!key->algorithm)
        cli_line(report, "Key", "of the unknown algorithm %s", oid.text);
    else if (rsa)
        cli_line(report, "Key", "%s, %u bits", key->algorithm->name, cvc_key_bits(key));
    else
        cli_line(report, "Key", "%s on %s, %s", key->algorithm->name,
                 curve ? curve->name : "an unnamed curve",
                 own ? "with domain parameters" : "whose parameters come from the issuer");
    cvc_digest fingerprint;
    cli_field(report, "fingerprint", "Key fingerprint",
              json_digest(cvc_key_fingerprint(key, &fingerprint), &fingerprint));
}

static const char *role_words(const cvc_chat *chat)
{
    const bool signature = chat->type == CVC_TYPE_ST;
    switch (chat->role) {
    case CVC_ROLE_CVCA:
        return "a country's trust point";
    case CVC_ROLE_DV_DOMESTIC:
        return signature ? "an accreditation body" : "an official domestic Document Verifier";
    case CVC_ROLE_DV_FOREIGN:
        return signature ? "a certification service provider"
                         : "a foreign or non-official Document Verifier";
    default:
        return "a reader or eID server";
    }
}

static void describe_chat(cli_report *report, const cvc_body *body)
{
    const cvc_chat *chat = &body->chat;
    const bool present = chat->bits.len > 0;
    const cvc_rights rights = cvc_body_rights(body);
    cli_field(report, "terminal_type", NULL,
              cli_json_text(present ? cvc_type_name(chat->type) : NULL));
    cli_field(report, "terminal_type_oid", NULL,
              present ? json_string(cvc_oid_format(chat->oid).text) : json_null());
    cli_field(report, "role", NULL, cli_json_text(present ? cvc_role_name(chat->role) : NULL));
    if (present) {
        cli_line(report, "Role", "%s, %s", cvc_role_name(chat->role), role_words(chat));
        cli_line(report, "Terminal type", "%s (%s)", cvc_type_title(chat->type),
                 chat->type == CVC_TYPE_OTHER ? cvc_oid_format(chat->oid).text
                                              : cvc_type_name(chat->type));
    }
    cli_field(report, "rights", chat->type == CVC_TYPE_OTHER ? NULL : "Rights",
              present ? cli_json_rights(&rights) : json_null());
    cli_field(report, "chat", "CHAT", present ? cli_json_hex(chat->bits) : json_null());
}

static void describe_dates(cli_report *report, const cvc_body *body)
{
    cli_field(report, "effective", NULL, cli_json_date(body->effective));
    cli_field(report, "expiry", NULL, cli_json_date(body->expiry));
    const cvc_date today = ca_today();
    if (body->has_dates)
        cli_line(report, "Valid", "from %s through %s (GMT)%s",
                 cvc_date_format(body->effective).text, cvc_date_format(body->expiry).text,
                 today > body->expiry      ? ", expired"
                 : today < body->effective ? ", not yet in effect"
                                           : "");
}

static const char *object_words(const cvc_extension *extension, uint32_t tag)
{
    if (cvc_oid_is(extension->oid, CVC_OID_DESCRIPTION) && tag == TAG_CONTEXT)
        return "hash";
    if (cvc_oid_is(extension->oid, CVC_OID_SECTOR) &&
        (tag == TAG_CONTEXT || tag == TAG_CONTEXT + 1))
        return tag == TAG_CONTEXT ? "first key's hash" : "second key's hash";
    return cvc_extension_name(extension) &&
                   (tag == CVC_MASK_TAG_CONTEXT || tag == CVC_MASK_TAG_DISCRETIONARY)
               ? "mask"
               : NULL;
}

static json_t *describe_extension(cli_report *report, const cvc_extension *extension)
{
    const char *name = cvc_extension_name(extension);
    const cvc_oid_string oid = cvc_oid_format(extension->oid);
    cli_line(report, "Extension", "%s (%s)", name ? name : "unknown", oid.text);
    json_t *objects = json_array();
    cvc_bytes rest = extension->objects;
    for (cvc_tlv object; cvc_tlv_next(&rest, &object);) {
        json_t *value = cli_json_hex(object.value);
        const char *words = object_words(extension, object.tag);
        if (words)
            cli_line(report, "", "  %s %s", words, json_string_value(value));
        else
            cli_line(report, "", "  tag %02X: %s", object.tag, json_string_value(value));
        json_array_append_new(
            objects,
            json_pack("{s:o, s:o}", "tag", cli_json_format("%02X", object.tag), "value", value));
    }
    if (rest.len > 0) {
        json_t *value = cli_json_hex(rest);
        cli_line(report, "", "  unstructured: %s", json_string_value(value));
        json_array_append_new(objects, json_pack("{s:n, s:o}", "tag", "value", value));
    }
    return json_pack("{s:s, s:s?, s:o}", "oid", oid.text, "name", name, "objects", objects);
}

static void describe_body(cli_report *report, const cvc_body *body, const char *car_label)
{
    describe_names(report, body, car_label);
    describe_chat(report, body);
    describe_dates(report, body);
    describe_key(report, &body->key);
    json_t *extensions = json_array();
    cvc_extension extension;
    for (cvc_bytes rest = body->extensions; cvc_extension_next(&rest, &extension);)
        json_array_append_new(extensions, describe_extension(report, &extension));
    cli_field(report, "extensions", NULL, extensions);
}

/* A key that lacks its parameters or a known algorithm leaves the question open. */
static void describe_own_signature(cli_report *report, const char *label,
                                   const cvc_cert *signed_object)
{
    const cvc_key *key = &signed_object->body.key;
    const bool checkable = key->algorithm && (!cvc_key_is_ec(key) || cvc_key_has_domain(key));
    const bool good =
        cvc_key_verify(key, signed_object->body.encoded, signed_object->signature) == CVC_OK;
    cli_field(report, "signature_verifies", NULL, checkable ? json_boolean(good) : json_null());
    if (good)
        cli_line(report, label, "verifies with its own key");
    else
        cli_line(report, label, "%s: %s", checkable ? "WRONG" : "cannot be checked", cvc_reason());
}

void cli_describe_cert(cli_report *report, const cvc_cert *cert)
{
    cli_field(report, "kind", NULL, json_string(cvc_kind_name(CVC_KIND_CERTIFICATE)));
    describe_body(report, &cert->body, "Issuer (CAR)");
    if (cvc_body_self_issued(&cert->body))
        describe_own_signature(report, "Signature", cert);
    else
        cli_field(report, "signature_verifies", NULL, json_null());
    describe_file_hash(report, "SHA-256", cert->encoded);
}

void cli_describe_request(cli_report *report, const cvc_request *request)
{
    const bool authenticated = cvc_request_authenticated(request);
    cli_field(report, "kind", NULL,
              json_string(cvc_kind_name(authenticated ? CVC_KIND_AUTHENTICATED_REQUEST
                                                      : CVC_KIND_REQUEST)));
    describe_body(report, &request->inner.body, "Expected issuer");
    describe_own_signature(report, "Inner signature", &request->inner);
    cli_field(report, "outer_car", NULL, cli_json_ref(&request->outer_car));
    if (authenticated)
        cli_line(report, "Outer signature", "by %s; `cvpki verify` checks it",
                 request->outer_car.text);
    else
        cli_line(report, "Outer signature", "none, so this is an initial request");
    describe_file_hash(report, "SHA-256", request->encoded);
}

void cli_describe_description(cli_report *report, const cvc_description *description)
{
    const cvc_description *d = description;
    const bool text = d->format == CVC_TERMS_PLAIN || d->format == CVC_TERMS_HTML;
    cli_field(report, "kind", NULL, json_string(cvc_kind_name(CVC_KIND_DESCRIPTION)));
    cli_field(report, "description_type", NULL, json_string(cvc_oid_format(d->oid).text));
    cli_field(report, "format", "Format", json_string(cvc_terms_format_name(d->format)));
    cli_field(report, "tagging", d->implicit_tags ? "Tags" : NULL,
              json_string(d->implicit_tags ? "implicit" : "explicit"));
    cli_field(report, "issuer_name", "Issuer", cli_json_bytes(d->issuer_name));
    cli_field(report, "issuer_url", "Issuer URL", cli_json_bytes(d->issuer_url));
    cli_field(report, "subject_name", "Subject", cli_json_bytes(d->subject_name));
    cli_field(report, "subject_url", "Subject URL", cli_json_bytes(d->subject_url));
    cli_field(report, "redirect_url", "Redirect URL", cli_json_bytes(d->redirect_url));

    json_t *hashes = d->tls_hashes.data ? json_array() : json_null();
    for (cvc_bytes rest = d->tls_hashes, digest; cvc_description_next_tls(&rest, &digest);)
        json_array_append_new(hashes, cli_json_hex(digest));
    cli_field(report, "comm_certificates", "TLS certificates", hashes);
    cli_field(report, "terms_of_usage", text ? "Terms of usage" : NULL,
              text ? cli_json_bytes(d->terms) : cli_json_hex(d->terms));
    if (!text)
        cli_line(report, "Terms of usage", "a document of %zu bytes", d->terms.len);
    describe_file_hash(report, "SHA-256", d->encoded);
}

cvc_result cli_describe_sector_key(cli_report *report, const cvc_sector_key *key)
{
    const bool own = key->domain.p.len > 0;
    const cvc_curve *curve = !key->ec ? NULL
                             : own    ? cvc_curve_of_domain(&key->domain)
                                      : cvc_curve_of_point(key->public_value);
    cli_field(report, "kind", NULL, json_string(cvc_kind_name(CVC_KIND_SECTOR_KEY)));
    cli_field(report, "algorithm", NULL, json_string(cvc_oid_format(key->oid).text));
    cli_field(report, "algorithm_name", "Algorithm",
              cli_json_format("%s-%s", key->ec ? "ecdh" : "dh", cvc_hash_name(key->hash)));
    cli_field(report, "curve", "Curve", cli_json_text(curve ? curve->name : NULL));
    cli_field(report, "dh_bits", "Prime's bits",
              key->ec ? json_null() : json_integer(cvc_bytes_bits(key->domain.p)));
    cli_field(report, "domain_parameters", NULL, json_boolean(own));
    cli_field(report, "outer_tag", NULL,
              cli_json_hex((cvc_bytes){key->encoded.data,
                                       cvc_tlv_peek(key->encoded, TAG_PUBLIC_KEY) ? 2 : 1}));
    cli_field(report, "public_point", "Public value", cli_json_hex(key->public_value));
    cvc_digest digest;
    CVC_TRY(cvc_sector_key_hash(key, CVC_SHA256, &digest));
    cli_field(report, "sector_hash_sha256", NULL, cli_json_hex(cvc_digest_bytes(&digest)));
    cli_line(report, "Sector hash", "%s, in certificates signed with SHA-256",
             cvc_hex_format(cvc_digest_bytes(&digest)).text);
    describe_file_hash(report, NULL, key->encoded);
    return CVC_OK;
}

void cli_print_issued(const cli *c, const char *verb, const cvc_cert *cert)
{
    CLI_REPORT(report, c);
    cli_heading(&report, "%s the %s %s", verb, cli_cert_title(&cert->body), cert->body.chr.text);
    cli_describe_cert(&report, cert);
    cli_print(&report);
}

json_t *cli_queued_summary(const db_request *r)
{
    return json_pack("{s:I, s:s, s:s, s:s, s:s, s:o, s:b, s:s}", "id", (json_int_t)r->id,
                     "received", r->received_at, "issuer", r->authority, "chr", r->chr, "state",
                     r->stage, "fingerprint", cli_json_hex(r->fingerprint), "callback",
                     r->sender.message_id != NULL, "detail", r->detail);
}
