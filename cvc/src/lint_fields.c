/* The lint's checks of single fields. */
#include "linter.h"

#include <string.h>

enum {
    MAX_LENGTH = 65535,
    MAX_DEPTH = 16,
};

void cvc_lint_lengths(linter *lint, cvc_bytes encoded)
{
    cvc_bytes open[MAX_DEPTH] = {encoded};
    for (size_t depth = 1; depth > 0;) {
        cvc_tlv tlv;
        if (!cvc_tlv_next(&open[depth - 1], &tlv)) {
            depth--;
            continue;
        }
        if (!tlv.minimal)
            cvc_lint_report(lint, CVC_ERROR, "non-minimal-length", "D",
                            "the length of tag %02X does not have its shortest form", tlv.tag);
        /* A description is ASN.1, never reaches a chip, and may hold a long PDF. */
        if (depth == 1 && tlv.tag != TAG_SEQUENCE && tlv.value.len > MAX_LENGTH)
            cvc_lint_report(lint, CVC_ERROR, "too-long", "D", "tag %02X holds more than %d octets",
                            tlv.tag, MAX_LENGTH);
        if (tlv.tag == TAG_EXTENSIONS && tlv.value.len == 0)
            cvc_lint_report(lint, CVC_WARNING, "extensions-empty", "C.3",
                            "the extensions object holds no extension");
        if (tlv.constructed && depth < MAX_DEPTH)
            open[depth++] = tlv.value;
    }
}

/* For each first letter, the second letters of the codes that ISO 3166-1 assigns, reserves for
 * organisations (EU, UN) or leaves to users, and of ICAO's specimen state UT. */
static const char *const countries[26] = {
    "ADEFGILMOQRSTUWXZ",
    "ABDEFGHIJLMNOQRSTVWYZ",
    "ACDFGHIKLMNORUVWXYZ",
    "EJKMOZ",
    "CEGHRSTU",
    "IJKMOR",
    "ABDEFGHILMNPQRSTUWY",
    "KMNRTU",
    "DELMNOQRST",
    "EMOP",
    "EGHIMNPRWYZ",
    "ABCIKRSTUVY",
    "ACDEFGHKLMNOPQRSTUVWXYZ",
    "ACEFGILOPRUZ",
    "M",
    "AEFGHKLMNRSTWY",
    "AMNOPQRSTUVWXYZ",
    "EOSUW",
    "ABCDEGHIJKLMNORSTVXYZ",
    "CDFGHJKLMNORTVWZ",
    "AGMNSTYZ",
    "ACEGINU",
    "FS",
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
    "ET",
    "AMWZ",
};

void cvc_lint_reference(linter *lint, const cvc_ref *ref, const char *what, const char *code)
{
    const cvc_ref holder = cvc_ref_holder(ref);
    cvc_ref joined;
    if (cvc_ref_join(holder.text, cvc_ref_sequence(ref), &joined) != CVC_OK)
        cvc_lint_report(lint, CVC_ERROR, code, "A.6.1",
                        "the %s %s is not a country code of two capitals, a mnemonic, and five "
                        "digits or capitals",
                        what, ref->text);
    else if (!strchr(countries[ref->text[0] - 'A'], ref->text[1]))
        cvc_lint_report(lint, CVC_WARNING, code, "A.6.1",
                        "the %s %s starts with %.2s, which is no country code of ISO 3166-1", what,
                        ref->text, ref->text);
}

void cvc_lint_integer(linter *lint, const char *what, cvc_bytes value)
{
    if (cvc_bytes_minimal(value).len != value.len)
        cvc_lint_report(lint, CVC_ERROR, "leading-zero", "D.2.1.1", "the %s has a leading zero",
                        what);
}

void cvc_lint_integers(linter *lint, const cvc_key *key)
{
    cvc_lint_integer(lint, "modulus", key->modulus);
    cvc_lint_integer(lint, "exponent", key->exponent);
    cvc_lint_integer(lint, "prime", key->domain.p);
    cvc_lint_integer(lint, "first coefficient", key->domain.a);
    cvc_lint_integer(lint, "second coefficient", key->domain.b);
    cvc_lint_integer(lint, "order", key->domain.order);
    cvc_lint_integer(lint, "cofactor", key->domain.cofactor);
}

static bool is_listed(unsigned bits, const unsigned *sizes)
{
    while (*sizes != 0 && *sizes != bits)
        sizes++;
    return *sizes != 0;
}

static void lint_rsa_key(linter *lint, const cvc_key *key)
{
    static const unsigned sizes[] = {1024, 1280, 1536, 2048, 3072, 0};
    cvc_lint_require(lint, cvc_key_check(key), "invalid-key", "A.6.3.2");
    if (!is_listed(cvc_key_bits(key), sizes))
        cvc_lint_report(lint, CVC_ERROR, "key-size", "A.6.3.2",
                        "the modulus has %u bits instead of 1024, 1280, 1536, 2048 or 3072",
                        cvc_key_bits(key));
    if (cvc_bytes_bits(key->exponent) > 32)
        cvc_lint_report(lint, CVC_ERROR, "key-size", "A.6.3.2",
                        "the exponent has more than 32 bits");
}

static void lint_ec_key(linter *lint, const cvc_key *key)
{
    static const unsigned sizes[] = {160, 192, 224, 256, 320, 384, 512, 0};
    if (!cvc_key_has_domain(key)) {
        const bool uncompressed = key->point.data[0] == 0x04 && key->point.len % 2 == 1;
        cvc_lint_report(
            lint, uncompressed ? CVC_WARNING : CVC_ERROR, "invalid-point", "D.2.1.2",
            uncompressed ? "the public point lies on no known curve; its issuer's parameters decide"
                         : "the public point is not uncompressed with coordinates of equal length");
        return;
    }
    cvc_lint_require(lint, cvc_key_check(key), "invalid-point", "D.3.3");
    const cvc_curve *curve = cvc_curve_of_domain(&key->domain);
    const bool standardized = curve && curve->standardized;

    /* Table 4 has secp521r1, and A.6.4.2 lacks its length. */
    if (!is_listed(cvc_key_bits(key), sizes))
        cvc_lint_report(lint, standardized ? CVC_WARNING : CVC_ERROR, "key-size", "A.6.4.2",
                        "a curve of %u bits is not among the lengths for Terminal Authentication",
                        cvc_key_bits(key));
    if (!standardized)
        cvc_lint_report(lint, CVC_NOTICE, "curve", "A.2.1.1", "%s is not in Table 4",
                        curve ? curve->name : "the curve");
}

void cvc_lint_key(linter *lint, const cvc_key *key)
{
    if (!key->algorithm)
        cvc_lint_require(lint, cvc_key_check(key), "algorithm", "A.6");
    else if (cvc_key_is_ec(key))
        lint_ec_key(lint, key);
    else
        lint_rsa_key(lint, key);
}

void cvc_lint_chat(linter *lint, const cvc_body *body)
{
    const cvc_chat *chat = &body->chat;
    const cvc_type_row *type = cvc_type_info(chat->type);
    if (chat->type == CVC_TYPE_OTHER) {
        cvc_lint_report(lint, CVC_WARNING, "terminal-type", "C.4",
                        "the terminal type %s is not IS, AT or ST", cvc_oid_format(chat->oid).text);
        return;
    }
    if (chat->bits.len != type->chat_len) {
        cvc_lint_report(lint, CVC_ERROR, "chat-length", "C.4",
                        "the CHAT of an %s has %zu octets, and this one has %zu", type->name,
                        type->chat_len, chat->bits.len);
        return;
    }
    const cvc_rights all = cvc_body_rights(body);
    const cvc_rights stated = {chat->type, {all.masks[CVC_FIELD_CHAT]}};
    const cvc_rights named = {chat->type, {cvc_mask_named(chat->type, CVC_FIELD_CHAT)}};
    const cvc_rights reserved = cvc_rights_minus(&stated, &named);
    if (!cvc_rights_empty(&reserved))
        cvc_lint_report(lint, CVC_NOTICE, "reserved-bits", "C.4",
                        "the CHAT sets bits that are reserved for future use");
}

static void lint_hash_extension(linter *lint, const cvc_body *body, const cvc_extension *extension,
                                const char *name)
{
    const bool sector = cvc_oid_is(extension->oid, CVC_OID_SECTOR);
    const char *clause = sector ? "C.3.2" : "C.3.1";
    const size_t first = cvc_extension_value(extension, TAG_CONTEXT).len;
    const size_t second = sector ? cvc_extension_value(extension, TAG_CONTEXT + 1).len : 0;
    const cvc_algorithm *algorithm = body->key.algorithm;
    const size_t size = algorithm ? cvc_hash_size(algorithm->hash) : 0;
    if (first == 0 && second == 0)
        cvc_lint_report(lint, CVC_ERROR, "hash-length", clause, "the %s extension holds no hash",
                        name);
    else if (algorithm && ((first > 0 && first != size) || (second > 0 && second != size)))
        cvc_lint_report(lint, CVC_ERROR, "hash-length", clause,
                        "a hash in the %s extension is not one of %s, which signs the certificate",
                        name, cvc_hash_name(algorithm->hash));
}

static void lint_extension(linter *lint, const cvc_body *body, const cvc_extension *extension)
{
    const cvc_oid_string oid = cvc_oid_format(extension->oid);
    const char *known = cvc_extension_name(extension);
    const char *name = known ? known : oid.text;
    const cvc_field field = cvc_extension_field(extension);
    const bool authorization = field != CVC_FIELD_CHAT;

    if (!known)
        cvc_lint_report(lint, CVC_NOTICE, "extension-unknown", "C.3",
                        "the extension %s is unknown, and chips ignore it", name);
    if (extension->objects.len == 0 || cvc_tlv_series(extension->objects) != CVC_OK)
        cvc_lint_report(lint, CVC_WARNING, "extension-content", "C.3",
                        "the extension %s does not consist of data objects", name);
    cvc_tlv object;
    for (cvc_bytes rest = extension->objects; cvc_tlv_next(&rest, &object);) {
        if (!object.context_specific)
            cvc_lint_report(
                lint, authorization && object.tag == TAG_DISCRETIONARY ? CVC_NOTICE : CVC_WARNING,
                "extension-tag", "C.3",
                "the extension %s holds tag %02X, which is not context specific", name, object.tag);
    }
    if (known && !authorization)
        lint_hash_extension(lint, body, extension, name);
    if (body->chat.bits.len == 0 ||
        (body->chat.type == CVC_TYPE_AT && body->chat.role == CVC_ROLE_TERMINAL && !authorization))
        return;

    if (authorization ? cvc_field_info(field)->type != body->chat.type : known != NULL)
        cvc_lint_report(lint, CVC_WARNING, "extension-placement", "C.1.7",
                        "the extension %s means nothing for a %s of type %s", name,
                        cvc_role_name(body->chat.role), cvc_type_name(body->chat.type));
    else if (body->chat.type != CVC_TYPE_AT || body->chat.role != CVC_ROLE_TERMINAL)
        cvc_lint_report(lint, CVC_NOTICE, "extension-placement", "C.1.7",
                        "the extension %s stands outside an authentication terminal's certificate, "
                        "which version 2.21 allows and 2.10 does not",
                        name);
}

void cvc_lint_extensions(linter *lint, const cvc_body *body)
{
    cvc_extension extension;
    for (cvc_bytes rest = body->extensions; cvc_extension_next(&rest, &extension);) {
        lint_extension(lint, body, &extension);
        const cvc_oid_string oid = cvc_oid_format(extension.oid);
        cvc_extension again;
        if (cvc_extension_name(&extension) && cvc_extension_find(rest, oid.text, &again))
            cvc_lint_report(lint, CVC_ERROR, "extension-repeated", "C.3",
                            "the extension %s stands twice", oid.text);
    }
}
