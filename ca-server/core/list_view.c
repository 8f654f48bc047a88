/* Writing a view as a signed list. */
#include "core/list_view.h"

#include "core/list_id.h"
#include "core/list_signer.h"
#include "support/openssl.h"
#include "support/text.h"

enum {
    MAX_DELTA_BYTES = 4 << 20, /* of entries in one reply */
};

static cvc_result count_changes(ca_session *session, const ca_view *view, ca_delta *delta)
{
    for (size_t i = 0; i < view->part_count; i++) {
        struct ca_delta_part *change = &delta->parts[i];
        db_difference way = {view->parts[i].list_id, change->base, view->parts[i].version, true};
        if (way.base.version == way.target.version)
            continue;
        CVC_TRY(db_difference_count(session->db, &way, &change->added));
        way.added = false;
        CVC_TRY(db_difference_count(session->db, &way, &change->removed));
    }
    return CVC_OK;
}

cvc_result ca_view_delta(ca_session *session, const ca_view *view, cvc_bytes base_id,
                         ca_delta *delta)
{
    ca_base base;
    CVC_TRY(ca_view_base(session, view, base_id, delta, &base));
    if (base == CA_BASE_UNKNOWN && view->parts->sector_id)
        CVC_TRY(ca_view_old_base(session, view, base_id, delta, &base));
    return base == CA_BASE_EARLIER
               ? count_changes(session, view, delta)
               : CVC_FAIL(CVC_E_NOT_FOUND,
                          "%s is not the ID of an earlier list; export the complete list instead",
                          cvc_hex_format(base_id).text);
}

/* A list has one count for all its parts; -1 if those of two CVCAs differ. */
static int64_t final_entries(const ca_view *view)
{
    for (size_t i = 1; i < view->part_count; i++) {
        if (view->parts[i].version.entries != view->parts->version.entries)
            return -1;
    }
    return view->parts->version.entries;
}

typedef struct {
    cvc_spool *spool;
    EVP_MD_CTX *hashing;
    cvc_buf pending;
} sink;

static void sink_free(sink *s)
{
    EVP_MD_CTX_free(s->hashing);
    cvc_buf_free(&s->pending);
}

static cvc_result drain(sink *s)
{
    CVC_TRY(cvc_buf_check(&s->pending));
    if (!EVP_DigestUpdate(s->hashing, s->pending.data, s->pending.len))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_spool_append(s->spool, cvc_buf_bytes(&s->pending)));
    cvc_buf_truncate(&s->pending, 0);
    return CVC_OK;
}

static cvc_result write_entries(db *connection, const db_difference *difference,
                                const ca_view_part *part, size_t expected, sink *s)
{
    CVC_TRY(db_difference_open(connection, difference, part->sector_id, part->entry_size));
    size_t written = 0;
    size_t misfits = 0;
    for (db_blobs batch = {.count = 1}; batch.count > 0; written += batch.count) {
        const void *mark = db_mark(connection);
        CVC_TRY(db_difference_next(connection, &batch));
        for (size_t i = 0; i < batch.count; i++) {
            cvc_list_write_entry(batch.items[i], &s->pending);
            misfits += batch.items[i].len != part->entry_size;
        }
        db_forget(connection, mark);
        CVC_TRY(drain(s));
    }
    if (written != expected || misfits > 0)
        return CVC_FAIL(CVC_E_INTERNAL,
                        "the database holds %zu sound entries of a list that has %zu",
                        written - misfits, expected);
    return CVC_OK;
}

static cvc_result write_content(ca_session *session, const ca_view *view, cvc_list_type type,
                                const ca_delta *delta, sink *s)
{
    cvc_list_sector *sectors = db_allocate(session->db, view->part_count * sizeof *sectors);
    if (!sectors)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < view->part_count; i++) {
        const ca_view_part *part = &view->parts[i];
        const int64_t count = !delta                   ? part->version.entries
                              : type == CVC_LIST_ADDED ? delta->parts[i].added
                                                       : delta->parts[i].removed;
        sectors[i] =
            (cvc_list_sector){cvc_digest_bytes(&part->id), (size_t)count, part->entry_size};
    }

    cvc_list_header header = {.version = view->format,
                              .type = type,
                              .id = view->id,
                              .final_entries = final_entries(view)};
    if (delta)
        header.base = delta->base_id;
    cvc_list_write_head(&header, sectors, view->part_count, &s->pending);
    CVC_TRY(db_begin(session->db));
    for (size_t i = 0; i < view->part_count; i++) {
        const ca_view_part *part = &view->parts[i];
        const db_difference difference = {part->list_id,
                                          delta ? delta->parts[i].base : (db_version){0},
                                          part->version, type != CVC_LIST_REMOVED};
        cvc_list_write_sector(&sectors[i], &s->pending);
        if (sectors[i].count > 0)
            CVC_TRY(write_entries(session->db, &difference, part, sectors[i].count, s));
    }
    CVC_TRY(db_commit(session->db));
    return drain(s);
}

cvc_result ca_view_write(ca_session *session, const ca_view *view, cvc_list_type type,
                         const ca_delta *delta, cvc_spool *spool)
{
    __attribute__((cleanup(sink_free))) sink s = {.spool = spool, .hashing = EVP_MD_CTX_new()};
    cvc_digest digest = {.len = cvc_hash_size(CVC_SHA256)};
    if (!s.hashing || !EVP_DigestInit_ex(s.hashing, EVP_sha256(), NULL))
        return CVC_OUT_OF_MEMORY();
    CVC_TRY(cvc_spool_open(spool));
    CVC_TRY(write_content(session, view, type, delta, &s));
    if (!EVP_DigestFinal_ex(s.hashing, digest.data, NULL))
        return CVC_OUT_OF_MEMORY();

    ca_list_signer signer;
    CVC_BUF(before);
    CVC_BUF(after);
    CVC_TRY(ca_list_signer_load(session, view->authority, &signer));
    if (signer.summary.until < signer.signing.time)
        ca_warn(session,
                "the list signer of %s has expired, and receivers may refuse its lists; see `cvpki "
                "list-signer request`",
                view->authority->row.name);
    signer.signing.description = view->description;
    CVC_TRY(cvc_list_sign(&signer.signing, cvc_spool_size(spool), cvc_digest_bytes(&digest),
                          &before, &after));
    CVC_TRY(cvc_spool_prepend(spool, cvc_buf_bytes(&before)));
    return cvc_spool_append(spool, cvc_buf_bytes(&after));
}

void ca_list_answer_free(ca_list_answer *answer)
{
    cvc_buf_free(&answer->added);
    cvc_buf_free(&answer->removed);
    cvc_buf_free(&answer->url);
}

static cvc_result write_half(ca_session *session, const ca_view *view, cvc_list_type type,
                             const ca_delta *delta, cvc_buf *out)
{
    CVC_SPOOL(spool);
    CVC_TRY(ca_view_write(session, view, type, delta, &spool));
    return cvc_spool_take(&spool, cvc_spool_size(&spool), out);
}

cvc_result ca_view_answer(ca_session *session, const ca_view *view, cvc_bytes base_id,
                          ca_list_answer *answer)
{
    ca_delta delta;
    ca_base base;
    CVC_TRY(ca_view_base(session, view, base_id, &delta, &base));

    /* A list that we do not know may hold anything that the CVCA has revoked. */
    if (base == CA_BASE_LATER || (base == CA_BASE_UNKNOWN && view->behind))
        return CVC_FAIL(CVC_E_NOT_READY,
                        "the list here may be older than the caller's, until it has caught up");
    answer->kind = CA_ANSWER_COMPLETE;
    if (base != CA_BASE_EARLIER || view->needs_complete)
        return CVC_OK;
    if (cvc_bytes_equal(cvc_list_id_bytes(&delta.base_id), cvc_list_id_bytes(&view->id))) {
        answer->kind = CA_ANSWER_CURRENT;
        return CVC_OK;
    }

    size_t bytes = 0;
    CVC_TRY(count_changes(session, view, &delta));
    for (size_t i = 0; i < view->part_count; i++)
        bytes +=
            (size_t)(delta.parts[i].added + delta.parts[i].removed) * view->parts[i].entry_size;

    /* A delta of version 2 has to give the count (TR-03129-3 B.1). */
    if (bytes > MAX_DELTA_BYTES || (view->format > 1 && final_entries(view) < 0))
        return CVC_OK;
    answer->kind = CA_ANSWER_DELTA;
    CVC_TRY(write_half(session, view, CVC_LIST_ADDED, &delta, &answer->added));
    return write_half(session, view, CVC_LIST_REMOVED, &delta, &answer->removed);
}
