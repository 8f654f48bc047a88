#include "core/import.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include <cvc/extension.h>

#include "core/clock.h"
#include "core/lost_keys.h"
#include "support/text.h"

static int compare_numbers(const cvc_ref *a, const cvc_ref *b)
{
    if (cvc_sequence_wrapped(cvc_ref_sequence(a), cvc_ref_sequence(b)))
        return -1;
    if (cvc_sequence_wrapped(cvc_ref_sequence(b), cvc_ref_sequence(a)))
        return 1;
    return strcmp(a->text, b->text);
}

static int compare_age(cvc_date a_effective, const cvc_ref *a, cvc_date b_effective,
                       const cvc_ref *b)
{
    return a_effective != b_effective ? a_effective - b_effective : compare_numbers(a, b);
}

bool ca_import_is_later(const cvc_body *body, const cvc_body *than)
{
    return compare_age(body->effective, &body->chr, than->effective, &than->chr) > 0;
}

static int compare_holders(const cvc_cert *a, const cvc_cert *b)
{
    return strcmp(cvc_ref_holder(&a->body.chr).text, cvc_ref_holder(&b->body.chr).text);
}

static int compare(const void *left, const void *right)
{
    const cvc_cert *a = left;
    const cvc_cert *b = right;
    const int order = compare_holders(a, b);
    return order != 0
               ? order
               : compare_age(a->body.effective, &a->body.chr, b->body.effective, &b->body.chr);
}

void ca_import_sort(cvc_cert *certs, size_t count)
{
    qsort(certs, count, sizeof *certs, compare);
}

cvc_result ca_import_check_dates(const cvc_body *body)
{
    if (body->expiry < body->effective)
        return CVC_FAIL(CVC_E_INVALID, "%s expires before it takes effect", body->chr.text);

    /* Its issuer would take the clock for wrong, and sign nothing until that day. */
    if (body->effective > ca_today())
        return CVC_FAIL(CVC_E_NOT_YET_VALID, "%s takes effect only on %s", body->chr.text,
                        cvc_date_format(body->effective).text);
    return CVC_OK;
}

cvc_result ca_import_record(ca_act *act, const cvc_cert *cert, db_certificate record)
{
    const cvc_body *body = &cert->body;
    cvc_digest fingerprint;
    CVC_BUF(public_key);
    CVC_TRY(ca_import_check_dates(body));
    CVC_TRY(cvc_key_fingerprint(&body->key, &fingerprint));
    CVC_TRY(cvc_key_write(&body->key, true, &public_key));
    record.car = body->car.text;
    record.chr = body->chr.text;
    record.effective = body->effective;
    record.expiry = body->expiry;
    record.fingerprint = cvc_digest_bytes(&fingerprint);
    record.public_key = cvc_buf_bytes(&public_key);
    record.body = body->encoded;
    CVC_TRY(db_certificate_plan(act->db, &record));
    CVC_TRY(db_certificate_finish(act->db, record.id, cert->encoded, &record.encoded));

    CVC_BUF(detail);
    cvc_buf_printf(&detail, "%s signed by %s, key %s, valid %s to %s", record.kind, record.car,
                   cvc_hex_format(record.fingerprint).text, cvc_date_format(body->effective).text,
                   cvc_date_format(body->expiry).text);
    return ca_audit(act->session, (db_event){.action = "certificate.adopt",
                                             .authority = record.issuer,
                                             .subject = record.chr,
                                             .outcome = cvc_result_name(CVC_OK),
                                             .detail = cvc_buf_text(&detail)});
}

/* Gives the certificate's key its domain parameters. A DV may have had one CHR several times, so
 * every key of that name is tried. */
static cvc_result verify(const ca_authority *issuer, cvc_cert *cert, int64_t *branch_id)
{
    cvc_body *body = &cert->body;
    cvc_result result =
        CVC_FAIL(CVC_E_CAR_UNKNOWN,
                 "%s was issued by %s, which is no key of %s; if it was one, give its chain too",
                 body->chr.text, body->car.text, issuer->row.name);
    cvc_cert above = {0};
    for (size_t b = 0; b < issuer->branch_count && result != CVC_OK; b++) {
        const db_keys *keys = &issuer->branches[b].keys;
        for (size_t k = 0; k < keys->count && result != CVC_OK; k++) {
            const db_key *key = &keys->items[k];
            if (key->certificate.len == 0 || strcmp(key->chr, body->car.text) != 0)
                continue;
            CVC_TRY(ca_key_cert(key, &above));
            *branch_id = key->branch_id;
            result = cvc_cert_verify(cert, &above.body.key);
        }
    }
    CVC_TRY(result);
    if (!cvc_role_may_certify(above.body.chat.role, body->chat.role) ||
        body->chat.type != issuer->type)
        return CVC_FAIL(CVC_E_CHAIN, "%s has a role or a terminal type that %s cannot grant (2.6)",
                        body->chr.text, issuer->row.name);
    body->key = cvc_key_inherit(&body->key, &above.body.key);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(&body->key));
    return CVC_OK;
}

/* Counted from a certificate on record, which may be an older or a newer one. */
static cvc_result find_lap(ca_act *act, const cvc_body *body, db_certificate *record)
{
    db_certificate other;
    CVC_TRY(db_certificate_latest(act->db, record->holder_id, record->branch_id, (cvc_bytes){0},
                                  &other));
    if (other.id) {
        cvc_ref chr;
        CVC_TRY(cvc_ref_parse(other.chr, &chr));
        const char *theirs = cvc_ref_sequence(&chr);
        const char *ours = cvc_ref_sequence(&body->chr);
        record->lap = compare_age(other.effective, &chr, body->effective, &body->chr) <= 0
                          ? other.lap + cvc_sequence_wrapped(theirs, ours)
                          : other.lap - cvc_sequence_wrapped(ours, theirs);
    }

    /* Other software may have let an expired CHR return without a wrap. */
    CVC_TRY(db_certificate_of_chr(act->db, record->holder_id, body->chr.text, &other));
    if (!other.id)
        return CVC_OK;
    if (other.expiry >= body->effective && other.effective <= body->expiry)
        return CVC_FAIL(CVC_E_CHR_IN_USE,
                        "%s names two keys at the same time; import the one that is in use",
                        other.chr);
    if (other.expiry < body->effective && record->lap <= other.lap)
        record->lap = other.lap + 1;
    if (other.effective > body->expiry && record->lap >= other.lap)
        record->lap = other.lap - 1;
    return CVC_OK;
}

/* Keys from before a move are the first enrolment's, so that no import undoes `holder reopen`. One
 * that a restore has lost is of the same enrolment as the last that was issued before it. */
static cvc_result find_enrolment(ca_act *act, const db_holder *holder, const cvc_body *body,
                                 int32_t *enrolment)
{
    *enrolment = 1;
    const cvc_result held = holder->enrolment > 1 ? ca_hold_check(act->session) : CVC_OK;
    if (held != CVC_E_ON_HOLD)
        return held;
    db_certificate last;
    cvc_ref chr;
    CVC_TRY(db_certificate_last_requested(act->db, holder->id, &last));
    if (!last.id)
        return CVC_OK;
    CVC_TRY(cvc_ref_parse(last.chr, &chr));
    if (compare_age(body->effective, &body->chr, last.effective, &chr) > 0)
        *enrolment = last.enrolment;
    return CVC_OK;
}

cvc_result ca_import_certificate(ca_act *act, const ca_authority *issuer, const db_holder *holder,
                                 const cvc_cert *cert, ca_import_tally *tally)
{
    cvc_cert verified = *cert;
    db_certificate record = {.issuer_id = issuer->row.id,
                             .issuer = issuer->row.name,
                             .kind = issuer->row.is_cvca ? "dv" : "terminal",
                             .holder_id = holder->id};
    CVC_TRY(verify(issuer, &verified, &record.branch_id));

    cvc_digest fingerprint;
    db_certificate same_key;
    CVC_TRY(cvc_key_fingerprint(&verified.body.key, &fingerprint));
    CVC_TRY(db_certificate_of_key(act->db, cvc_digest_bytes(&fingerprint), &same_key));
    if (same_key.encoded.len > 0 && cvc_bytes_equal(same_key.body, cert->body.encoded)) {
        tally->known++;
        return CVC_OK;
    }
    if (same_key.id)
        return CVC_FAIL(CVC_E_KEY_REUSED,
                        "%s has the key of %s, valid from %s, and a key is on record only once; "
                        "import the newer of the two",
                        cert->body.chr.text, same_key.chr,
                        cvc_date_format(same_key.effective).text);
    CVC_TRY(find_lap(act, &cert->body, &record));
    CVC_TRY(find_enrolment(act, holder, &cert->body, &record.enrolment));
    tally->imported++;
    return ca_import_record(act, &verified, record);
}

/* A certificate that ended with its issuer's may be shorter than the policy lets a holder's be. */
static int32_t days_within_policy(const cvc_policy *policy, const cvc_body *body)
{
    const cvc_validity_limits *limits = cvc_policy_limits(policy, body->chat.role);
    const cvc_date earliest = cvc_period_end(limits->shortest, body->effective);
    const cvc_date latest = cvc_period_end(limits->longest, body->effective);
    cvc_date expiry = body->expiry < latest ? body->expiry : latest;
    if (earliest != CVC_DATE_MAX && expiry < earliest)
        expiry = earliest;
    return expiry - body->effective + 1;
}

cvc_result ca_import_terms(ca_session *session, const ca_authority *issuer, const cvc_body *body,
                           ca_holder_change *change)
{
    CVC_TRY(ca_import_check_dates(body));
    if (!change->role)
        change->role = cvc_role_name(body->chat.role);
    if (!change->days)
        change->days = days_within_policy(issuer->policy, body);
    if (change->rights)
        return CVC_OK;
    cvc_rights held;
    CVC_TRY(ca_authority_rights(issuer, &held));
    const cvc_rights stated = cvc_body_rights(body);
    const cvc_rights granted = cvc_rights_and(&stated, &held);
    CVC_BUF(names);
    cvc_rights_format(&granted, &names);
    return ca_keep_text(session, &names, &change->rights);
}

cvc_result ca_import_holder(ca_act *act, const char *name, const ca_holder_change *change)
{
    ca_act one = {act->session, act->db, "holder.add", act->authority, name, {0}};
    cvc_result result = ca_holder_register(&one, &(ca_holder_name){act->authority, name}, change);
    if (result == CVC_OK)
        result = ca_audit(act->session, (db_event){.action = one.action,
                                                   .authority = one.authority,
                                                   .subject = name,
                                                   .outcome = cvc_result_name(CVC_OK),
                                                   .detail = cvc_buf_text(&one.detail)});
    cvc_buf_free(&one.detail);
    return result;
}

cvc_result ca_import_holders(ca_session *session, const char *issuer,
                             cvc_result (*supply)(void *context, ca_act *act), void *context)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "holder.import", issuer, ""));
    return ca_act_end(&act, supply(context, &act));
}

/* What `body` has and the holder's next certificate would lack; NULL if nothing. */
static const char *missing_extension(const db_holder *holder, const cvc_body *body)
{
    cvc_extension extension;
    if (cvc_extension_find(body->extensions, CVC_OID_DESCRIPTION, &extension) &&
        holder->description.len == 0)
        return "a description";
    if (cvc_extension_find(body->extensions, CVC_OID_SECTOR, &extension) &&
        holder->sector_keys.len == 0)
        return "a sector";
    for (cvc_bytes rest = body->extensions; cvc_extension_next(&rest, &extension);) {
        if (!cvc_extension_name(&extension) && holder->extensions.len == 0)
            return "a custom extension";
    }
    return NULL;
}

static cvc_result register_from(ca_act *act, const ca_authority *issuer, int32_t days,
                                const cvc_cert *newest, db_holder *holder)
{
    const cvc_ref name = cvc_ref_holder(&newest->body.chr);
    ca_holder_change change = {.days = days};
    CVC_TRY(ca_import_terms(act->session, issuer, &newest->body, &change));
    CVC_TRY_ABOUT(newest->body.chr.text, ca_import_holder(act, name.text, &change));
    CVC_TRY(db_holder_lock(act->db, issuer->row.id, name.text, holder));

    /* A certificate holds only hashes, and a renewal without them could not be taken back. */
    const char *missing = missing_extension(holder, &newest->body);
    if (!missing)
        return CVC_OK;
    ca_act_warn(act,
                "%s is suspended, since %s has %s; give that with `cvpki holder update`, then run "
                "`cvpki holder resume`",
                name.text, newest->body.chr.text, missing);
    holder->suspended = holder->incomplete = true;
    return db_holder_save(act->db, holder);
}

static cvc_result warn_of_differences(ca_act *act, const db_holder *holder, const cvc_body *newest)
{
    const char *missing = missing_extension(holder, newest);
    if (missing)
        ca_act_warn(act, "%s has %s, which the registration of %s lacks", newest->chr.text, missing,
                    holder->name);
    int32_t enrolment = 0;
    CVC_TRY(find_enrolment(act, holder, newest, &enrolment));
    if (enrolment != holder->enrolment)
        ca_act_warn(act, "the enrolment of %s was reopened, so its imported keys sign no requests",
                    holder->name);
    return CVC_OK;
}

/* `certs` are one holder's, from the oldest. */
static cvc_result import_series(ca_act *act, const ca_authority *issuer,
                                const ca_import_order *order, const cvc_cert *certs, size_t count,
                                ca_import_tally *tally)
{
    cvc_cert newest = certs[count - 1];
    const cvc_ref name = cvc_ref_holder(&newest.body.chr);
    int64_t branch_id = 0;
    db_holder holder;
    CVC_TRY(verify(issuer, &newest, &branch_id));

    /* Any that does not verify takes the whole import back. */
    for (size_t i = count; issuer->row.is_cvca && i-- > 0;)
        CVC_TRY(ca_lost_use_up(act, issuer->row.name, &certs[i].body));
    CVC_TRY(db_holder_lock(act->db, issuer->row.id, name.text, &holder));
    if (holder.id) {
        CVC_TRY(warn_of_differences(act, &holder, &newest.body));
    } else if (order->register_holders) {
        CVC_TRY(register_from(act, issuer, order->days, &newest, &holder));
        tally->registered++;
    } else {
        const bool lost_dv = issuer->row.is_cvca && ca_hold_check(act->session) == CVC_E_ON_HOLD;
        return CVC_FAIL(CVC_E_HOLDER_UNKNOWN,
                        "%s belongs to %s, which is not registered with %s; %srun `cvpki holder "
                        "import` first, or have holders registered from their certificates",
                        newest.body.chr.text, name.text, issuer->row.name,
                        lost_dv ? "if it ran here, adopt it, or create it after the hold; if not, "
                                : "");
    }
    for (size_t i = 0; i < count; i++)
        CVC_TRY(ca_import_certificate(act, issuer, &holder, &certs[i], tally));
    return CVC_OK;
}

static bool is_above_holders(const ca_authority *issuer, const cvc_body *body)
{
    return body->chat.role == CVC_ROLE_CVCA ||
           (cvc_role_is_dv(body->chat.role) &&
            strcmp(cvc_ref_holder(&body->chr).text, issuer->row.name) == 0);
}

static cvc_result import_all(ca_act *act, const ca_import_order *order, ca_import_tally *tally)
{
    const ca_authority *issuer = NULL;
    CVC_TRY(ca_authority_load(act->session, order->issuer, &issuer));
    cvc_cert *certs = db_allocate(act->db, order->certs->count * sizeof *certs);
    if (!certs)
        return CVC_OUT_OF_MEMORY();
    CVC_CERTS(above);
    size_t count = 0;
    for (size_t i = 0; i < order->certs->count; i++) {
        if (is_above_holders(issuer, &order->certs->items[i].body))
            CVC_TRY(cvc_certs_add(&above, order->certs->items[i].encoded));
        else
            certs[count++] = order->certs->items[i];
    }
    if (count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "none of these certificates is of a holder of %s",
                        order->issuer);
    *tally = (ca_import_tally){.passed_over = (int64_t)above.count};
    if (above.count > 0)
        CVC_TRY(ca_lost_add_certified(act, &above, &issuer));

    ca_import_sort(certs, count);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_holders(&certs[first], &certs[end]) == 0)
            end++;
        const void *mark = db_mark(act->db);
        CVC_TRY(import_series(act, issuer, order, certs + first, end - first, tally));
        db_forget(act->db, mark);
    }
    ca_act_note(act, "%" PRId64 " imported, %" PRId64 " known, %" PRId64 " holders registered",
                tally->imported, tally->known, tally->registered);
    return CVC_OK;
}

cvc_result ca_import_certificates(ca_session *session, const ca_import_order *order,
                                  ca_import_tally *tally)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "certificate.import", order->issuer, ""));
    return ca_act_end(&act, import_all(&act, order, tally));
}
