#include "core/chips.h"

#include "core/suspension.h"

/* The newest certificate that has been released; its ID is 0 if there is none. */
static cvc_result newest_of(ca_session *session, const db_holder *holder, db_certificate *newest)
{
    return db_certificate_newest(session->db, holder->id, newest);
}

static cvc_result find_cert(ca_session *session, const char *issuer, const char *name,
                            const char *chr, cvc_cert *cert)
{
    db_holder holder;
    db_certificate found;
    CVC_TRY(ca_holder_find(session, &(ca_holder_name){issuer, name}, &holder));
    CVC_TRY(chr ? db_certificate_of_chr(session->db, holder.id, chr, &found)
                : newest_of(session, &holder, &found));
    if (found.encoded.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s has no certificate from %s", chr ? chr : name, issuer);
    return cvc_cert_parse(found.encoded, cert);
}

static cvc_result personalise(const ca_chip_question *question, const db_blobs *history,
                              cvc_chip *chip)
{
    cvc_cert newest = {0};
    cvc_cert previous = {0};
    for (size_t i = 0; i < history->count; i++) {
        cvc_cert cert;
        CVC_TRY(cvc_cert_parse(history->items[i], &cert));
        if (cert.body.effective > question->personalised)
            break;
        if (!cvc_ref_equal(&cert.body.chr, &newest.body.chr))
            previous = newest;
        newest = cert;
    }
    if (newest.encoded.len == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "%s had no key on %s", question->cvca,
                        cvc_date_format(question->personalised).text);
    *chip = (cvc_chip){.date = question->personalised};
    if (question->previous_key && previous.encoded.len > 0)
        CVC_TRY(cvc_chip_personalise(chip, &previous));
    return cvc_chip_personalise(chip, &newest);
}

/* The links from the chip's newest key to `goal`; none if that key is not after it. */
static cvc_result add_links(const db_blobs *history, const cvc_chip *chip, const cvc_ref *goal,
                            cvc_certs *needed)
{
    cvc_ref reached = chip->trust_points[0].chr;
    CVC_CERTS(links);
    for (size_t i = 0; i < history->count && !(goal && cvc_ref_equal(&reached, goal)); i++) {
        cvc_cert cert;
        CVC_TRY(cvc_cert_parse(history->items[i], &cert));
        if (!cvc_ref_equal(&cert.body.car, &reached) || cvc_body_self_issued(&cert.body))
            continue;
        CVC_TRY(cvc_certs_add(&links, cert.encoded));
        reached = cert.body.chr;
    }
    for (size_t i = 0; i < links.count && (!goal || cvc_ref_equal(&reached, goal)); i++)
        CVC_TRY(cvc_certs_add(needed, links.items[i].encoded));
    return CVC_OK;
}

cvc_result ca_chip_needs(ca_session *session, const ca_chip_question *question, const char *dv,
                         cvc_chip *chip, cvc_certs *needed)
{
    const ca_authority *cvca = NULL;
    db_blobs history;
    CVC_TRY(ca_authority_load_cvca(session, question->cvca, &cvca));
    CVC_TRY(db_cvca_certificates(session->db, question->cvca, &history));
    CVC_TRY(personalise(question, &history, chip));
    if (!dv)
        return add_links(&history, chip, NULL, needed);

    cvc_cert terminal = {0};
    cvc_cert verifier;
    if (question->terminal)
        CVC_TRY(find_cert(session, dv, question->terminal, NULL, &terminal));
    CVC_TRY(find_cert(session, question->cvca, dv,
                      question->terminal ? terminal.body.car.text : NULL, &verifier));
    CVC_TRY(add_links(&history, chip, &verifier.body.car, needed));
    CVC_TRY(cvc_certs_add(needed, verifier.encoded));
    return question->terminal ? cvc_certs_add(needed, terminal.encoded) : CVC_OK;
}

bool ca_chips_have_dropped(const cvc_certs *history, const cvc_ref *key)
{
    if (history->count == 0)
        return false;
    const cvc_ref *newest = &history->items[history->count - 1].body.chr;
    bool held = cvc_ref_equal(newest, key);
    for (const cvc_cert *one = history->items; one < history->items + history->count; one++)
        held =
            held || (cvc_ref_equal(&one->body.chr, newest) && cvc_ref_equal(&one->body.car, key));
    return !held;
}

cvc_result ca_chip_dvs(ca_session *session, const char *cvca, db_holders *dvs)
{
    const ca_authority *issuer = NULL;
    db_holders all;
    CVC_TRY(ca_authority_load_cvca(session, cvca, &issuer));
    CVC_TRY(db_holder_list(session->db, issuer->row.id, NULL, &all));
    db_holder *kept = db_allocate(session->db, all.count * sizeof *kept);
    if (!kept)
        return CVC_OUT_OF_MEMORY();
    *dvs = (db_holders){kept, 0};
    for (size_t i = 0; i < all.count; i++) {
        db_certificate newest;
        CVC_TRY(newest_of(session, &all.items[i], &newest));
        if (newest.id && ca_holder_is_active(&all.items[i]))
            kept[dvs->count++] = all.items[i];
    }
    return CVC_OK;
}
