#include "core/trust.h"

#include <string.h>

#include "core/array.h"
#include "core/clock.h"
#include "core/renewal.h"

const cvc_cert *ca_certs_find(const cvc_certs *certs, const cvc_ref *car, const cvc_ref *chr)
{
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *body = &certs->items[i].body;
        if ((!car || cvc_ref_equal(&body->car, car)) && (!chr || cvc_ref_equal(&body->chr, chr)))
            return &certs->items[i];
    }
    return NULL;
}

bool ca_certs_contain(const cvc_certs *certs, const cvc_cert *cert)
{
    const cvc_cert *twin = ca_certs_find(certs, &cert->body.car, &cert->body.chr);
    return twin && cvc_bytes_equal(twin->body.encoded, cert->body.encoded);
}

/* Bounded, since names may run in a circle. */
const cvc_ref *ca_certs_follow(const cvc_certs *certs, const cvc_ref *chr, const cvc_certs *known)
{
    for (size_t steps = 0; steps < certs->count && !ca_certs_find(known, chr, NULL); steps++) {
        const cvc_ref *from = chr;
        for (size_t i = 0; i < certs->count && chr == from; i++) {
            const cvc_body *body = &certs->items[i].body;
            if (body->chat.role == CVC_ROLE_CVCA && !cvc_body_self_issued(body) &&
                cvc_ref_equal(&body->car, from))
                chr = &body->chr;
        }
        if (chr == from)
            break;
    }
    return chr;
}

void ca_trust_describe(const cvc_body *body, cvc_buf *words)
{
    if (cvc_body_self_issued(body))
        cvc_buf_printf(words, "the root %s", body->chr.text);
    else
        cvc_buf_printf(words, "the link from %s to %s", body->car.text, body->chr.text);
}

static bool starts_line(const cvc_certs *known, size_t index)
{
    return !ca_certs_find(&(cvc_certs){known->items, index}, NULL, &known->items[index].body.car);
}

/* As opposed to the root of a key that a link has brought. */
static bool brings_key(const cvc_certs *known, size_t index)
{
    return !cvc_body_self_issued(&known->items[index].body) || starts_line(known, index);
}

ca_trust_line ca_trust_line_of(const cvc_certs *known, const cvc_cert *member)
{
    ca_trust_line line = {.start = (size_t)(member - known->items)};
    while (!starts_line(known, line.start))
        line.start--;
    line.newest = &known->items[line.start];
    for (line.end = line.start + 1; line.end < known->count && !starts_line(known, line.end);
         line.end++) {
        if (brings_key(known, line.end))
            line.newest = &known->items[line.end];
    }
    return line;
}

/* Views that last as long as the session. */
static cvc_result read_stored(ca_session *session, const char *cvca, cvc_certs *known)
{
    db_blobs stored;
    CVC_TRY(db_cvca_certificates(session->db, cvca, &stored));
    *known =
        (cvc_certs){db_allocate(session->db, stored.count * sizeof *known->items), stored.count};
    if (!known->items)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < stored.count; i++)
        CVC_TRY(cvc_cert_parse(stored.items[i], &known->items[i]));
    return CVC_OK;
}

cvc_result ca_trust_load(ca_session *session, const char *cvca, cvc_certs *certs, cvc_cert *newest)
{
    cvc_certs known;
    CVC_TRY(read_stored(session, cvca, &known));
    if (known.count == 0)
        return CVC_FAIL(
            CVC_E_NOT_FOUND,
            "there is no CVCA named %s, here or among those that `cvpki trust list` shows", cvca);
    cvc_cert last = {0};
    for (size_t i = 0; i < known.count; i++) {
        cvc_cert cert = known.items[i];
        CVC_TRY(cvc_certs_add(certs, cert.encoded));
        cert.body.key = cvc_key_inherit(&cert.body.key, &last.body.key);
        if (brings_key(&known, i))
            last = cert;
    }
    if (newest)
        *newest = last;
    return CVC_OK;
}

cvc_result ca_trust_chain(ca_session *session, const char *cvca, const cvc_ref *goal,
                          bool all_roots, cvc_certs *chain)
{
    cvc_certs known;
    CVC_TRY(read_stored(session, cvca, &known));
    const cvc_cert *last = goal ? ca_certs_find(&known, NULL, goal) : NULL;
    const size_t end = last ? (size_t)(last - known.items) + 1 : known.count;
    for (size_t i = last ? ca_trust_line_of(&known, last).start : 0; i < end; i++) {
        if (all_roots || brings_key(&known, i))
            CVC_TRY(cvc_certs_add(chain, known.items[i].encoded));
    }
    return CVC_OK;
}

/* Links may lack domain parameters, and so are reached from the start of their line. */
cvc_result ca_trust_verify(ca_session *session, const char *cvca, const cvc_certs *others,
                           const cvc_cert *cert, cvc_date date, cvc_chain *chain)
{
    cvc_certs known;
    cvc_certs anchors;
    CVC_BUF(firsts);
    CVC_TRY(read_stored(session, cvca, &known));
    for (size_t i = 0; i < known.count; i++) {
        if (starts_line(&known, i))
            CA_ARRAY_ADD(&firsts, known.items[i]);
    }
    CVC_TRY(CA_ARRAY_KEEP(session, &firsts, &anchors));
    return cvc_chain_build(&anchors, others, cert, date, chain);
}

cvc_result ca_trust_check_name(ca_session *session, const char *cvca, const cvc_ref *chr)
{
    const cvc_ref holder = cvc_ref_holder(chr);
    const char *other = NULL;
    db_authority local;
    if (strcmp(holder.text, cvca) == 0)
        return CVC_OK;
    if (strncmp(holder.text, cvca, 2) != 0)
        return CVC_FAIL(CVC_E_CHAIN, "%s cannot be a key of %s, since it names another country",
                        chr->text, cvca);
    CVC_TRY(db_cvca_of_name(session->db, holder.text, cvca, &other));
    CVC_TRY(db_authority_find(session->db, holder.text, &local));
    if (other || local.id)
        return CVC_FAIL(CVC_E_CHAIN, "%s cannot be a key of %s, since that name belongs to %s",
                        chr->text, cvca, other ? other : local.name);
    return CVC_OK;
}

/* A CHR names one key. So a line may reach a known name only where the next line starts from it,
 * and with the key that has signed there. */
static cvc_result check_join(const cvc_certs *known, size_t place, const cvc_cert *cert)
{
    const cvc_ref *chr = &cert->body.chr;
    const cvc_cert *next = ca_certs_find(known, chr, NULL);
    if (!next && !ca_certs_find(known, NULL, chr))
        return CVC_OK;
    if (!next || next != known->items + place || !starts_line(known, place))
        return CVC_FAIL(CVC_E_CHAIN,
                        "%s from %s forks the chain, which has reached that name by another way",
                        chr->text, cert->body.car.text);
    const cvc_key key = cvc_certs_resolve_key(known, cert);
    if (cvc_cert_verify(next, &key) != CVC_OK)
        return CVC_FAIL(CVC_E_CHAIN, "%s from %s has another key than the %s that is trusted",
                        chr->text, cert->body.car.text, chr->text);
    return CVC_OK;
}

cvc_result ca_trust_insert(ca_act *act, const char *cvca, const cvc_certs *known, size_t place,
                           const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    CVC_TRY(ca_trust_check_name(act->session, cvca, &body->chr));
    if (known->count > 0 && !cvc_bytes_equal(body->chat.oid, known->items[0].body.chat.oid))
        return CVC_FAIL(CVC_E_CHAIN, "%s is for another terminal type than %s", body->chr.text,
                        known->items[0].body.chr.text);
    if (!cvc_body_self_issued(body) ||
        !ca_certs_find(&(cvc_certs){known->items, place}, NULL, &body->chr))
        CVC_TRY(check_join(known, place, cert));

    /* Terminals would pass it on, and it would set the date of chips ahead. */
    if (body->effective > ca_today())
        return CVC_FAIL(CVC_E_NOT_YET_VALID, "%s takes effect only on %s", body->chr.text,
                        cvc_date_format(body->effective).text);
    ca_act_note(act, "trusts %s from %s", body->chr.text, body->car.text);
    CVC_TRY(db_job_wake_branches(act->db, CA_JOB_RENEW, cvca));
    CVC_TRY(db_cvca_certificates_cut(act->db, cvca, (int64_t)place));
    for (size_t i = place; i <= known->count; i++) {
        const cvc_cert *one = i == place ? cert : &known->items[i - 1];
        CVC_TRY(db_cvca_certificate_add(act->db, cvca, one->body.car.text, one->body.chr.text,
                                        one->encoded));
    }
    return CVC_OK;
}

static cvc_result append(ca_act *act, const char *cvca, const cvc_certs *known,
                         const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    const cvc_cert *issuer = ca_certs_find(known, NULL, &body->car);
    const ca_trust_line line = ca_trust_line_of(known, issuer);
    if (ca_certs_find(known, &body->car, &body->chr))
        return CVC_FAIL(CVC_E_CHAIN, "%s differs from the certificate of that name that is trusted",
                        body->chr.text);
    if (!cvc_body_self_issued(body) && issuer != line.newest)
        return CVC_FAIL(CVC_E_CHAIN,
                        "the link from %s to %s forks the chain, whose newest key is %s; if the "
                        "CVCA has lost that, see `cvpki trust add --help`",
                        body->car.text, body->chr.text, line.newest->body.chr.text);
    const cvc_key above = cvc_certs_resolve_key(known, issuer);
    const cvc_key key = cvc_key_inherit(&body->key, &above);
    CVC_TRY(cvc_cert_verify(cert, &above));
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&key));
    if (cvc_body_self_issued(body))
        CVC_TRY(cvc_cert_verify(cert, &body->key));
    return ca_trust_insert(act, cvca, known, line.end, cert);
}

/* One that is new and names a known key as its issuer; a root before a link. */
static const cvc_cert *next_candidate(const cvc_certs *known, const cvc_certs *certs)
{
    const cvc_cert *link = NULL;
    for (const cvc_cert *cert = certs->items; cert < certs->items + certs->count; cert++) {
        const cvc_body *body = &cert->body;
        if (body->chat.role != CVC_ROLE_CVCA || !ca_certs_find(known, NULL, &body->car) ||
            ca_certs_contain(known, cert))
            continue;
        if (cvc_body_self_issued(body))
            return cert;
        link = link ? link : cert;
    }
    return link;
}

/* Whether it is not trusted, and bears a name of this CVCA or leads to one. */
static bool is_unreached(const char *cvca, const cvc_certs *known, const cvc_certs *certs,
                         const cvc_cert *cert)
{
    const cvc_body *body = &cert->body;
    if (body->chat.role != CVC_ROLE_CVCA || ca_certs_contain(known, cert) ||
        strncmp(body->chr.text, cvca, 2) != 0 || strncmp(body->car.text, cvca, 2) != 0)
        return false;
    const cvc_ref holders[] = {cvc_ref_holder(&body->chr),
                               cvc_ref_holder(ca_certs_follow(certs, &body->chr, known))};
    for (size_t i = 0; i < known->count; i++) {
        const cvc_ref own = cvc_ref_holder(&known->items[i].body.chr);
        if (cvc_ref_equal(&own, &holders[0]) || cvc_ref_equal(&own, &holders[1]))
            return true;
    }
    return false;
}

cvc_result ca_trust_has_news(ca_session *session, const char *cvca, const cvc_certs *certs,
                             bool *news)
{
    CVC_CERTS(known);
    db_shown_list shown;
    CVC_TRY(ca_trust_load(session, cvca, &known, NULL));
    CVC_TRY(db_shown_all(session->db, &shown));
    *news = next_candidate(&known, certs) != NULL;
    for (size_t i = 0; i < certs->count && !*news; i++) {
        const cvc_cert *cert = &certs->items[i];
        *news = is_unreached(cvca, &known, certs, cert);
        for (size_t n = 0; n < shown.count && *news; n++)
            *news = !cvc_bytes_equal(shown.items[n].encoded, cert->encoded);
    }
    return CVC_OK;
}

cvc_result ca_trust_lacks(ca_session *session, const cvc_cert *cert, bool *lacks)
{
    const char *cvca = NULL;
    cvc_certs known = {0};
    CVC_TRY(db_cvca_of_key(session->db, cert->body.chr.text, &cvca));
    if (cvca)
        CVC_TRY(read_stored(session, cvca, &known));
    *lacks = cert->body.chat.role == CVC_ROLE_CVCA && !ca_certs_contain(&known, cert);
    return CVC_OK;
}

cvc_result ca_trust_note_shown(ca_session *session, const char *cvca, const cvc_cert *cert,
                               bool declined)
{
    return db_shown_save(session->db, &(db_shown){cvca, cert->body.car.text, cert->body.chr.text,
                                                  cert->encoded, declined});
}

cvc_result ca_trust_extend(ca_act *act, const char *cvca, const cvc_certs *certs)
{
    cvc_certs known;
    CVC_TRY(db_authority_lock(act->db, cvca));
    for (;;) {
        CVC_TRY(read_stored(act->session, cvca, &known));
        const cvc_cert *cert = next_candidate(&known, certs);
        if (!cert)
            break;
        CVC_TRY(append(act, cvca, &known, cert));
    }
    for (size_t i = 0; i < certs->count; i++) {
        if (is_unreached(cvca, &known, certs, &certs->items[i]))
            CVC_TRY(ca_trust_note_shown(act->session, cvca, &certs->items[i], false));
    }
    return CVC_OK;
}
