#include "core/list_id.h"

#include <openssl/rand.h>

#include "core/clock.h"

enum {
    SUFFIX_BITS = 20, /* leaves room for milliseconds until the year 2248 */
    SUFFIX_MASK = (1 << SUFFIX_BITS) - 1,
    EDITION_BITS = 62,
    NUMBER_SIZE = 8,
};

static cvc_result random_bits(unsigned bits, int64_t *number)
{
    uint64_t random = 0;
    if (RAND_bytes((uint8_t *)&random, sizeof random) != 1)
        return CVC_FAIL(CVC_E_INTERNAL, "no random bytes");
    *number = (int64_t)(random >> (64 - bits));
    return CVC_OK;
}

/* The clock puts a version after those that a restore has lost, and the random suffix keeps it
 * apart from them even if the clock is wrong. */
cvc_result ca_version_next(const db_version *latest, db_version *next)
{
    *next = *latest;
    next->made_at = ca_now();
    next->version =
        1000 * next->made_at > latest->version ? 1000 * next->made_at : latest->version + 1;
    return random_bits(SUFFIX_BITS, &next->suffix);
}

/* A list that is ahead of the clock counts up by one. The seconds since 1970 are more than it can
 * have lost, and more again at a later restore of the same backup. */
bool ca_version_pass_lost(db_version *next)
{
    const bool ahead = next->version / 1000 > next->made_at + CA_CLOCK_TOLERANCE;
    if (ahead)
        next->version += next->made_at;
    return ahead;
}

cvc_list_id ca_version_id(const db_version *version)
{
    return cvc_list_id_of_number(version->version << SUFFIX_BITS | version->suffix);
}

static void put_number(cvc_buf *out, int64_t number)
{
    for (int shift = 8 * (NUMBER_SIZE - 1); shift >= 0; shift -= 8)
        cvc_buf_byte(out, (uint8_t)(number >> shift));
}

/* A delta leads only between lists of one scope. */
static cvc_result scope_of(const ca_view *view, cvc_digest *scope)
{
    CVC_BUF(all);
    put_number(&all, view->certificate);
    for (const ca_view_part *part = view->parts; part < view->parts + view->part_count; part++) {
        put_number(&all, part->sector_id);
        cvc_buf_byte(&all, (uint8_t)part->id.len);
        cvc_buf_append(&all, cvc_digest_bytes(&part->id));
    }
    CVC_TRY(cvc_buf_check(&all));
    return cvc_hash_bytes(CVC_SHA256, cvc_buf_bytes(&all), scope);
}

cvc_result ca_view_name(ca_session *session, ca_view *view)
{
    if (view->authority->row.is_cvca) {
        view->id = ca_version_id(&view->parts->version);
        return CVC_OK;
    }
    CVC_BUF(versions);
    cvc_digest scope;
    for (size_t i = 0; i < view->part_count; i++)
        put_number(&versions, view->parts[i].version.version);
    CVC_TRY(cvc_buf_check(&versions));
    CVC_TRY(scope_of(view, &scope));

    db_edition edition = {0, cvc_digest_bytes(&scope), cvc_buf_bytes(&versions)};
    CVC_TRY(random_bits(EDITION_BITS, &edition.id));
    edition.id |= INT64_C(1) << EDITION_BITS;
    CVC_TRY(db_edition_name(session->db, &edition));
    view->id = cvc_list_id_of_number(edition.id);
    return CVC_OK;
}

static cvc_result start_delta(ca_session *session, const ca_view *view, int64_t number,
                              ca_delta *delta, ca_base *base)
{
    *base = CA_BASE_UNKNOWN;
    delta->base_id = cvc_list_id_of_number(number);
    delta->parts = db_allocate(session->db, view->part_count * sizeof *delta->parts);
    return delta->parts ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result find_version(ca_session *session, const ca_view_part *part, int64_t number,
                               db_version *version)
{
    *version = part->version;
    return number == version->version
               ? CVC_OK
               : db_version_find(session->db, part->list_id, number, number, INT64_MAX, version);
}

static ca_base order_of(const ca_view *view, const ca_delta *delta)
{
    for (size_t i = 0; i < view->part_count; i++) {
        if (delta->parts[i].base.version > view->parts[i].version.version)
            return CA_BASE_LATER;
    }
    return CA_BASE_EARLIER;
}

static cvc_result find_edition(ca_session *session, const ca_view *view, int64_t number,
                               ca_delta *delta, ca_base *base)
{
    db_edition edition;
    cvc_digest scope;
    CVC_TRY(db_edition_find(session->db, number, &edition));
    CVC_TRY(scope_of(view, &scope));
    if (edition.versions.len != view->part_count * NUMBER_SIZE ||
        !cvc_bytes_equal(edition.scope, cvc_digest_bytes(&scope))) {
        *base = edition.id ? CA_BASE_OTHER : CA_BASE_UNKNOWN;
        return CVC_OK;
    }
    for (size_t i = 0; i < view->part_count; i++) {
        const cvc_bytes version = {edition.versions.data + i * NUMBER_SIZE, NUMBER_SIZE};
        CVC_TRY(find_version(session, &view->parts[i], cvc_list_id_number(version),
                             &delta->parts[i].base));
    }
    *base = order_of(view, delta);
    return CVC_OK;
}

cvc_result ca_view_base(ca_session *session, const ca_view *view, cvc_bytes id, ca_delta *delta,
                        ca_base *base)
{
    const int64_t number = cvc_list_id_number(id);
    CVC_TRY(start_delta(session, view, number, delta, base));
    if (number < 0)
        return CVC_OK;
    if (!view->authority->row.is_cvca)
        return find_edition(session, view, number, delta, base);
    db_version *found = &delta->parts->base;
    CVC_TRY(find_version(session, view->parts, number >> SUFFIX_BITS, found));
    if (found->version && found->suffix == (number & SUFFIX_MASK))
        *base = order_of(view, delta);
    return CVC_OK;
}

cvc_result ca_view_old_base(ca_session *session, const ca_view *view, cvc_bytes id, ca_delta *delta,
                            ca_base *base)
{
    const int64_t number = cvc_list_id_number(id);
    const cvc_digest *sector = &view->parts->id;
    const int64_t suffix = cvc_list_id_number((cvc_bytes){sector->data, 3}) + (int64_t)sector->len;
    CVC_TRY(start_delta(session, view, number, delta, base));
    if (number < 0 || (number & SUFFIX_MASK) != (suffix & SUFFIX_MASK))
        return CVC_OK;
    CVC_TRY(find_version(session, view->parts, number >> SUFFIX_BITS, &delta->parts->base));
    if (delta->parts->base.version || !view->parts->list_id)
        *base = order_of(view, delta);
    return CVC_OK;
}
