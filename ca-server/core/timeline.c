#include "core/timeline.h"

#include "core/array.h"
#include "core/clock.h"
#include "core/health.h"

typedef struct {
    ca_session *session;
    cvc_date since;
    ca_timeline *timeline;
    cvc_buf *lanes;
} builder;

static void add_span(const builder *b, const ca_span *span, bool always, cvc_buf *spans)
{
    if (span->until < b->since && !always)
        return;
    ca_timeline *timeline = b->timeline;
    const cvc_date from = span->from > b->since ? span->from : b->since;
    timeline->first = from < timeline->first ? from : timeline->first;
    timeline->last = span->until > timeline->last ? span->until : timeline->last;
    CA_ARRAY_ADD(spans, *span);
}

/* `certs` has one certificate for each key, the oldest first. */
static cvc_result add_lane(const builder *b, ca_lane lane, const cvc_certs *certs, cvc_date next)
{
    CVC_BUF(spans);
    const cvc_date today = b->timeline->today;

    /* A key may outlast its successor, but only the newest signs. */
    cvc_date covered = today - 1;
    for (size_t i = 0; i < certs->count; i++) {
        const cvc_body *body = &certs->items[i].body;
        const bool newest = i + 1 == certs->count;
        if (i > 0 && body->effective > covered + 1)
            add_span(b, &(ca_span){.gap = true, .from = covered + 1, .until = body->effective - 1},
                     false, &spans);
        const bool overlaps = i > 0 && covered >= body->effective;
        const ca_span span = {.from = body->effective,
                              .until = body->expiry,
                              .chr = body->chr,
                              .car = body->car,
                              .has_distribution = overlaps,
                              .distribution_days = overlaps ? covered - body->effective : 0,
                              .next = newest ? next : 0};
        add_span(b, &span, newest, &spans);
        covered = body->expiry;
    }
    if (covered < today)
        add_span(b, &(ca_span){.gap = true, .from = covered + 1, .until = today}, true, &spans);
    CVC_TRY(CA_ARRAY_KEEP(b->session, &spans, &lane.spans));
    CA_ARRAY_ADD(b->lanes, lane);
    return CVC_OK;
}

static cvc_result add_branch(const builder *b, const ca_branch *branch)
{
    const db_authority *row = &branch->authority->row;
    CVC_CERTS(certs);
    for (size_t i = branch->keys.count; i-- > 0;) {
        if (branch->keys.items[i].certificate.len > 0)
            CVC_TRY(cvc_certs_add(&certs, branch->keys.items[i].certificate));
    }
    const cvc_body *body = &branch->cert.body;
    cvc_date next = 0;
    if (branch->key && row->is_cvca)
        CVC_TRY(ca_rollover_date(b->session, branch, &next));
    else if (branch->key)
        next = ca_renewal_date(ca_settings(b->session->ca), body->effective, body->expiry);
    return add_lane(b,
                    (ca_lane){.name = row->name,
                              .cvca = branch->row.cvca,
                              .is_cvca = row->is_cvca,
                              .is_terminal = row->is_terminal},
                    &certs, next);
}

static cvc_result add_remote_cvca(const builder *b, const char *name)
{
    db_blobs stored;
    CVC_CERTS(certs);
    CVC_TRY(db_cvca_certificates(b->session->db, name, &stored));
    for (size_t i = 0; i < stored.count; i++) {
        cvc_cert cert;
        bool known = false;
        CVC_TRY(cvc_cert_parse(stored.items[i], &cert));
        for (size_t k = 0; k < certs.count; k++)
            known = known || cvc_ref_equal(&certs.items[k].body.chr, &cert.body.chr);
        if (!known)
            CVC_TRY(cvc_certs_add(&certs, cert.encoded));
    }
    return add_lane(b, (ca_lane){.name = name, .cvca = name, .is_cvca = true, .remote = true},
                    &certs, 0);
}

cvc_result ca_timeline_build(ca_session *session, cvc_date since, ca_timeline *timeline)
{
    const cvc_date today = ca_today();
    *timeline = (ca_timeline){.today = today, .first = today, .last = today};
    CVC_BUF(lanes);
    const builder b = {session, since, timeline, &lanes};

    db_blobs remote;
    CVC_TRY(db_cvca_list_remote(session->db, &remote));
    for (size_t i = 0; i < remote.count; i++)
        CVC_TRY(add_remote_cvca(&b, (const char *)remote.items[i].data));

    ca_authorities all;
    CVC_TRY(ca_authority_load_all(session, &all));
    for (const ca_authority *authority = all.items; authority < all.items + all.count;
         authority++) {
        for (size_t k = 0; k < authority->branch_count; k++)
            CVC_TRY(add_branch(&b, &authority->branches[k]));
    }
    return CA_ARRAY_KEEP(session, &lanes, timeline);
}
