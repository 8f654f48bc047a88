#include "core/transform.h"

#include <stdatomic.h>
#include <string.h>

#include "core/team.h"
#include "hsm/agreement.h"

enum {
    BATCH = 8192, /* chips in memory, twice over */
    PIECE = 32,   /* that a thread takes at a time */
};

typedef struct {
    cvc_buf chips, values;
} batch;

/* Only the calling thread's session sees what is staged. While the others begin on one batch, it
 * stores the one before and reads the one after. */
typedef struct {
    const ca_list *list;
    hsm_key key;
    size_t size; /* of a value */
    int64_t cursor;
    batch current, other;
    atomic_size_t taken;
    bool exchanged;
} transformation;

static void transformation_free(transformation *t)
{
    cvc_buf *buffers[] = {&t->current.chips, &t->current.values, &t->other.chips, &t->other.values};
    for (size_t i = 0; i < CVC_COUNT(buffers); i++)
        cvc_buf_free(buffers[i]);
}

static cvc_result exchange(ca_session *session, transformation *t)
{
    batch *b = &t->other;
    cvc_bytes chips;
    if (b->chips.len > 0)
        CVC_TRY(db_staging_transform(session->db, cvc_buf_bytes(&b->chips),
                                     cvc_buf_bytes(&b->values), t->size));
    CVC_TRY(db_staging_unknown(session->db, t->list->row.id, &t->cursor, BATCH, &chips));
    cvc_buf_truncate(&b->chips, 0);
    cvc_buf_truncate(&b->values, 0);
    cvc_buf_append(&b->chips, chips);
    cvc_buf_extend(&b->values, chips.len);
    CVC_TRY(cvc_buf_check(&b->chips));
    return cvc_buf_check(&b->values);
}

static cvc_result step(ca_session *session, void *context, bool leads, bool *more)
{
    transformation *t = context;
    if (leads && !t->exchanged) {
        t->exchanged = true;
        return exchange(session, t);
    }

    /* A group is for one thread. */
    CVC_GROUP(group);
    CVC_TRY(cvc_group_of_key(&t->list->key, &group));
    const size_t piece = PIECE * t->size;
    for (size_t start; (start = atomic_fetch_add(&t->taken, piece)) < t->current.chips.len;) {
        cvc_bytes chips = cvc_bytes_from(cvc_buf_bytes(&t->current.chips), start);
        chips.len = chips.len < piece ? chips.len : piece;
        CVC_BUF(agreements);
        CVC_BUF(values);
        CVC_TRY(hsm_agree(&t->key, group, chips, &agreements));
        CVC_TRY(cvc_group_lift(group, cvc_buf_bytes(&agreements), &values));
        memcpy(t->current.values.data + start, values.data, chips.len);
    }
    *more = false;
    return CVC_OK;
}

cvc_result ca_transform_staged(ca_session *session, const ca_list *list,
                               const ca_progress *progress, int64_t total)
{
    __attribute__((cleanup(transformation_free))) transformation t = {
        .list = list, .key.id = list->row.token_id, .size = cvc_group_value_size(list->group)};
    CVC_TRY(ca_token(session->ca, &t.key.token));
    CVC_TRY(exchange(session, &t));
    for (;;) {
        const batch done = t.current;
        const int64_t reached = t.cursor;
        t.current = t.other;
        t.other = done;
        if (t.current.chips.len == 0)
            return done.chips.len > 0 ? exchange(session, &t) : CVC_OK;
        atomic_store(&t.taken, 0);
        t.exchanged = false;
        CVC_TRY(ca_team_run(session, step, &t, false));
        progress->report(progress->context, reached, total);
    }
}
