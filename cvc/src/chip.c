#include <cvc/chip.h>

#include <string.h>

#include "internal.h"

static cvc_chip_key metadata(const cvc_body *body)
{
    return (cvc_chip_key){.chr = body->chr,
                          .key = body->key,
                          .role = body->chat.role,
                          .type_oid = body->chat.oid,
                          .rights = cvc_body_rights(body),
                          .effective = body->effective,
                          .expiry = body->expiry};
}

static const cvc_chip_key *find_key(const cvc_chip *chip, const cvc_ref *name)
{
    for (size_t i = 0; i < chip->trust_point_count; i++) {
        if (cvc_ref_equal(&chip->trust_points[i].chr, name))
            return &chip->trust_points[i];
    }
    return chip->has_temporary && cvc_ref_equal(&chip->temporary.chr, name) ? &chip->temporary
                                                                            : NULL;
}

/* A third trust point pushes the oldest out. */
static void push_trust_point(cvc_chip *chip, const cvc_chip_key *point)
{
    chip->trust_points[1] = chip->trust_points[0];
    chip->trust_points[0] = *point;
    if (chip->trust_point_count < CVC_CHIP_TRUST_POINTS)
        chip->trust_point_count++;
}

cvc_result cvc_chip_personalise(cvc_chip *chip, const cvc_cert *trust_point)
{
    const cvc_body *body = &trust_point->body;
    if (body->chat.role != CVC_ROLE_CVCA)
        return CVC_FAIL(CVC_E_INVALID, "a trust point is a CVCA's certificate, and %s is a %s's",
                        body->chr.text, cvc_role_name(body->chat.role));
    if (find_key(chip, &body->chr))
        return CVC_OK;
    if (chip->trust_point_count == CVC_CHIP_TRUST_POINTS)
        return CVC_FAIL(CVC_E_INVALID,
                        "a chip holds two trust points, and %s would be a third (2.5)",
                        body->chr.text);

    cvc_chip_key point = metadata(body);
    point.key = cvc_key_guess_domain(&body->key);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&point.key));
    const cvc_chip_key *other = &chip->trust_points[0];
    if (chip->trust_point_count == 1 &&
        (point.effective < other->effective ||
         (point.effective == other->effective && strcmp(point.chr.text, other->chr.text) < 0)))
        chip->trust_points[chip->trust_point_count++] = point;
    else
        push_trust_point(chip, &point);
    return CVC_OK;
}

static cvc_result check_issuer(const cvc_chip *chip, const cvc_chip_key *issuer,
                               const cvc_body *body)
{
    const char *chr = body->chr.text;
    if (!cvc_role_may_certify(issuer->role, body->chat.role))
        return CVC_FAIL(CVC_E_CHAIN, "%s has the role %s, which %s, a %s, cannot grant (2.6)", chr,
                        cvc_role_name(body->chat.role), issuer->chr.text,
                        cvc_role_name(issuer->role));
    if (!cvc_bytes_equal(body->chat.oid, issuer->type_oid))
        return CVC_FAIL(CVC_E_CHAIN,
                        "the terminal type of %s is %s, and that of its issuer %s is %s (2.6.1)",
                        chr, cvc_type_name(body->chat.type), issuer->chr.text,
                        cvc_type_name(issuer->rights.type));
    if (body->chat.role == CVC_ROLE_CVCA) {
        if (issuer != &chip->trust_points[0])
            return CVC_FAIL(CVC_E_CHAIN,
                            "the link %s is signed by %s, and the chip's most recent key is %s "
                            "(ICAO 7.1.4.3.2)",
                            chr, issuer->chr.text, chip->trust_points[0].chr.text);
        return CVC_OK;
    }
    if (issuer->role == CVC_ROLE_CVCA && issuer->expiry < chip->date)
        return CVC_FAIL(CVC_E_EXPIRED,
                        "%s is signed by the trust point %s, which expired on %s and verifies only "
                        "links; the chip's date is %s (2.5.1)",
                        chr, issuer->chr.text, cvc_date_format(issuer->expiry).text,
                        cvc_date_format(chip->date).text);
    if (body->expiry < chip->date)
        return CVC_FAIL(CVC_E_EXPIRED, "%s expired on %s, and the chip's date is %s (2.5.1)", chr,
                        cvc_date_format(body->expiry).text, cvc_date_format(chip->date).text);
    return CVC_OK;
}

cvc_result cvc_chip_import(cvc_chip *chip, const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    const cvc_chip_key *issuer = find_key(chip, &body->car);
    if (!issuer)
        return CVC_FAIL(CVC_E_CHAIN, "%s was issued by %s, a key that the chip does not hold",
                        body->chr.text, body->car.text);
    CVC_TRY(cvc_cert_verify(cert, &issuer->key));
    CVC_TRY(check_issuer(chip, issuer, body));
    if (find_key(chip, &body->chr))
        return CVC_FAIL(CVC_E_CHAIN, "the chip already holds a key named %s (A.6.2)",
                        body->chr.text);
    if (body->profile != 0 || (body->chat.type != CVC_TYPE_OTHER &&
                               body->chat.bits.len != cvc_type_info(body->chat.type)->chat_len))
        return CVC_FAIL(CVC_E_MALFORMED,
                        "%s has an unknown profile or a CHAT of the wrong length (C.1)",
                        body->chr.text);

    cvc_chip_key imported = metadata(body);
    imported.key = cvc_key_inherit(&body->key, &issuer->key);
    imported.rights = cvc_rights_and(&imported.rights, &issuer->rights);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&imported.key));
    if (imported.role != CVC_ROLE_CVCA)
        CVC_TRY_ABOUT(body->chr.text, cvc_key_match(&imported.key, &issuer->key));

    /* A foreign or non-official DV is no trusted source of time (2.6.2). */
    if (issuer->role != CVC_ROLE_DV_FOREIGN && body->effective > chip->date)
        chip->date = body->effective;
    chip->has_temporary = imported.role != CVC_ROLE_CVCA;
    if (chip->has_temporary)
        chip->temporary = imported;
    else
        push_trust_point(chip, &imported);
    return CVC_OK;
}

static bool is_candidate(const cvc_chip *chip, const cvc_body *body)
{
    if (chip->has_temporary)
        return chip->temporary.role != CVC_ROLE_TERMINAL &&
               cvc_ref_equal(&body->car, &chip->temporary.chr);
    if (body->chat.role == CVC_ROLE_CVCA)
        return !find_key(chip, &body->chr) && cvc_ref_equal(&body->car, &chip->trust_points[0].chr);
    return find_key(chip, &body->car) != NULL;
}

static int preference(const cvc_chip *chip, const cvc_cert *cert, const cvc_certs *certs)
{
    bool leads_on = false;
    for (size_t i = 0; i < certs->count; i++)
        leads_on = leads_on || cvc_ref_equal(&certs->items[i].body.car, &cert->body.chr);
    cvc_chip trial = *chip;
    const bool accepted = cvc_chip_import(&trial, cert) == CVC_OK;
    return (cert->body.chat.role == CVC_ROLE_CVCA ? 4 : 0) + (accepted ? 2 : 0) +
           (leads_on ? 1 : 0);
}

static const cvc_cert *next_to_present(const cvc_chip *chip, const cvc_certs *certs)
{
    const cvc_cert *best = NULL;
    int best_preference = -1;
    cvc_date best_date = 0;
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_cert *cert = &certs->items[i];
        if (!is_candidate(chip, &cert->body))
            continue;
        const int p = preference(chip, cert, certs);
        if (p > best_preference || (p == best_preference && cert->body.effective > best_date)) {
            best_date = cert->body.effective;
            best = cert;
            best_preference = p;
        }
    }
    return best;
}

static int depth_of(cvc_role role)
{
    return role == CVC_ROLE_CVCA ? 0 : cvc_role_is_dv(role) ? 1 : 2;
}

/* The highest certificate that should have gone further than the chip has come, if there is one. */
static const cvc_cert *left_over(const cvc_chip *chip, const cvc_certs *certs)
{
    const int reached = chip->has_temporary ? depth_of(chip->temporary.role) : 0;
    const cvc_cert *highest = NULL;
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *body = &certs->items[i].body;
        const int depth = depth_of(body->chat.role);
        const bool newer_link = depth == 0 && reached == 0 && !cvc_body_self_issued(body) &&
                                !find_key(chip, &body->chr) &&
                                body->effective > chip->trust_points[0].effective;
        if ((depth > reached || newer_link) &&
            (!highest || depth < depth_of(highest->body.chat.role)))
            highest = &certs->items[i];
    }
    return highest;
}

cvc_result cvc_chip_replay(cvc_chip *chip, const cvc_certs *certs, cvc_chip_observer observe,
                           void *context)
{
    /* The bound ends a circle of links, which a chip with two trust points would follow for ever.
     */
    for (size_t steps = 0; steps < certs->count; steps++) {
        const cvc_cert *cert = next_to_present(chip, certs);
        if (!cert)
            cert = left_over(chip, certs);
        if (!cert)
            break;
        const cvc_result outcome = cvc_chip_import(chip, cert);
        if (observe)
            observe(context, cert, outcome, chip);
        CVC_TRY(outcome);
    }
    return CVC_OK;
}

cvc_result cvc_chip_ef_cvca(const cvc_chip *chip, uint8_t file[CVC_EF_CVCA_SIZE])
{
    CVC_BUF(references);
    for (size_t i = 0; i < chip->trust_point_count; i++) {
        if (i == 0 || chip->trust_points[i].expiry >= chip->date)
            CVC_TRY(cvc_tlv_put_ref(&references, TAG_CAR, &chip->trust_points[i].chr));
    }
    cvc_buf_extend(&references, CVC_EF_CVCA_SIZE);
    CVC_TRY(cvc_buf_check(&references));
    memcpy(file, references.data, CVC_EF_CVCA_SIZE);
    return CVC_OK;
}
