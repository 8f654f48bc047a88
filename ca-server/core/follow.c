#include "core/follow.h"

#include <inttypes.h>

#include "core/clock.h"
#include "support/text.h"
#include "support/x509.h"

typedef struct {
    ca_list list;
    ca_staging staging;
    bool in_sector, found_sector;
    cvc_list read[2];
} import;

static void import_free(import *i)
{
    ca_list_free(&i->list);
    ca_staging_free(&i->staging);
    cvc_list_free(&i->read[0]);
    cvc_list_free(&i->read[1]);
}

static cvc_result on_sector(void *context, const cvc_list_header *header, cvc_bytes id)
{
    import *i = context;
    cvc_digest unused;
    i->in_sector = (id.len > 0 && cvc_bytes_equal(id, i->list.row.sector_id)) ||
                   cvc_sector_key_has_id(&i->list.key, id, &unused);
    i->found_sector = i->found_sector || i->in_sector;
    i->staging.listed = header->type != CVC_LIST_REMOVED;
    return CVC_OK;
}

static cvc_result on_entry(void *context, cvc_bytes entry)
{
    import *i = context;
    const cvc_result result =
        i->in_sector ? ca_staging_add(&i->staging, entry, NULL, NULL) : CVC_OK;
    return result == CVC_E_DOMAIN_PARAMETERS ? CVC_FAIL(result, "entry %" PRId64 " of the list: %s",
                                                        i->staging.given + 1, cvc_reason())
                                             : result;
}

static cvc_result stage(import *i, cvc_source source, cvc_list *read)
{
    i->found_sector = false;
    CVC_TRY(cvc_list_read(source, &(cvc_list_visitor){on_sector, on_entry, i}, read));
    CVC_TRY(cvc_list_verify(read, i->list.row.anchors, ca_now(), NULL));
    if (!i->found_sector)
        return CVC_FAIL(CVC_E_INVALID, "this is not the list of the revocation sector of %s",
                        i->list.row.cvca);
    return ca_staging_flush(&i->staging);
}

static bool same_id(cvc_bytes a, cvc_bytes b)
{
    return cvc_bytes_equal(cvc_bytes_minimal(a), cvc_bytes_minimal(b));
}

static cvc_result check_shape(const cvc_list *read, size_t count)
{
    const cvc_list_header *a = &read[0].header;
    const cvc_list_header *b = &read[count - 1].header;
    if (count == 1
            ? a->type != CVC_LIST_COMPLETE
            : a->type == CVC_LIST_COMPLETE || b->type == CVC_LIST_COMPLETE || a->type == b->type)
        return CVC_FAIL(
            CVC_E_INVALID,
            "a list is either one complete one, or a delta's two halves: added and removed");
    if (!same_id(cvc_list_id_bytes(&a->id), cvc_list_id_bytes(&b->id)) ||
        !same_id(cvc_list_id_bytes(&a->base), cvc_list_id_bytes(&b->base)) ||
        a->final_entries != b->final_entries)
        return CVC_FAIL(CVC_E_INVALID, "the two halves are not of one delta");
    if (a->id.len == 0)
        return CVC_FAIL(CVC_E_INVALID, "the list has no ID");
    return CVC_OK;
}

/* The form of an ID is its provider's choice. Two numbers that lie close together come from a
 * counter or a clock, and show an old list even if it has been signed anew. */
static bool counts_backwards(cvc_bytes from, cvc_bytes to)
{
    const int64_t ours = cvc_list_id_number(from);
    const int64_t theirs = cvc_list_id_number(to);
    return theirs >= 0 && theirs < ours &&
           (ours - theirs <= UINT32_MAX || ours - theirs < ours / 64);
}

static cvc_result check_order(const db_revocation_list *row, const cvc_list *read)
{
    const cvc_bytes id = cvc_list_id_bytes(&read->header.id);
    const bool signed_earlier = read->signing_time > 0 && read->signing_time < row->upstream_time;
    if (read->header.type == CVC_LIST_COMPLETE && !same_id(id, row->upstream_id) &&
        (signed_earlier || counts_backwards(row->upstream_id, id)))

        return CVC_FAIL(CVC_E_STALE, "the list %s is older than the list %s, which is here already",
                        cvc_hex_format(id).text, cvc_hex_format(row->upstream_id).text);
    const cvc_bytes base = cvc_list_id_bytes(&read->header.base);
    if (read->header.type != CVC_LIST_COMPLETE &&
        (row->upstream_id.len == 0 || !same_id(base, row->upstream_id)))
        return CVC_FAIL(CVC_E_INVALID,
                        "the delta starts from the list %s, and the list here is %s; the complete "
                        "list is needed",
                        cvc_hex_format(base).text,
                        row->upstream_id.len > 0 ? cvc_hex_format(row->upstream_id).text : "none");
    return CVC_OK;
}

static cvc_result apply(ca_act *act, import *i, ca_list_change *change)
{
    db_revocation_list *row = &i->list.row;
    const cvc_list_header *header = &i->read[0].header;
    const cvc_bytes id = cvc_list_id_bytes(&header->id);
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_find(act->db, NULL, row->id, true, row));
    ca_act_note(act, "%s list %s", header->type == CVC_LIST_COMPLETE ? "complete" : "delta",
                cvc_hex_format(id).text);
    if (header->type != CVC_LIST_COMPLETE && same_id(id, row->upstream_id))
        return db_version_latest(act->db, row->id, &change->version);
    CVC_TRY(check_order(row, &i->read[0]));
    CVC_TRY(ca_list_publish(act, row->id, header->type == CVC_LIST_COMPLETE, change));
    if (header->final_entries >= 0 && header->final_entries != change->version.entries)
        return CVC_FAIL(CVC_E_INVALID,
                        "the list says that %" PRId64 " entries remain, and %" PRId64
                        " would; the complete list is needed",
                        header->final_entries, change->version.entries);
    row->upstream_id = id;
    if (i->read[0].signing_time > row->upstream_time)
        row->upstream_time = i->read[0].signing_time;
    return db_revocation_list_save(act->db, row);
}

static cvc_result import_lists(ca_act *act, const cvc_source *lists, size_t count,
                               ca_list_change *change)
{
    __attribute__((cleanup(import_free))) import i = {.staging.session = act->session};
    if (count < 1 || count > CVC_COUNT(i.read))
        return CVC_FAIL(CVC_E_USAGE, "give one complete list, or the two halves of a delta");
    CVC_TRY(ca_list_load(act->session, act->authority, 0, &i.list));
    if (i.list.row.token_id.len > 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s runs in this installation, and its DVs here read its list directly",
                        act->authority);
    CVC_TRY(db_commit(act->db));

    db_staging_totals totals;
    i.staging.group = i.list.group;
    CVC_TRY(db_staging_reset(act->db));
    for (size_t n = 0; n < count; n++)
        CVC_TRY(stage(&i, lists[n], &i.read[n]));
    CVC_TRY(check_shape(i.read, count));
    CVC_TRY(db_staging_close(act->db, &totals));
    if (totals.contradictions > 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "the delta both adds and removes %" PRId64 " entries (TR-03129-3 5.1.1)",
                        totals.contradictions);
    *change = (ca_list_change){.given = i.staging.given, .distinct = totals.elements};
    return apply(act, &i, change);
}

cvc_result ca_follow_import(ca_session *session, const char *cvca, const cvc_source *lists,
                            size_t count, ca_list_change *change)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.import", cvca, cvca));
    return ca_act_end(&act, import_lists(&act, lists, count, change));
}

static cvc_result import_delta(ca_session *session, const char *cvca, cvc_bytes added,
                               cvc_bytes removed)
{
    const cvc_source sources[] = {cvc_source_of_bytes(&added), cvc_source_of_bytes(&removed)};
    ca_list_change change;
    return ca_follow_import(session, cvca, sources, CVC_COUNT(sources), &change);
}

static cvc_result download(ca_session *session, const ca_peer *peer, ca_list_answer *answer,
                           cvc_spool *spool)
{
    const struct ca_transport *transport = ca_transport_of(session);
    if (answer->url.len == 0)
        CVC_TRY(transport->get_list(peer, (cvc_bytes){0}, answer));
    if (answer->kind != CA_ANSWER_COMPLETE)
        return CVC_FAIL(CVC_E_NETWORK, "%s did not say where its complete list is", peer->row.url);
    CVC_TRY(cvc_spool_open(spool));
    return transport->download(peer, cvc_buf_text(&answer->url), spool);
}

/* `done` stays false if the complete list is needed. */
static cvc_result fetch_delta(ca_session *session, const ca_peer *peer,
                              const db_revocation_list *row, ca_list_answer *answer, bool *done)
{
    cvc_result result = ca_transport_of(session)->get_list(peer, row->upstream_id, answer);
    if (result == CVC_OK && answer->kind == CA_ANSWER_DELTA) {
        result = import_delta(session, row->cvca, cvc_buf_bytes(&answer->added),
                              cvc_buf_bytes(&answer->removed));
    }
    *done = result == CVC_OK && answer->kind != CA_ANSWER_COMPLETE;
    if (cvc_result_class(result) == CVC_CLASS_UNAVAILABLE)
        return result;
    if (result != CVC_OK)
        ca_warn(session, "no delta from %s, so its complete list is fetched: %s", row->cvca,
                cvc_reason());
    return CVC_OK;
}

cvc_result ca_follow_fetch(ca_session *session, const char *cvca, int64_t list_id)
{
    db_revocation_list row;
    db_branch branch = {0};
    CVC_TRY(db_revocation_list_find(session->db, cvca, list_id, false, &row));
    if (row.branch_id)
        CVC_TRY(db_branch_find(session->db, row.branch_id, &branch));
    if (!branch.peer_id)
        return CVC_OK;
    CA_PEER(peer);
    CA_LIST_ANSWER(answer);
    bool done = false;
    CVC_TRY(ca_peer_open(session, branch.peer_id, &peer));
    if (row.upstream_id.len > 0)
        CVC_TRY(fetch_delta(session, &peer, &row, &answer, &done));
    if (done)
        return CVC_OK;

    CVC_SPOOL(spool);
    ca_list_change change;
    CVC_TRY(download(session, &peer, &answer, &spool));
    const cvc_source source = cvc_spool_source(&spool);
    CVC_TRY(ca_follow_import(session, row.cvca, &source, 1, &change));

    /* A provider may make its complete list only now and then (TR-03129-3 5.1.1). */
    CA_LIST_ANSWER(later);
    CVC_TRY(db_revocation_list_find(session->db, NULL, row.id, false, &row));
    return fetch_delta(session, &peer, &row, &later, &done);
}

/* `row` has the ID 0 if the sender's list is not followed here. */
static cvc_result accept_news(ca_act *act, const ca_list_news *news, db_revocation_list *row)
{
    const ca_authority *dv = NULL;
    bool allowed = false;
    CVC_TRY(ca_authority_load(act->session, act->authority, &dv));
    for (size_t i = 0; i < dv->branch_count && !row->id; i++) {
        bool is_caller = false;
        CVC_TRY(ca_peer_is_caller(act->session, dv->branches[i].row.peer_id, &is_caller));
        if (is_caller)
            CVC_TRY(db_revocation_list_find(act->db, dv->branches[i].row.cvca, 0, false, row));
        allowed = allowed || is_caller;
    }
    CVC_TRY(ca_list_news_accept(act, news, allowed));
    if (!row->id)
        ca_act_note(act, "this list is not followed");
    return CVC_OK;
}

/* A download may take hours, so all but a delta that fits is left to the job, which asks afresh. */
cvc_result ca_follow_receive(ca_session *session, const char *dv, const ca_list_news *news,
                             cvc_bytes added, cvc_bytes removed)
{
    ca_act act;
    db_revocation_list row = {0};
    CVC_TRY(ca_act_begin(&act, session, "revocation.receive", dv, ""));
    CVC_TRY(ca_act_end(&act, accept_news(&act, news, &row)));
    if (!row.id || !news->available)
        return CVC_OK;
    if (added.len > 0 || removed.len > 0) {
        const cvc_result imported = import_delta(session, row.cvca, added, removed);
        if (imported != CVC_E_INVALID)
            return imported;
    }
    return db_job_schedule(session->db, CA_JOB_FOLLOW, row.id, 0, 0, 0);
}

static cvc_result keep_first_id(void *context, const cvc_list_header *header, cvc_bytes id)
{
    (void)header;
    cvc_buf *first = context;
    if (first->len == 0)
        cvc_buf_append(first, id);
    return cvc_buf_check(first);
}

/* The signed list names the revocation sector, and the key is asked for by that name. */
static cvc_result fetch_key(ca_session *session, const ca_branch *branch, db_revocation_list *row)
{
    if (!branch->row.peer_id)
        return CVC_FAIL(CVC_E_USAGE,
                        "give the revocation key of %s, or connect to it with `cvpki dv connect`",
                        branch->row.cvca);
    CA_PEER(peer);
    CA_LIST_ANSWER(answer);
    CVC_SPOOL(spool);
    CVC_LIST(read);
    CVC_BUF(id);
    CVC_BUF(key);
    CVC_TRY(ca_peer_open(session, branch->row.peer_id, &peer));
    CVC_TRY(download(session, &peer, &answer, &spool));
    CVC_TRY(cvc_list_read(cvc_spool_source(&spool),
                          &(cvc_list_visitor){.sector = keep_first_id, .context = &id}, &read));
    CVC_TRY(cvc_list_verify(&read, row->anchors, ca_now(), NULL));
    CVC_TRY(ca_transport_of(session)->get_sector_key(&peer, cvc_buf_bytes(&id), &key));
    CVC_TRY(ca_keep(session, &id, &row->sector_id));
    return ca_keep(session, &key, &row->public_key);
}

static cvc_result follow(ca_act *act, const ca_follow_order *order, const char **cvca)
{
    const ca_authority *dv = NULL;
    const ca_branch *branch = NULL;
    db_authority local;
    db_revocation_list row;
    CVC_OWNED(X509_STACK) anchors = NULL;
    CVC_TRY(ca_authority_load_dv(act->session, order->dv, &dv));
    CVC_TRY(ca_authority_branch(dv, order->cvca, &branch));
    act->subject = *cvca = branch->row.cvca;
    CVC_TRY(db_authority_find(act->db, *cvca, &local));
    if (local.id)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s runs in this installation, and %s reads its list directly", *cvca,
                        order->dv);
    CVC_TRY(cvc_x509_parse_all(order->anchors, &anchors));
    CVC_TRY(db_revocation_list_find(act->db, *cvca, 0, false, &row));
    CVC_TRY(db_commit(act->db));

    db_revocation_list fresh = {
        .cvca = *cvca, .public_key = order->public_key, .anchors = order->anchors};
    if (!row.id && fresh.public_key.len == 0)
        CVC_TRY(fetch_key(act->session, branch, &fresh));
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_find(act->db, *cvca, 0, true, &row));
    if (row.id && fresh.public_key.len > 0 && !cvc_bytes_equal(fresh.public_key, row.public_key))
        return CVC_FAIL(CVC_E_EXISTS,
                        "%s has another revocation key here, which its sectors are built on",
                        *cvca);
    row = row.id ? row : fresh;
    row.anchors = order->anchors;
    row.branch_id = branch->row.id;

    cvc_sector_key key;
    CVC_GROUP(group);
    CVC_TRY(cvc_sector_key_parse(row.public_key, &key));
    CVC_TRY(cvc_group_of_key(&key, &group));
    CVC_TRY(db_revocation_list_save(act->db, &row));
    return db_job_schedule(act->db, CA_JOB_FOLLOW, row.id, 0, 0, 0);
}

cvc_result ca_follow(ca_session *session, const ca_follow_order *order, const char **cvca)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.follow", order->dv, ""));
    return ca_act_end(&act, follow(&act, order, cvca));
}
