#include "core/copy.h"

#include <inttypes.h>
#include <string.h>

#include <cvc/input.h>

#include "core/access.h"
#include "core/clock.h"
#include "core/list_relay.h"
#include "core/proposal.h"
#include "core/tls.h"
#include "support/text.h"

/* No authority of the CVCA's name runs here, so an operator acts on its copy through a DV. */
static cvc_result allow(ca_act *act, const char *cvca, bool for_all)
{
    const ca_caller *caller = &act->session->caller;
    db_followers all;
    bool allowed = ca_access_sees(caller, cvca);
    if (allowed)
        return CVC_OK;
    CVC_TRY(db_follower_list(act->db, cvca, &all));
    for (const db_follower *one = all.items; one < all.items + all.count; one++) {
        const bool own = ca_access_sees(caller, one->dv);
        if (for_all && one->has_sectors && !own)
            return CVC_FAIL(CVC_E_NOT_AUTHORIZED,
                            "the copy of the list of %s serves %s too, and %s is limited to other "
                            "authorities",
                            cvca, one->dv, caller->name);
        allowed = allowed || own;
    }
    return allowed ? CVC_OK : ca_access_check(caller, act->action, cvca);
}

cvc_result ca_copy_allow_for_all(ca_act *act, const char *cvca)
{
    return allow(act, cvca, true);
}

static cvc_result load_copy(ca_act *act, bool for_all, ca_list *list)
{
    act->authority = act->subject;
    CVC_TRY(allow(act, act->authority, for_all));
    CVC_TRY(ca_list_load(act->session, act->authority, 0, list));
    if (list->row.token_id.len > 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "%s runs in this installation, and its DVs here read its list directly",
                        act->authority);
    return CVC_OK;
}

/* Publishes what is staged, and saves the locked row. */
static cvc_result publish(ca_act *act, db_revocation_list *row, db_others others,
                          ca_list_change *change)
{
    CVC_TRY(ca_list_publish(act, row, others, change));
    CVC_TRY(db_revocation_list_save(act->db, row));
    CVC_TRY(db_revocation_list_find(act->db, NULL, row->id, false, row));
    change->kept = row->kept;
    return CVC_OK;
}

typedef struct {
    ca_list list;
    ca_copy_way way;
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
        return CVC_FAIL(CVC_E_INVALID,
                        "this list does not name the revocation key that is on record for %s; "
                        "either it is another's list, or `cvpki revocation follow --key` was given "
                        "the wrong key",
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

static cvc_result refuse_older(cvc_bytes id, cvc_bytes here, const char *remedy)
{
    return CVC_FAIL(CVC_E_STALE, "the list %s is older than the list %s, which is here already%s",
                    cvc_hex_format(id).text, cvc_hex_format(here).text, remedy);
}

static cvc_result check_order(const db_revocation_list *row, const cvc_list *read)
{
    const cvc_bytes id = cvc_list_id_bytes(&read->header.id);
    const cvc_bytes base = cvc_list_id_bytes(&read->header.base);
    if (read->header.type == CVC_LIST_COMPLETE)
        return !same_id(id, row->upstream_id) && read->signing_time > 0 &&
                       read->signing_time < row->upstream_time && row->upstream_time <= ca_now()
                   ? refuse_older(id, row->upstream_id, "")
                   : CVC_OK;
    if (row->upstream_id.len == 0 || !same_id(base, row->upstream_id))
        return CVC_FAIL(CVC_E_INVALID,
                        "the delta starts from the list %s, and the list here is %s; the complete "
                        "list is needed",
                        cvc_hex_format(base).text,
                        row->upstream_id.len > 0 ? cvc_hex_format(row->upstream_id).text : "none");
    return CVC_OK;
}

static cvc_result read_recovery(ca_session *session, const cvc_list *read, const char **recovery,
                                bool *stated)
{
    CVC_BUF(description);
    CVC_BUF(printable);
    CVC_TRY(cvc_list_description(read, &description));
    const char *name = ca_list_recovery_in(cvc_buf_text(&description));
    *stated = name != NULL;
    cvc_text_escape(cvc_bytes_of_text(name), &printable);
    return ca_keep_text(session, &printable, recovery);
}

/* An anchor that no list is signed under does not keep the copy going. */
static cvc_result note_anchors_in_use(const cvc_list *read, db_revocation_list *row)
{
    row->anchored_until = 0;
    for (cvc_bytes rest = row->anchors, anchor; cvc_input_next(&rest, &anchor);) {
        ca_tls_summary summary;
        CVC_TRY(ca_tls_summarise(anchor, &summary));
        if (summary.until > row->anchored_until &&
            cvc_list_verify(read, anchor, ca_now(), NULL) == CVC_OK)
            row->anchored_until = summary.until;
    }
    return CVC_OK;
}

static cvc_result apply(ca_act *act, import *i, ca_list_change *change)
{
    db_revocation_list *row = &i->list.row;
    const cvc_list_header *header = &i->read[0].header;
    const bool complete = header->type == CVC_LIST_COMPLETE;
    const cvc_bytes id = cvc_list_id_bytes(&header->id);
    CVC_TRY(db_begin(act->db));
    CVC_TRY(db_revocation_list_find(act->db, NULL, row->id, true, row));
    ca_act_note(act, "%s list %s", complete ? "complete" : "delta", cvc_hex_format(id).text);
    if (!complete && same_id(id, row->upstream_id)) {
        change->kept = row->kept;
        return db_version_latest(act->db, row->id, &change->version);
    }
    CVC_TRY(check_order(row, &i->read[0]));

    /* A CVCA that answers with its complete list has not recognised ours. The form of an ID is its
     * provider's choice, so a lower number is only a reason for doubt. */
    const db_revocation_list before = *row;
    const int64_t number = cvc_list_id_number(id);
    const bool lower = number >= 0 && number < cvc_list_id_number(before.upstream_id);
    bool stated = false;
    CVC_TRY(read_recovery(act->session, &i->read[0], &row->recovery, &stated));
    const bool same_history = strcmp(row->recovery, before.recovery) == 0;
    const bool follows = i->way != CA_COPY_FETCHED && same_history && !lower;
    row->upstream_id = id;
    CVC_TRY(note_anchors_in_use(&i->read[0], row));
    if (i->read[0].signing_time > row->upstream_time || row->upstream_time > ca_now())
        row->upstream_time = i->read[0].signing_time;
    CVC_TRY(publish(act, row,
                    !complete ? DB_OTHERS_STAY
                    : follows ? DB_OTHERS_GO
                              : DB_OTHERS_ARE_KEPT,
                    change));

    if (complete && i->way == CA_COPY_FROM_FILES && same_history && lower && change->added == 0 &&
        row->kept > before.kept)
        return refuse_older(id, before.upstream_id,
                            "; if this CVCA's IDs do not count up, import it with --any-id");
    const int64_t remaining = change->version.entries - row->kept;
    if (header->final_entries >= 0 && header->final_entries != remaining)
        return CVC_FAIL(CVC_E_INVALID,
                        "the list says that %" PRId64 " entries remain, and %" PRId64
                        " would; the complete list is needed",
                        header->final_entries, remaining);
    if (complete && !stated && change->removed > 0)
        ca_act_warn(act,
                    "this list unblocks %" PRId64 " of the cards, and does not say whether %s has "
                    "been restored; ask its operator to confirm that they were reinstated",
                    change->removed, row->cvca);
    if (row->kept > before.kept)
        ca_act_warn(act,
                    "the list of %s lacks %" PRId64 " of the cards that were revoked, and it may "
                    "have lost them in a restore, so they stay blocked here; see `cvpki status`",
                    row->cvca, row->kept);
    return CVC_OK;
}

static cvc_result import_lists(ca_act *act, import *i, const cvc_source *lists, size_t count,
                               ca_list_change *change)
{
    if (count < 1 || count > CVC_COUNT(i->read))
        return CVC_FAIL(CVC_E_USAGE, "give one complete list, or the two halves of a delta");
    CVC_TRY(load_copy(act, false, &i->list));
    CVC_TRY(db_commit(act->db));

    db_staging_totals totals;
    i->staging.group = i->list.group;
    CVC_TRY(db_staging_reset(act->db));
    for (size_t n = 0; n < count; n++)
        CVC_TRY(stage(i, lists[n], &i->read[n]));
    CVC_TRY(check_shape(i->read, count));
    CVC_TRY(db_staging_close(act->db, &totals));
    if (totals.contradictions > 0)
        return CVC_FAIL(CVC_E_INVALID,
                        "the delta both adds and removes %" PRId64 " entries (TR-03129-3 5.1.1)",
                        totals.contradictions);
    *change = (ca_list_change){.given = i->staging.given, .distinct = totals.elements};
    return apply(act, i, change);
}

cvc_result ca_copy_import(ca_session *session, const char *cvca, ca_copy_way way,
                          const cvc_source *lists, size_t count, ca_list_change *change)
{
    __attribute__((cleanup(import_free))) import i = {.way = way, .staging.session = session};
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.import", NULL, cvca));
    CVC_TRY(ca_act_end(&act, import_lists(&act, &i, lists, count, change)));
    const int64_t signed_at = i.read[0].signing_time;
    return ca_copy_confirm(session, i.list.row.id,
                           signed_at > 0 && signed_at < ca_now() ? signed_at : ca_now());
}

/* Not in the transaction of an import, which holds jobs that a chunk's job waits for under the lock
 * of its sectors. */
cvc_result ca_copy_confirm(ca_session *session, int64_t list_id, int64_t as_of)
{
    const db_sector like = {.list_id = list_id};
    db_revocation_list row;
    db_sectors sectors;
    bool awaited = false;
    CVC_TRY(db_begin(session->db));
    CVC_TRY(db_revocation_list_find(session->db, NULL, list_id, true, &row));
    CVC_TRY(db_copy_note_checked(session->db, list_id, as_of, ca_now()));
    CVC_TRY(db_sector_list(session->db, &like, &sectors));
    for (size_t i = 0; i < sectors.count; i++)
        awaited = awaited || (sectors.items[i].awaits > 0 && sectors.items[i].awaits <= as_of);
    if (awaited) {
        CVC_TRY(db_sector_lock_all(session->db, 0));
        CVC_TRY(ca_list_tell_holders(session, &row));
        CVC_TRY(db_sectors_end_wait(session->db, &like, as_of, NULL));
        CVC_TRY(ca_audit(session, (db_event){.action = "revocation.confirm",
                                             .authority = row.cvca,
                                             .subject = row.cvca,
                                             .outcome = cvc_result_name(CVC_OK),
                                             .detail = cvc_hex_format(row.upstream_id).text}));
    }
    return db_commit(session->db);
}

static cvc_result unblock(ca_act *act, ca_list_change *change)
{
    CA_LIST(list);
    db_revocation_list *row = &list.row;
    CVC_TRY(load_copy(act, true, &list));
    CVC_TRY(db_revocation_list_find(act->db, NULL, row->id, true, row));
    if (row->kept == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "the copy blocks no card that the list of %s lacks",
                        row->cvca);
    CVC_TRY(ca_need_second(act, "unblock the %" PRId64 " cards that the list of %s no longer has",
                           row->kept, row->cvca));
    db_staging_totals totals;
    CVC_TRY(db_staging_reset(act->db));
    CVC_TRY(db_staging_add_kept(act->db, row->id));
    CVC_TRY(db_staging_close(act->db, &totals));
    *change = (ca_list_change){.given = totals.elements, .distinct = totals.elements};
    return publish(act, row, DB_OTHERS_STAY, change);
}

cvc_result ca_copy_unblock(ca_session *session, const char *cvca, ca_list_change *change)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "revocation.unblock", NULL, cvca));
    return ca_act_end(&act, unblock(&act, change));
}

static cvc_result waive(ca_act *act)
{
    int64_t count = 0;
    const ca_authority *dv = NULL;
    CVC_TRY(ca_authority_load_dv(act->session, act->authority, &dv));
    CVC_TRY(db_sector_lock_all(act->db, dv->row.id));
    CVC_TRY(ca_list_changed(act->session, dv->row.id));
    CVC_TRY(db_sectors_end_wait(act->db, &(db_sector){.dv_id = dv->row.id}, INT64_MAX, &count));
    if (count == 0)
        return CVC_FAIL(CVC_E_NOT_FOUND, "no sector of %s waits for a newer list from its CVCA",
                        dv->row.name);
    ca_act_note(act, "%" PRId64 " sectors", count);
    return ca_need_second(act,
                          "serve the lists of %" PRId64 " sectors of %s, although they may lack "
                          "revoked cards",
                          count, dv->row.name);
}

cvc_result ca_copy_waive(ca_session *session, const char *dv)
{
    ca_act act;
    CVC_TRY(ca_act_begin(&act, session, "blocklist.waive", dv, dv));
    return ca_act_end(&act, waive(&act));
}
