/* Writing a view as a signed list. list_access.c makes the views. */
#include "core/list_view.h"

#include "core/list_signer.h"
#include "support/openssl.h"

enum {
    MARK_BITS = 20,            /* leaves room for milliseconds until the year 2248 */
    MAX_DELTA_BYTES = 4 << 20, /* of entries in one reply */
};

static int64_t mark_of(const ca_view *view)
{
    /* Sector IDs are hashes, so their first octets are as good as random. */
    uint32_t mark = 0;
    for (size_t i = 0; i < view->part_count; i++) {
        const uint8_t *id = view->parts[i].id.data;
        mark += ((uint32_t)id[0] << 16 | (uint32_t)id[1] << 8 | id[2]) +
                (uint32_t)view->parts[i].id.len;
    }
    return mark & ((1U << MARK_BITS) - 1);
}

static cvc_list_id id_of(const ca_view *view, const db_version *version)
{
    return cvc_list_id_of_number(version->version << MARK_BITS | mark_of(view));
}

cvc_list_id ca_view_id(const ca_view *view)
{
    return id_of(view, &view->version);
}

cvc_result ca_view_delta(ca_session *session, const ca_view *view, cvc_bytes base_id,
                         ca_delta *delta)
{
    *delta = (ca_delta){0};
    const int64_t number = cvc_list_id_number(base_id);
    const int64_t version = number < 0 ? 0 : number >> MARK_BITS;
    if (version == 0 || version > view->version.version ||
        (number & ((1 << MARK_BITS) - 1)) != mark_of(view))
        return CVC_OK;
    if (version == view->version.version) {
        delta->base = view->version;
        return CVC_OK;
    }
    CVC_TRY(db_version_find(session->db, view->list_id, version, version, INT64_MAX, &delta->base));
    if (delta->base.version == 0)
        return CVC_OK;
    CVC_TRY(db_difference_count(session->db,
                                &(db_difference){view->list_id, delta->base, view->version, true},
                                &delta->added));
    return db_difference_count(session->db,
                               &(db_difference){view->list_id, delta->base, view->version, false},
                               &delta->removed);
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
    const db_difference difference = {view->list_id, delta ? delta->base : (db_version){0},
                                      view->version, type != CVC_LIST_REMOVED};
    const size_t count = (size_t)(!delta             ? view->version.entries
                                  : difference.added ? delta->added
                                                     : delta->removed);
    cvc_list_sector *sectors = db_allocate(session->db, view->part_count * sizeof *sectors);
    if (!sectors)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < view->part_count; i++)
        sectors[i] = (cvc_list_sector){cvc_digest_bytes(&view->parts[i].id), count,
                                       view->parts[i].entry_size};

    const cvc_list_header header = {view->format, type, ca_view_id(view),
                                    id_of(view, &difference.base), view->version.entries};
    cvc_list_write_head(&header, sectors, view->part_count, &s->pending);
    CVC_TRY(db_begin(session->db));
    for (size_t i = 0; i < view->part_count; i++) {
        cvc_list_write_sector(&sectors[i], &s->pending);
        if (count > 0)
            CVC_TRY(write_entries(session->db, &difference, &view->parts[i], count, s));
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
    signer.signing.description = view->authority->row.is_cvca ? "Master" : "Sector";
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
    CVC_TRY(ca_view_delta(session, view, base_id, &delta));
    size_t bytes = 0;
    for (size_t i = 0; i < view->part_count; i++)
        bytes += (size_t)(delta.added + delta.removed) * view->parts[i].entry_size;
    answer->kind = delta.base.version == view->version.version          ? CA_ANSWER_CURRENT
                   : delta.base.version == 0 || bytes > MAX_DELTA_BYTES ? CA_ANSWER_COMPLETE
                                                                        : CA_ANSWER_DELTA;
    if (answer->kind != CA_ANSWER_DELTA)
        return CVC_OK;
    CVC_TRY(write_half(session, view, CVC_LIST_ADDED, &delta, &answer->added));
    return write_half(session, view, CVC_LIST_REMOVED, &delta, &answer->removed);
}
